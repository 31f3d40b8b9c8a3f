"""From an age model's parameters to what its yearly step needs: biology, recruitment and the first year."""

from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from hakejax.kernels.dynamics import Year, spawning_biomass
from hakejax.kernels.equilibrium import per_recruit
from hakejax.kernels.given_fishing import GivenFishing
from hakejax.kernels.history import Population, in_year
from hakejax.kernels.own_curve import OwnCurve
from hakejax.kernels.recruitment import StockRecruit
from hakejax.models.age.initial import FirstYear, first_year
from hakejax.models.age.pattern_schedules import AnySchedules, PatternSchedules
from hakejax.models.age.recruits import log_strengths
from hakejax.models.variation import BY_YEAR, Blocks, by_year

Model = Any  # an AgeModel, which imports this module


def _mortality(model: Model, values: Blocks, schedules: AnySchedules) -> Float[Array, "year stock sex age"]:
    biology = model.biology
    level, beta = (by_year(values, name)[..., None] for name in ("M_alpha", "M_beta"))
    if biology.lorenzen_ages is not None and isinstance(schedules, PatternSchedules):
        level = level * schedules.lorenzen_decline(biology.lorenzen_ages)
    mortality = biology.mortality + (level + beta * biology.mortality_decline[None])
    if biology.mortality_basis is not None:
        mortality = mortality + (by_year(values, "M_rates")[..., None] * biology.mortality_basis[None]).sum(axis=-2)
    for function, cells in zip(model.own.mortality, biology.own_mortality, strict=True):
        mortality = mortality + (cells[..., None] * function.at(biology.ages, values)[None, None])[None]
    return mortality


def _years(model: Model, values: Blocks, schedules: AnySchedules) -> tuple[Year, Array | None, Array | None]:
    """With `Population.counted` and `Population.dead_weight`."""
    fleets, mortality = model.fleets, _mortality(model, values, schedules)
    selectivity, kept = schedules.selectivity(fleets.curve_map), fleets.retained or fleets.curve_map
    if isinstance(schedules, PatternSchedules):
        landed = schedules.selected_mass(kept, fleets.weight)
    else:
        landed = selectivity * schedules.weights(fleets.weight)
    counted = dead = None
    if fleets.retained is not None:
        dead = schedules.selected_mass(fleets.curve_map, fleets.weight)
    if fleets.mean_weight is not None:
        each = fleets.mean_weight.reshape(1, -1, 1, 1, 1)
        counted = jnp.where(each > 0, each * schedules.selectivity(kept), landed)
    if "catch_multiplier" in values:
        counted = (landed if counted is None else counted) * by_year(values, "catch_multiplier")[..., None, None, None]
    if counted is not None and model.landed_from is not None:
        is_to_come = np.arange(len(fleets.catch)) >= model.landed_from
        counted = jnp.where(is_to_come.reshape(-1, 1, 1, 1, 1), landed, counted)
    fecundity = schedules.fecundity(model.biology.fecundity)[:, 0]
    return Year(mortality, jnp.exp(-mortality / 2), fecundity, selectivity, landed), counted, dead


def _curve(model: Model, values: Blocks, year: Year) -> StockRecruit:
    """From whichever of spawning biomass and recruitment is the parameter."""
    idle, size, steepness = jnp.zeros_like(year.mortality), values["K"], values["h"]
    ssb_each = spawning_biomass(model.rules, year, per_recruit(model.rules, year, idle), idle)
    ssb = jnp.where(np.array(model.by_recruits), size * ssb_each, size) if any(model.by_recruits) else size
    if any(model.by_survival):  # a generalised Ricker curve, in which no more recruit than were born
        gain = jnp.maximum(jnp.log(ssb_each), 1e-3) * values["survival_fraction"] * (1 - 0.2 ** values["gamma"])
        steepness = jnp.where(np.array(model.by_survival), 0.2 * jnp.exp(gain), steepness)
    own = tuple(OwnCurve(values[function.use.block], function, stock) for stock, function in model.own.recruitment)
    for one in own:  # only to describe the curve
        steepness = one.replacing(steepness, jnp.clip(jax.lax.stop_gradient(one(jnp.array(0.2))), 0.21, 1.0))
    return StockRecruit(ssb, ssb / ssb_each, steepness, values["gamma"], model.is_ricker, own, model.added_spawners)


def _strengths(model: Model, values: Blocks) -> tuple[Array | None, Float[Array, "year stock"]]:
    """The logs for the cohorts in the first year's ages, and the multiples of the curve in each year."""
    biology = model.biology
    if model.recruits is not None:
        cohorts, logs = log_strengths(values, model.recruits)
    else:
        correction = biology.deviates * (biology.bias_correction * values["sigma_r"] ** 2 / 2)[None]
        cohorts, logs = None, values["deviations"] - correction
    return cohorts, jnp.exp(logs + by_year(values, "regime") if "regime" in values else logs)


def population_of(model: Model, values: Blocks, schedules: AnySchedules) -> tuple[Population, FirstYear]:
    biology, rules, (years, counted, dead) = model.biology, model.rules, _years(model, values, schedules)
    first = in_year(years if counted is None else replace(years, selected_weight=counted), 0)
    curve = _curve(model, values, in_year(years, 0 if model.unfished_year is None else model.unfished_year))
    capacity, (cohorts, strength) = 1 + biology.shift * (values["K_ratio"] - 1)[None], _strengths(model, values)
    if "K" + BY_YEAR in values:
        capacity = capacity * values["K" + BY_YEAR] / values["K"][None]
    recruiter, catch, errors = curve.in_years(capacity[:1], strength[:1]), model.fleets.catch[0], model.fleets.errors
    given = None if errors is None else GivenFishing(values["fishing"], errors.estimated, model.all_fishing_given)
    at_first = in_year(given, 0)
    start = first_year(
        rules, model.initial, values, biology, first, curve, recruiter, catch, model.first_mix, at_first, cohorts
    )
    state, steepness = start.state, None
    if model.initial_numbers:
        state = model.initial_numbers.start(rules, first, state, values["initial_numbers"], catch, at_first)
    if start.recruit_factor is not None:
        strength = jnp.concatenate([strength[:1] * start.recruit_factor[None], strength[1:]])
    if "h" + BY_YEAR in values:
        steepness = values["h" + BY_YEAR] + (curve.steepness - values["h"])[None]
        curve = replace(curve, steepness=steepness[model.last])
    return Population(years, curve, capacity, strength, state, rules, given, counted, dead, steepness), start
