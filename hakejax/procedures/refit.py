"""Refit a model to the data as they stand each year, inside compiled code and with implicit derivatives."""

import abc
import dataclasses
from collections import OrderedDict
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from hakejax.inference.optimise.search import ABOUT_EQUAL
from hakejax.models.base import AssessmentModel, Comparison
from hakejax.models.likelihoods.indices import Blocks
from hakejax.procedures.base import Advice, Observations, Procedure, Rival, Scalar
from hakejax.procedures.descent import Minimum
from hakejax.procedures.estimator import Estimator, Point
from hakejax.procedures.search import Leader, two_lowest_minima


class Estimate(eqx.Module):
    """The best minimum, and what a later year needs to tell whether another could have overtaken it."""

    best: Minimum
    rival: Point
    gap: Scalar  # the rival's -lnL over the best; infinite if there is none, or none was looked for
    lead: Scalar  # how much misfit new data may bring before the whole search is run again
    seen: Float[Array, " series"]  # the number of observations


class Search(eqx.Module):
    starts: Float[Array, "start free"]
    longest_lead: Scalar | None  # None to run the whole search every year

    def whole(self, estimator: Estimator, leader: Leader | None = None) -> Estimate:
        best, rival, lead_left = two_lowest_minima(estimator, self.starts, leader)
        gap = jnp.where(best.converged, rival.nll - best.nll, np.inf)
        lead = jnp.minimum(gap - ABOUT_EQUAL, 0.0 if self.longest_lead is None else self.longest_lead)
        lead = jnp.where(lead_left > 0, lead_left, jnp.where(best.converged, lead, -1.0))
        return Estimate(best, rival.point, gap, lead, _counts(estimator)[:, -1])

    def onward(self, estimator: Estimator, last: Estimate) -> Estimate:
        """New data can favour another minimum by no more than they misfit the last one, so that is followed a while."""
        if self.longest_lead is None:
            return self.whole(estimator)
        data = estimator.model.indices.data
        weight_of_new = data.observed * (_counts(estimator) > last.seen[:, None]) * data.weight[:, None]

        def misfit_of_new(comparison: Comparison) -> Scalar:
            fit = comparison.indices
            return (weight_of_new * (data.log_value - fit.log_expected) ** 2 / fit.variance).sum() / 2

        return self.whole(estimator, Leader(last.best, last.lead, misfit_of_new))


def _counts(estimator: Estimator) -> Float[Array, "series year"]:
    return jnp.cumsum(estimator.model.indices.data.observed, axis=1)


@eqx.filter_custom_jvp
def _refit(estimator: Estimator, search: Search, last: Estimate) -> Estimate:
    return search.onward(estimator, last)


@_refit.def_jvp
def _refit_jvp(primals: tuple[Estimator, Search, Estimate], tangents: Any) -> tuple[Estimate, Any]:
    """The gradient stays zero as the data move, which says how the estimate moves; the search is not differentiated."""
    estimator, found = primals[0], _refit(*primals)
    point = found.best.point
    _, pull = eqx.filter_jvp(lambda moved: jax.grad(moved.nll)(point), (estimator,), (tangents[0],))
    inverse = jnp.linalg.inv(jax.hessian(estimator.nll)(point))
    inverse = jnp.where(found.best.converged & jnp.isfinite(inverse).all(), inverse, 0.0)
    still = jax.tree.map(lambda leaf: jnp.zeros_like(leaf) if eqx.is_inexact_array(leaf) else None, found)
    return found, still if pull is None else eqx.tree_at(lambda estimate: estimate.best.point, still, -inverse @ pull)


class RefitRule(Procedure):
    """A rule that reads its catch from a model. If the refit fails, it says so and takes the declared fallback."""

    estimator: Estimator
    search: Search
    first_estimate: Estimate
    usable: Bool[Array, "series year"]  # the years of each series that the estimator takes
    recency: Float[Array, " series"] | None
    largest_catch: Scalar  # on record, which K's default bounds are multiples of
    bounds_follow_catch: Float[Array, "2 free"]  # 1 for a lower, and an upper, bound of that kind
    sources: tuple[str, ...] = eqx.field(static=True)  # the observed series behind each of the estimator's
    keeps_tac: bool = eqx.field(static=True)  # the fallback; otherwise the last good estimate serves

    @abc.abstractmethod
    def with_catch(self, model: Any, observations: Observations) -> AssessmentModel: ...

    @abc.abstractmethod
    def catch_from(self, model: Any, values: Blocks, position: Array, year: Array) -> Advice: ...

    def seeing(self, observations: Observations) -> Estimator:
        """The estimator as it would be read from files that hold these data. Its last year stays empty."""
        model, now = self.with_catch(self.estimator.model, observations), observations.year - observations._first_year
        logs = jnp.stack(
            [observations._log_index[model.indices.window, observations._column(name)] for name in self.sources]
        )
        logs = jnp.pad(logs, ((0, 0), (0, 1)), constant_values=np.nan)
        observed = self.usable & ~jnp.isnan(logs)
        data = model.indices.data._replace(log_value=jnp.where(observed, logs, 0.0), observed=1.0 * observed)
        if self.recency is not None:
            age = jnp.maximum(now - 1 - model.indices.first - np.arange(logs.shape[1]), 0)
            data = data._replace(precision=jnp.exp(-self.recency[:, None] * age[None]))
        model = eqx.tree_at(lambda model: model.indices.data, model, data)
        growth = jax.lax.stop_gradient(jnp.log(known_catch(observations.catch).max() / self.largest_catch))
        space, (lower, upper) = self.estimator.space, growth * self.bounds_follow_catch
        space = dataclasses.replace(
            space, centre=space.centre + (upper + lower) / 2, reach=space.reach + (upper - lower) / 2
        )
        return dataclasses.replace(self.estimator, model=model, space=space, now=now)

    def init(self, observations: Observations) -> Estimate:
        return self.first_estimate

    def step(self, state: Estimate, observations: Observations) -> tuple[Estimate, Advice]:
        estimator = self.seeing(observations)
        found = _refit(estimator, self.search, state)
        failed = ~found.best.converged
        best = jax.tree.map(lambda old, new: jnp.where(failed, old, new), state.best, found.best)
        has_rival = found.gap < ABOUT_EQUAL
        points, wanted = jnp.stack([best.point, found.rival]), jnp.stack([True, has_rival])
        tacs, steps = self._catches_at(estimator, points, wanted, observations.year)
        tac = jnp.where(failed & self.keeps_tac, observations.previous_tac, tacs[0])
        rival = Rival(jax.lax.stop_gradient(jnp.where(has_rival, tacs[1], tac)), found.gap)
        advice = Advice(tac, {name: values[0] for name, values in steps.items()}, failed, rival)
        return dataclasses.replace(found, best=best), advice

    def _catches_at(self, estimator: Estimator, points: Array, wanted: Array, year: Array) -> tuple[Array, Any]:
        """The catch and its steps at each wanted point, in a loop so that they are compiled once."""

        @jax.jit
        def catch_at(point: Point) -> tuple[Scalar, Any]:
            advice = self.catch_from(estimator.model, estimator.values(point), estimator.now, year)
            return advice.tac, OrderedDict(advice.steps)

        nothing = jax.tree.map(jnp.zeros_like, catch_at.eval_shape(points[0]))
        return jax.lax.map(lambda row: jax.lax.cond(row[0], catch_at, lambda _: nothing, row[1]), (wanted, points))

    def comparison(self, state: Estimate, observations: Observations) -> tuple[Comparison, Point]:
        """The fitted model beside its data, and where each free parameter lies between its bounds, from -1 to 1."""
        estimator, point = self.seeing(observations), state.best.point
        return estimator.read(point).comparison, estimator.space.bounded * jnp.sin(point / estimator.space.reach)


def known_catch(catch: Array) -> Array:
    """With zeros for what is yet to come, and one year more."""
    return jnp.pad(jnp.where(jnp.isnan(catch), 0.0, catch), [(0, 1)] + [(0, 0)] * (catch.ndim - 1))
