"""Refit a model to the data as they stand each year, inside compiled code and with implicit derivatives."""

import abc
import dataclasses
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from hakejax.inference.optimise.bfgs import descend
from hakejax.inference.optimise.search import CONVERGED
from hakejax.inference.optimise.space import Space
from hakejax.models.base import AssessmentModel
from hakejax.models.likelihoods.indices import Blocks
from hakejax.procedures.base import Advice, Observations, Procedure, Scalar

Point = Float[Array, " free"]
_TOLERANCE, _MOST_EVALUATIONS = 1e-6, 150


class Estimate(eqx.Module):
    """Last year's answer and curvature, from which this year's search is short."""

    point: Point
    inverse_hessian: Float[Array, "free free"]


class Estimator(eqx.Module):
    model: AssessmentModel
    space: Space
    moving: tuple[str, ...] = eqx.field(static=True)  # the blocks that hold a free parameter

    def values(self, point: Point) -> Blocks:
        """The other blocks come from constants, so that no derivative is taken through them."""
        moved = self.model.unpack(self.space.vector(self.space.natural(point)))
        return {**self.model.unpack(self.space.base), **{block: moved[block] for block in self.moving}}

    def nll(self, point: Point) -> Scalar:
        return self.model.compare(self.values(point)).nll + self.space.prior_nll(self.space.natural(point))


@eqx.filter_custom_jvp
def _refit(estimator: Estimator, last: Estimate) -> tuple[Estimate, Scalar]:
    """The new estimate, and the largest entry of the gradient there."""
    start = estimator.space.off_bounds(last.point)
    found = descend(jax.value_and_grad(estimator.nll), start, last.inverse_hessian, _TOLERANCE, _MOST_EVALUATIONS)
    return Estimate(found.point, found.inverse_hessian), jnp.abs(found.gradient).max()


@_refit.def_jvp
def _refit_jvp(primals: tuple[Estimator, Estimate], tangents: Any) -> tuple[tuple[Estimate, Scalar], Any]:
    """The gradient stays zero as the data move, which says how the estimate moves; the search is not differentiated."""
    estimator, last = primals
    found, steepest = _refit(estimator, last)
    _, pull = eqx.filter_jvp(lambda moved: jax.grad(moved.nll)(found.point), (estimator,), (tangents[0],))
    inverse = jnp.linalg.inv(jax.hessian(estimator.nll)(found.point))
    inverse = jnp.where((steepest < CONVERGED) & jnp.isfinite(inverse).all(), inverse, 0.0)
    moved = jnp.zeros_like(found.point) if pull is None else -inverse @ pull
    return (found, steepest), (Estimate(moved, jnp.zeros_like(inverse)), jnp.zeros_like(steepest))


class RefitRule(Procedure):
    """A rule that reads its catch from a model. If the refit fails, it says so and takes the declared fallback."""

    estimator: Estimator
    first_estimate: Estimate
    usable: Bool[Array, "series year"]  # the years of each series that the estimator takes
    sources: tuple[str, ...] = eqx.field(static=True)  # the observed series behind each of the estimator's
    keeps_tac: bool = eqx.field(static=True)  # the fallback; otherwise the last good estimate serves

    @abc.abstractmethod
    def with_catch(self, model: Any, catch: Float[Array, " year"]) -> AssessmentModel: ...

    @abc.abstractmethod
    def catch_from(self, model: Any, values: Blocks, position: Array, year: Array) -> Advice: ...

    def seeing(self, observations: Observations) -> Estimator:
        """The estimator with the data as now known. It has one year more than the observations, which stays empty."""
        model = self.with_catch(
            self.estimator.model, jnp.pad(jnp.where(jnp.isnan(observations.catch), 0.0, observations.catch), (0, 1))
        )
        logs = jnp.stack(
            [observations._log_index[model.indices.window, observations._column(name)] for name in self.sources]
        )
        logs = jnp.pad(logs, ((0, 0), (0, 1)), constant_values=np.nan)
        observed = self.usable & ~jnp.isnan(logs)
        data = model.indices.data._replace(log_value=jnp.where(observed, logs, 0.0), observed=1.0 * observed)
        model = eqx.tree_at(lambda model: model.indices.data, model, data)
        return dataclasses.replace(self.estimator, model=model)

    def init(self, observations: Observations) -> Estimate:
        return self.first_estimate

    def step(self, state: Estimate, observations: Observations) -> tuple[Estimate, Advice]:
        estimator = self.seeing(observations)
        found, steepest = _refit(estimator, state)
        failed = ~(steepest < CONVERGED)
        fresh = Estimate(state.point, self.first_estimate.inverse_hessian)
        state = jax.tree.map(lambda old, new: jnp.where(failed, old, new), fresh, found)
        position = observations.year - observations._first_year
        advice = self.catch_from(estimator.model, estimator.values(state.point), position, observations.year)
        tac = jnp.where(failed & self.keeps_tac, observations.previous_tac, advice.tac)
        return state, Advice(tac, advice.steps, failed)

    def expected_log_index(self, state: Estimate, observations: Observations) -> Float[Array, "series year"]:
        """What the fitted model predicts for its own series, over the years of its indices' window."""
        estimator = self.seeing(observations)
        return estimator.model.compare(estimator.values(state.point)).indices.log_expected
