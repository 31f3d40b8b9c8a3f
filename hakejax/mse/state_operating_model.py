"""A state-space model as the truth of a simulation. Its past is one draw of its states."""

from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from hakejax.kernels import surplus_as_recruits
from hakejax.kernels.age_outlook import fishing_of
from hakejax.kernels.dynamics import State, pressure_of
from hakejax.kernels.history import recruits_of
from hakejax.kernels.own_curve import OwnCurve
from hakejax.kernels.recruitment import StockRecruit
from hakejax.models.likelihoods.indices import Blocks
from hakejax.models.outlook.state_space import walk_in_cells
from hakejax.models.state_space.age_model import StateSpaceAgeModel
from hakejax.models.state_space.base import StateSpaceModel
from hakejax.models.state_space.in_kernels import InKernels, cells, level_of_recruitment
from hakejax.models.state_space.process import FOLLOW_SPAWNERS, log_recruits_from
from hakejax.models.state_space.production import StateSpaceProductionModel
from hakejax.models.state_space.status import at_msy
from hakejax.models.state_space.year import Stock
from hakejax.mse.operating_model import (
    Conditions,
    OperatingModel,
    Truth,
    YearSchedule,
    condition,
    mid_year_exploitable,
)
from hakejax.mse.process_error import ProcessError

Vector = Float[Array, " value"]


def condition_any(conditions: Conditions, vector: Vector) -> OperatingModel:
    """The operating model of any kind of fitted model."""
    model: Any = conditions.model
    if not isinstance(model, StateSpaceModel):
        return condition(conditions, vector)
    if isinstance(model, StateSpaceAgeModel):
        return _of_ages(conditions, model, model.unpack(vector))
    assert isinstance(model, StateSpaceProductionModel)
    return _of_production(conditions, model, model.unpack(vector))


def _continuing(conditions: Conditions, by_series: Array) -> Array:
    return jnp.tensordot(conditions.continuing, by_series, 1)


def _shared_fields(conditions: Conditions, schedule: YearSchedule, past: Truth) -> dict[str, Any]:
    """`schedule` and `past` cover all years."""
    (start, end), fleets = conditions.replay, past.removals.shape[1]
    return {
        "replayed": jax.tree.map(lambda by_year: by_year[start:end], schedule),
        "future": jax.tree.map(lambda by_year: by_year[end - 1 : end], schedule),
        "past": jax.tree.map(lambda by_year: by_year[:end], past),
        "bias_correction": jnp.zeros(1),
        "fitted_strength": jnp.ones((end - start, 1)),
        "loading": jnp.ones((1, fleets, 1)),
        "loading_chance": jnp.ones((1, fleets)),
    }


def _hockey_stick(depletion: Array, parameters: Array) -> Array:
    return jnp.minimum(depletion / parameters[0], 1.0)


def _curve(shared: InKernels, values: Blocks) -> StockRecruit:
    if "breakpoint" not in values:
        return shared.curve
    corner = values["breakpoint"] / shared.curve.unfished_ssb
    return replace(shared.curve, steepness=jnp.minimum(0.2 / corner, 1.0), own=(OwnCurve(corner, _hockey_stick, 0),))


def _recruitment(conditions: Conditions, model: StateSpaceAgeModel, values: Blocks, stock: Stock) -> dict[str, Any]:
    """A random walk has no level to return to, so its future varies about the past's mean, as the past did."""
    (start, end), kind, logs = conditions.replay, model.design.recruitment, stock.log_numbers[0]
    if kind in FOLLOW_SPAWNERS:
        parents = stock.spawning_biomass()[np.maximum(np.arange(len(logs)) - model.design.recruitment_lag, 0)]
        deviations = logs - log_recruits_from(kind, values, parents)
    else:
        level = values["level"] if kind == "constant" else level_of_recruitment(stock, values, model.last)
        deviations = logs - jnp.log(level)
    past = deviations[:end]
    spread, rho = jnp.sqrt((past**2).mean()), values.get("rho", jnp.zeros(()))
    sigma = values["N_sd"][0] / jnp.sqrt(1 - rho**2)
    if kind == "random_walk":
        sigma, rho = spread, (past[1:] * past[:-1]).sum() / (past**2).sum()
    given = jnp.where(jnp.isnan(conditions.sigma_r), sigma, conditions.sigma_r)
    return {
        "sigma_r": jnp.where(conditions.from_residuals, spread, given),
        "rho": rho[None],
        "fitted_deviations": jnp.pad(deviations, (1, 0))[start : end + 2, None],
    }


def _counted(
    model: StateSpaceAgeModel, values: Blocks, stock: Stock, shared: InKernels, number: int
) -> tuple[Array, Array]:
    """What one fish at the year's start adds to an index's total, and the share of the fishing that comes first."""
    kind, timing, q = model.design.sources[number], model.data.timing[number], values[f"q.{number}"]
    if kind.units == "spawning_biomass":
        years, timing = shared.years, jnp.array(shared.rules.spawning_time)
        return q[0] * years.fecundity * jnp.exp(-timing * years.mortality), timing
    if kind.units == "numbers_at_age":
        ages = np.arange(model.design.ages)
        ages = np.minimum(ages, kind.ages[-1]) if kind.plus_group else ages
        each = (1.0 * (ages[:, None] == np.array(kind.ages)[None])) @ (
            q[:, None] * model.data.summing[model.rows[number]]
        )
    else:
        each = q[0] * (stock.schedules.weight if kind.units == "biomass" else 1.0)
    return cells(stock, each * jnp.exp(-timing * stock.schedules.mortality)), timing


def _index_errors(model: StateSpaceAgeModel, values: Blocks) -> tuple[Array, Array]:
    """The mean and variance of the log of each index's total about its prediction, as they were in its last year.

    A sum of lognormals lies above the sum of their medians, by half the variance that summing takes away.
    """
    comparison, means, variances = model.compare(values), [], []
    for series, rows in enumerate(model.rows[len(model.fleets) :]):
        year = (model.indices.data.observed[series] * jnp.arange(len(model.active))).argmax()
        parts = jnp.exp(comparison.log_predicted[rows, year]) * model.data.summing[rows, year]
        parts = parts * model.data.observed[rows, year]
        variances.append(comparison.indices.variance[series, year])
        means.append(((parts * comparison.sd[rows, year] ** 2).sum() / parts.sum() - variances[-1]) / 2)
    return jnp.stack(means), jnp.stack(variances)


def _of_ages(conditions: Conditions, model: StateSpaceAgeModel, values: Blocks) -> OperatingModel:
    (chain, _, stock), shared, (start, end) = model.at(values), model.in_kernels(values), conditions.replay
    rules, years, numbers = shared.rules, shared.years, shared.numbers
    ssb, pressure = stock.spawning_biomass()[:, None], pressure_of(shared.fishing, years.selectivity)
    exploitable = mid_year_exploitable(rules, years, numbers, pressure)
    removals, fbar, msy = stock.catch_by_fleet().T[..., None], model.design.fbar, at_msy(shared, values, model.last)
    past = Truth(ssb, recruits_of(numbers), removals, exploitable, jnp.ones_like(ssb), stock.fbar()[:, None])
    indices = range(len(model.fleets), len(model.design.sources))
    counted, fished = map(
        jnp.stack, zip(*(_counted(model, values, stock, shared, one) for one in indices), strict=True)
    )
    schedule = YearSchedule(years, jnp.moveaxis(_continuing(conditions, counted), 0, 1))
    log_bias, variance = _index_errors(model, values)
    # The first projected year's recruits are the fit's only if a survey of that year was among its data.
    is_fitted = jnp.ones(numbers[start : end + 1].shape, bool).at[-1, ..., 0].set(model.data.listed[:, end].any())
    survival_sd = cells(stock, values["N_sd"][:, None])[0]
    spawned = ssb[np.maximum(start - np.arange(rules.recruitment_lag, 0, -1), 0)]
    return OperatingModel(
        **_shared_fields(conditions, schedule, past),
        **_recruitment(conditions, model, values, stock),
        start=State(jnp.zeros_like(numbers[0]), spawned),
        curve=_curve(shared, values),
        log_q=_continuing(conditions, log_bias),
        q_trend=jnp.zeros(len(conditions.continuing)),
        index_variance=_continuing(conditions, variance),
        fished=_continuing(conditions, fished),
        ssb_msy=msy.ssb,
        f_msy=msy.fishing * fishing_of(shared.usual.selectivity[0], fbar),
        fbar=fbar,
        rules=rules,
        catch_has_error=True,
        process=ProcessError(is_fitted, numbers[start : end + 1], survival_sd, walk_in_cells(stock, chain.process)),
    )


def _of_production(conditions: Conditions, model: StateSpaceProductionModel, values: Blocks) -> OperatingModel:
    """An index at time t sees the biomass, plus t of the year's surplus, less t of its catch."""
    (production, biomass, _), (start, end), catch = model.run(values), conditions.replay, conditions.catch
    assert catch is not None
    biomass, fleets = biomass[:-1, None], catch.shape[1]
    surplus = production.surplus(biomass)
    exploitable = jnp.broadcast_to((biomass - model.catch[:, None] / 2)[:, None], catch.shape)
    past = Truth(biomass, surplus, catch, exploitable, jnp.ones_like(biomass), model.catch[:, None] / biomass)
    counted = _continuing(conditions, jnp.stack([model.timing, jnp.ones_like(model.timing)], axis=1))[:, None, None]
    each_year = YearSchedule(surplus_as_recruits.as_year(fleets), counted)
    schedule = jax.tree.map(lambda values: jnp.broadcast_to(values, (len(biomass), *values.shape)), each_year)
    is_biomass, calibrated = jnp.array([[[False, True]]]), model.indices.data.calibrated[:, -1]
    fitted = biomass[start : end + 1, :, None, None] * is_biomass[None]
    return OperatingModel(
        **_shared_fields(conditions, schedule, past),
        start=State(jnp.zeros((1, 1, 2)), jnp.zeros((0, 1))),
        curve=surplus_as_recruits.as_curve(production),
        sigma_r=jnp.zeros(1),
        rho=jnp.zeros(1),
        fitted_deviations=jnp.zeros((end - start + 1, 1)),
        log_q=_continuing(conditions, jnp.log(values["q"]) + values["calibration"] * calibrated),
        q_trend=_continuing(conditions, values["q_trend"]),
        index_variance=_continuing(conditions, values["sigma"] ** 2 + values["additional_sd"] ** 2),
        fished=_continuing(conditions, model.timing),
        ssb_msy=production.equilibrium_biomass(production.fishing_at_msy)[None],
        f_msy=production.fishing_at_msy[None],
        rules=surplus_as_recruits.RULES,
        process=ProcessError(
            jnp.broadcast_to(is_biomass, fitted.shape), fitted, values["process_sd"] * is_biomass, None
        ),
    )
