"""An age-structured model's first year."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from hakejax.inputs.model.arrays import Biology
from hakejax.kernels.dynamics import Cells, Rules, State, Year, spawning_biomass
from hakejax.kernels.equilibrium import ByStock, per_recruit
from hakejax.kernels.given_fishing import GivenFishing
from hakejax.kernels.history import in_year
from hakejax.kernels.initial import equilibrium_pressure, scaled_to
from hakejax.kernels.recruitment import Recruiter, StockRecruit
from hakejax.models.likelihoods.indices import Blocks

LEAST_DEPLETION = 1e-4  # what is left of a stock that `initial_F` would drive out


class InitialOptions(NamedTuple):
    """Whether any stock has `initial_F`, `initial_depletion` or `initial_deviation_sd`; and any `unfished_year`."""

    fished: bool
    scaled: bool
    deviates: bool
    rebased: bool = False


class FirstYear(NamedTuple):
    state: State
    recruit_factor: ByStock | None  # on the first year's recruits
    sustained: ByStock  # the depletion in equilibrium with `initial_F`; 1 where `initial_depletion` overrides it


def first_year(
    rules: Rules,
    options: InitialOptions,
    values: Blocks,
    biology: Biology,
    year: Year,
    curve: StockRecruit,
    recruiter: Recruiter,
    catch: Float[Array, "fleet stock"],
    first_mix: Float[Array, "fleet stock"],
    given: GivenFishing | None,
) -> FirstYear:
    """Unfished, or in equilibrium with a first F; then varied by age, and scaled to a first depletion."""
    unfished = jnp.zeros_like(year.mortality)
    is_older = (biology.ages > biology.ages[0])[None, None]

    def state(numbers: Cells, ssb: ByStock) -> State:
        return State(numbers * is_older, jnp.broadcast_to(ssb, (rules.recruitment_lag, len(ssb))))

    pressure = equilibrium_pressure(rules, year, values["initial_F"], first_mix) if options.fished else unfished
    each = per_recruit(rules, year, pressure)
    ssb, numbers = curve.unfished_ssb, curve.unfished_recruits[:, None, None] * each
    if not any(options):
        return FirstYear(state(numbers, ssb), None, jnp.ones_like(ssb))
    ssb_each, is_scaled = spawning_biomass(rules, year, each, pressure), biology.initial_scaled > 0
    sustained = jnp.where(is_scaled, 1.0, curve.equilibrium_recruits(ssb_each) * ssb_each / ssb)
    ssb = ssb * jnp.where(is_scaled, values["initial_depletion"], jnp.maximum(sustained, LEAST_DEPLETION))
    level = each * (ssb / ssb_each)[:, None, None]
    older = level * is_older * jnp.exp(values["initial_deviations"])[:, None]
    if not options.scaled:
        return FirstYear(state(older, ssb), None, sustained)
    # The first age comes from the recruitment curve. If it is mature, it gives way in step with the older ages.
    recruits = each * ~is_older * in_year(recruiter, 0)(ssb)[:, None, None]
    from_curve, in_level = (spawning_biomass(rules, year, fish, pressure) for fish in (recruits, level * ~is_older))
    factor = jnp.where(is_scaled, ssb / (ssb + from_curve - in_level), 1.0)
    scaled = scaled_to(rules, year, older, recruits * factor[:, None, None], catch, ssb, given)
    return FirstYear(state(jnp.where(is_scaled[:, None, None], scaled, older), ssb), factor, sustained)
