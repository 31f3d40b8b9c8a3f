"""The population in the first year, where that is not the unfished one."""

import jax.numpy as jnp
from jaxtyping import Array, Float

from hakejax.kernels.dynamics import Cells, Rules, Year, exposure, pressure_of, spawning_biomass, total
from hakejax.kernels.equilibrium import ByStock, as_one_fleet, per_recruit
from hakejax.kernels.fixed_point import fixed_point
from hakejax.kernels.given_fishing import GivenFishing, harvest_with
from hakejax.kernels.harvest import TINY

ByFleet = Float[Array, "fleet stock"]


def equilibrium_pressure(rules: Rules, year: Year, fishing: ByStock, catch: ByFleet) -> Cells:
    """Fishing at age that peaks at `fishing`, and whose equilibrium yields are in the proportions of `catch`."""

    def pressure_with(mix: ByFleet) -> Cells:
        return pressure_of(fishing[None], as_one_fleet(year, mix).selectivity)

    if len(catch) == 1:
        return pressure_with(catch)
    shares = catch / catch.sum(axis=0, keepdims=True)

    def log_effort_per_catch(guess: ByFleet) -> ByFleet:
        pressure = pressure_with(shares * jnp.exp(guess))
        exposed = per_recruit(rules, year, pressure) * exposure(rules, year, pressure)
        needed = -jnp.log(jnp.where(shares > 0, total(year.selected_weight * exposed[None]), 1.0) + TINY)
        return jnp.where(shares > 0, needed - (shares * needed).sum(axis=0, keepdims=True), 0.0)

    return pressure_with(shares * jnp.exp(fixed_point(log_effort_per_catch, jnp.zeros_like(shares), 8 * len(catch))))


def scaled_to(
    rules: Rules,
    year: Year,
    older: Cells,
    recruits: Cells,
    catch: ByFleet,
    ssb: ByStock,
    given: GivenFishing | None = None,
) -> Cells:
    """The older fish, scaled so that with the recruits they have this spawning biomass, after any catch before it."""
    unfished = jnp.zeros_like(older)
    of_older, of_recruits = (spawning_biomass(rules, year, numbers, unfished) for numbers in (older, recruits))
    scale = jnp.maximum(ssb - of_recruits, 1e-3 * ssb) / (of_older + TINY)
    if not rules.spawning_time:
        return older * scale[:, None, None]

    def corrected(log_scale: Float[Array, "1 stock"]) -> Float[Array, "1 stock"]:
        numbers = older * jnp.exp(log_scale[0])[:, None, None] + recruits
        spawning = spawning_biomass(rules, year, numbers, harvest_with(rules, year, numbers, catch, given).pressure)
        return log_scale + jnp.log(ssb / spawning)[None]

    return older * jnp.exp(fixed_point(corrected, jnp.log(scale)[None], 8)[0])[:, None, None]
