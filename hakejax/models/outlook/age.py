"""The outlook of the age-structured model. Unless told otherwise, the future is like the last catch year."""

from typing import cast

import jax
import jax.numpy as jnp
from jaxtyping import Array, Int

from hakejax.kernels.age_outlook import AgeOutlook, Carried, Disposal, Replay, ReplayedYears, fishing_of
from hakejax.kernels.chance import AboutTheCurve, Resampled
from hakejax.kernels.dynamics import Year, pressure_of, spawning_biomass
from hakejax.kernels.harvest import catch_taken
from hakejax.kernels.history import History, Population, Tree, in_year, recruits_of, run_history
from hakejax.models.age.averaging import averaged, mean_fishing, reselected
from hakejax.models.age.future import (
    recent_loading,
    residual_spread,
    state_in,
    values_for,
    with_future_bycatch,
    with_lasting_regime,
    with_past_bycatch,
)
from hakejax.models.age.model import AgeModel
from hakejax.models.likelihoods.indices import Blocks
from hakejax.models.outlook.assumptions import Assumptions, last_fished


def _at(by_year: Tree, positions: Int[Array, " year"]) -> Tree:
    return jax.tree.map(lambda values: values if len(values) == 1 else values[positions], by_year)


def _years_ahead(
    model: AgeModel, values: Blocks, past: Population, longer: AgeModel | None
) -> tuple[Year, Array | None]:
    """With the mass that dies of fishing, if that is more than is landed."""
    if longer is None:
        return _at((past.years, past.dead_weight), model.last[None])
    padded = values_for(longer, values)
    planned, count = (
        longer.population(padded, longer.schedules(padded)),
        len(longer.fleets.catch) - len(model.fleets.catch) + 1,
    )
    return _at((planned.years, planned.dead_weight), model.last + 1 + jnp.arange(count))


def _about_the_curve(model: AgeModel, values: Blocks, population: Population, assumed: Assumptions) -> AboutTheCurve:
    sigma = values["sigma_r"] if assumed.sigma_r is None else assumed.sigma_r
    return AboutTheCurve(
        population.curve,
        in_year(population.capacity, model.last),
        residual_spread(model, values) if assumed.sigma_r_from_residuals else sigma,
        values["rho"],
        model.biology.bias_correction,
    )


def _carried(values: Blocks, population: Population, history: History, position: Int[Array, ""]) -> Carried:
    ssb = spawning_biomass(population.rules, population.years, history.numbers, history.harvest.pressure)
    return Carried(
        state_in(population, history, ssb, position), jnp.pad(values["deviations"], ((1, 0), (0, 0)))[position]
    )


def _replayed_years(
    model: AgeModel, values: Blocks, population: Population, history: History, random: Array
) -> tuple[Carried, ReplayedYears]:
    positions = model.last + 1 - len(random) + jnp.arange(len(random))
    catch = model.fleets.catch
    if model.fleets.errors is not None or population.counted is not None:
        catch = catch_taken(model.rules, population.years, history.numbers, history.harvest)
    fitted = _at(
        (
            with_past_bycatch(model, population.years, history),
            catch,
            population.capacity,
            values["deviations"],
            population.strength,
        ),
        positions,
    )
    years, catch, capacity, deviation, strength = jax.tree.map(
        lambda by_year: jnp.broadcast_to(by_year, (len(random), *by_year.shape[1:])), fitted
    )
    replayed = ReplayedYears(years, catch, capacity, random, deviation, strength)
    return _carried(values, population, history, positions[0]), replayed


def age_outlook(model: AgeModel, values: Blocks, assumed: Assumptions) -> AgeOutlook:
    population = model.population(values, model.schedules(values))
    history, past = run_history(population, model.fleets.catch), population.years
    population = with_lasting_regime(model, values, population)
    fished = last_fished(model.fleets.catch.sum(axis=(1, 2)), model.last)
    fishing, selectivity = history.harvest.fishing[fished], None
    if assumed.selectivity_years is not None:
        fishing, selectivity = mean_fishing(past.selectivity, history.harvest.fishing, assumed.selectivity_years)
    ahead, dead = _years_ahead(model, values, population, cast(AgeModel | None, assumed.longer))
    spans, disposal = (assumed.selectivity_years, assumed.biology_years), None
    years = averaged(past, ahead, selectivity, *spans)
    if dead is not None and population.dead_weight is not None:
        dead = years.selectivity * reselected(past, ahead, population.dead_weight, dead, *spans)
        disposal = Disposal(years.selected_weight, dead - years.selected_weight)
    curve, replay = _about_the_curve(model, values, population, assumed), None
    if assumed.random is not None:
        replay = Replay(*_replayed_years(model, values, population, history, assumed.random), curve)
    pool = assumed.recruitment_years
    return AgeOutlook(
        _carried(values, population, history, model.last + 1),
        with_future_bycatch(model, years, history),
        curve if pool is None else Resampled(recruits_of(history.numbers), pool),
        model.reference.directed(fishing),
        *recent_loading(model, history, fished[None] if assumed.recent is None else assumed.recent),
        rules=model.rules,
        disposal=disposal,
        replay=replay,
        fbar=model.fbar_ages if assumed.mean_fishing else None,
        start_sd=None if assumed.uncertain_ages is None else curve.sigma[:, None] * assumed.uncertain_ages[None],
    )


def directed_fishery(model: AgeModel, values: Blocks, mean: bool) -> dict[str, Array]:
    """The past in a forecast's terms, for a model whose catch table is not the mass landed or that has bycatch."""
    population = model.population(values, model.schedules(values))
    history = run_history(population, model.fleets.catch)
    pressure = pressure_of(model.reference.directed(history.harvest.fishing), population.years.selectivity)
    return {
        "landed": catch_taken(model.rules, population.years, history.numbers, history.harvest),
        "fishing": fishing_of(pressure, model.fbar_ages if mean else None),
    }
