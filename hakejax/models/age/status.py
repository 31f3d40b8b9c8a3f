"""The state of each stock, year by year and against its reference points."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from hakejax.kernels.dynamics import State, Year, spawning_biomass, survival_until, total
from hakejax.kernels.equilibrium import (
    as_one_fleet,
    replacement_yield,
)
from hakejax.kernels.history import History, Population, in_year, recruits_of
from hakejax.kernels.recruitment import StockRecruit
from hakejax.models.age.reference import Reference
from hakejax.models.fishing_impact import per_recruit_points
from hakejax.models.yield_curve import yield_curve_of_ages


def stock_status(
    population: Population,
    history: History,
    weight: Float[Array, "year stock sex age"],
    last: Int[Array, ""],
    last_fished: Int[Array, " stock"],
    usual_years: Float[Array, "year stock"],
    spawning_potential_ratio: Float[Array, ""],
    fbar_ages: slice,
    reference: Reference,
    year: Year,
    curve: StockRecruit,
) -> dict[str, Array]:
    """Reference points rest on this `year` and `curve`, at the last catch year's K.

    The names that start with "check_" are not reported, but show whether those that are can be trusted.
    """
    rules, years, numbers, pressure = population.rules, population.years, history.numbers, history.harvest.pressure
    ssb = spawning_biomass(rules, years, numbers, pressure)
    depletion = ssb / (population.curve.unfished_ssb[None] * population.capacity)
    fishing, fbar = pressure.max(axis=(-2, -1)), pressure[..., fbar_ages].mean(axis=(-2, -1))
    at_mid_year = numbers * survival_until(rules, years.mortality, pressure, 0.5, 0.5)
    curve, mix = curve.shifted(population.capacity[last]), reference.mix(history, last_fished)
    alone = jnp.broadcast_to(jnp.eye(len(mix))[..., None], (len(mix), *mix.shape))
    usual = reference.directed((history.harvest.fishing * usual_years[:, None]).sum(axis=0))
    usual = usual if reference.fishing is None else mix
    mixes = jnp.concatenate([mix[None], alone, usual[None]]) if len(mix) > 1 else mix[None]
    by_fleet = slice(1, -1) if len(mix) > 1 else slice(None)
    msy = jax.vmap(lambda mix: reference.at_msy(rules, as_one_fleet(year, mix), curve))(mixes)
    together = as_one_fleet(year, mix)
    spawned = jax.lax.dynamic_slice_in_dim(
        jnp.concatenate([population.start.spawned, ssb]), last + 1, rules.recruitment_lag
    )
    average = in_year(curve.in_years(jnp.ones_like(ssb[:1]), jnp.ones_like(ssb[:1])), 0)
    after = numbers[last + 1]
    replacement, change = replacement_yield(rules, together, State(after, spawned), after, average)
    persists = msy.ssb[0] > 0

    def over(value: Array, at_msy: Array) -> Array:
        return jnp.where(persists, value / jnp.where(persists, at_msy, 1.0), jnp.nan)

    return {
        "ssb_by_year": ssb,
        "depletion_by_year": depletion,
        "biomass_by_year": total(numbers * weight),
        "recruits_by_year": recruits_of(numbers),
        "fishing_by_year": fishing,
        "fbar_by_year": fbar,
        "exploitable_by_year": total(years.selected_weight * at_mid_year[:, None]),
        "numbers_at_age": numbers,
        "fishing_at_age": pressure,
        "ssb": ssb[last],
        "depletion": depletion[last],
        "fishing": fishing[last],
        "fbar": fbar[last],
        "fbar_msy": msy.fishing[0] * together.selectivity[0, ..., fbar_ages].mean(axis=(-2, -1)),
        "unfished_recruits": population.curve.unfished_recruits,
        "msy": msy.catch[0],
        "ssb_msy": msy.ssb[0],
        "f_msy": msy.fishing[0],
        "exploitable_msy": msy.exploitable[0],
        "depletion_msy": msy.ssb[0] / curve.unfished_ssb,
        "ssb_over_ssb_msy": over(ssb[last], msy.ssb[0]),
        "f_over_f_msy": over(fishing[last], msy.fishing[0]),
        "fleet_msy": msy.catch[by_fleet],
        "fleet_ssb_msy": msy.ssb[by_fleet],
        "fleet_f_msy": msy.fishing[by_fleet],
        "fleet_exploitable_msy": msy.exploitable[by_fleet],
        **per_recruit_points(rules, together, curve, spawning_potential_ratio),
        "replacement_yield": replacement,
        "check_replacement_change": change,
        "check_usual_msy": msy.catch[-1],
        **yield_curve_of_ages(rules, together, curve, msy.fishing[0]),
    }
