"""An age-structured model's first year."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from hakejax.inputs.model.arrays import Biology
from hakejax.kernels.dynamics import Cells, Rules, State, Year, exposure, pressure_of, spawning_biomass, total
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
    shaped: bool = False  # by the fleets' own initial F, an initial regime, or deviations before the first year
    level: tuple[bool, ...] = ()  # by stock, if any has it: whether its first equilibrium has unfished recruitment


class FirstYear(NamedTuple):
    state: State
    recruit_factor: ByStock | None  # on the first year's recruits
    sustained: ByStock  # the depletion in equilibrium with `initial_F`; 1 where `initial_depletion` overrides it
    catch: Float[Array, "fleet stock"] | None = None  # in that equilibrium, if the fleets have their own F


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
    cohorts: Float[Array, "stock age"] | None = None,
) -> FirstYear:
    """Unfished, or in equilibrium with a first F; then varied by age, and scaled to a first depletion.

    `cohorts` are the log strengths of the year classes that joined before the first year.
    """
    unfished = jnp.zeros_like(year.mortality)
    is_older = (biology.ages > biology.ages[0])[None, None]

    def state(numbers: Cells, ssb: ByStock) -> State:
        return State(numbers * is_older, jnp.broadcast_to(ssb, (rules.recruitment_lag, len(ssb))))

    pressure = equilibrium_pressure(rules, year, values["initial_F"], first_mix) if options.fished else unfished
    fishing = values["fleet_initial_F"][:, None] if "fleet_initial_F" in values else None
    if fishing is not None:
        pressure = pressure_of(fishing, year.selectivity)
    each = per_recruit(rules, year, pressure)
    ssb, numbers = curve.unfished_ssb, curve.unfished_recruits[:, None, None] * each
    if not any(options):
        return FirstYear(state(numbers, ssb), None, jnp.ones_like(ssb))
    ssb_each, is_scaled = spawning_biomass(rules, year, each, pressure), biology.initial_scaled > 0
    steady = curve.equilibrium_recruits(ssb_each)
    if options.level:
        steady = jnp.where(np.array(options.level), curve.unfished_recruits, steady)
    if "initial_regime" in values:
        steady = steady * jnp.exp(values["initial_regime"])
    sustained = jnp.where(is_scaled, 1.0, steady * ssb_each / ssb)
    ssb = ssb * jnp.where(is_scaled, values["initial_depletion"], jnp.maximum(sustained, LEAST_DEPLETION))
    level = each * (ssb / ssb_each)[:, None, None]
    strengths = values["initial_deviations"] if cohorts is None else values["initial_deviations"] + cohorts
    older, steady_catch = level * is_older * jnp.exp(strengths)[:, None], None
    if fishing is not None:
        steady_catch = fishing * total(year.selected_weight * (level * exposure(rules, year, pressure))[None])
    if not options.scaled:
        return FirstYear(state(older, ssb), None, sustained, steady_catch)
    # The first age comes from the recruitment curve. If it is mature, it gives way in step with the older ages.
    recruits = each * ~is_older * in_year(recruiter, 0)(ssb)[:, None, None]
    from_curve, in_level = (spawning_biomass(rules, year, fish, pressure) for fish in (recruits, level * ~is_older))
    factor = jnp.where(is_scaled, ssb / (ssb + from_curve - in_level), 1.0)
    scaled = scaled_to(rules, year, older, recruits * factor[:, None, None], catch, ssb, given)
    return FirstYear(state(jnp.where(is_scaled[:, None, None], scaled, older), ssb), factor, sustained, steady_catch)
