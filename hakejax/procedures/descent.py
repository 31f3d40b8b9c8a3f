"""One descent to a minimum of a refitted model: in the plain coordinates, or with recent biomass in place of K.

Which of the two is decided as it runs, so that both share one copy of the model and its gradient.
"""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from hakejax.inference.optimise.bfgs import Descent, descend_remembering
from hakejax.procedures.base import Scalar
from hakejax.procedures.estimator import Estimator, Point
from hakejax.procedures.probe import Probe

TOLERANCE = 1e-4  # the largest gradient at a minimum
NEGLIGIBLE = 1e-5  # in -lnL
STRIDE = 0.1  # the longest step of a descent on biomass, which must not leap over a minimum
_UNCHECKED_STEP = 1e-3  # a last step this short is taken without another evaluation
_MOST_CORRECTIONS = 60


class Minimum(eqx.Module):
    point: Point
    nll: Scalar
    inverse_hessian: Float[Array, "free free"]
    converged: Bool[Array, ""]


class Outset(NamedTuple):
    """How a descent begins, and when it stops."""

    is_plain: Any
    point: Point  # in the plain coordinates if the descent is, and otherwise in the probe's
    inverse_hessian: Array
    tolerance: Any
    most_evaluations: Any
    level: Any = 0.0  # about the recent log biomass at `point`
    hop: Any = 0.0  # what is added to that, to give the start of a descent on biomass


class _Tangent(NamedTuple):
    """A point, its recent log biomass, and the gradient of that."""

    point: Point
    level: Scalar
    slopes: Point


class _Correction(NamedTuple):
    tangent: _Tangent
    trial: Scalar  # the next K, between `low` and `high`
    low: Scalar
    high: Scalar
    passes: Array
    latest: Any  # what the probe last gave


def either(condition: Any, first: Any, second: Any) -> Any:
    return jax.tree.map(lambda one, other: jnp.where(condition, one, other), first, second)


def descend(estimator: Estimator, probe: Probe, outset: Outset) -> tuple[Minimum, Scalar]:
    """Also the probe's measure of the fit at the start, which so needs no evaluation of its own."""
    if estimator.size is not None:
        return _descend_with_size(estimator, probe, outset)

    def evaluate(point: Point, measured: Scalar) -> tuple[Scalar, Point, Scalar]:
        (value, measure), gradient = probe.sloped(point, jnp.array(False))
        return value, gradient, jnp.where(jnp.isnan(measured), measure, measured)

    found, measured = descend_remembering(
        evaluate, outset.point, jnp.array(np.nan, float), outset.inverse_hessian, *_limits(outset, 1.0)
    )
    return _plain_minimum(found, found.point, outset.tolerance), measured


def _limits(outset: Outset, unit: Any) -> tuple[Any, Any]:
    return outset.tolerance * unit, outset.most_evaluations


def _plain_minimum(found: Descent, point: Point, tolerance: Any) -> Minimum:
    steepest, last_step = jnp.abs(found.gradient).max(), found.inverse_hessian @ found.gradient
    is_short = (steepest <= tolerance) & (jnp.abs(last_step).max() < _UNCHECKED_STEP)
    converged = is_short | (steepest <= TOLERANCE)
    return Minimum(point - jnp.where(is_short, last_step, 0.0), found.value, found.inverse_hessian, converged)


def _jacobian(estimator: Estimator, tangent: _Tangent) -> Array:
    """Of the probe's coordinates, with respect to those with biomass in place of K."""
    is_size = estimator.is_size
    row = jnp.where(is_size, 1.0, -tangent.slopes) / tangent.slopes[estimator.size]
    return jnp.where(is_size[:, None], row[None], np.eye(len(is_size)))


def _reach(estimator: Estimator, probe: Probe, wanted: Point, last: _Tangent, is_there: Any) -> tuple[_Tangent, Any]:
    """`wanted` has a log biomass in K's place. Newton's method, kept within a bracket, finds the K that gives it.

    A last pass, which is the only one if `last` is there already, gives -lnL and its gradient.
    """
    size, (lower, upper) = estimator.size, estimator.size_bounds
    target, others_moved = wanted[size], estimator.sized(wanted - last.point, 0.0)
    guess = last.point[size] + (target - last.level - last.slopes @ others_moved) / last.slopes[size]
    step = jnp.maximum(jnp.abs(target - last.level), jnp.abs(others_moved).max())
    close_enough = 1e-9 + probe.slack * jnp.minimum(step, STRIDE)

    def correct(search: _Correction) -> _Correction:
        tangent, trial, low, high, passes, _ = search
        correcting = passes < _MOST_CORRECTIONS
        point = jnp.where(correcting, estimator.sized(wanted, trial), tangent.point)
        (level, _), slopes = latest = probe.sloped(point, correcting)
        low, high = jnp.where(level > target, low, trial), jnp.where(level > target, trial, high)
        newton = jnp.clip(trial + (target - level) / slopes[size], lower, upper)
        following = jnp.where((newton > low) & (newton < high), newton, jnp.clip((low + high) / 2, lower, upper))
        done = correcting & ((jnp.abs(level - target) < close_enough) | (following == trial))
        tangent = either(correcting, _Tangent(point, level, slopes), tangent)
        return _Correction(tangent, following, low, high, jnp.where(done, _MOST_CORRECTIONS, passes + 1), latest)

    first = jnp.clip(jnp.where(jnp.isfinite(guess), guess, last.point[size]), lower, upper)
    nothing = (jnp.zeros(()), jnp.zeros(())), jnp.zeros_like(wanted)
    start = _Correction(last, first, lower - 1, upper + 1, jnp.where(is_there, _MOST_CORRECTIONS, 0), nothing)
    end = jax.lax.while_loop(lambda search: search.passes <= _MOST_CORRECTIONS, correct, start)
    return end.tangent, end.latest


def _descend_with_size(estimator: Estimator, probe: Probe, outset: Outset) -> tuple[Minimum, Scalar]:
    size, is_size, (lower, upper), is_plain = estimator.size, estimator.is_size, estimator.size_bounds, outset.is_plain
    centre, reach = estimator.space.centre[size], estimator.space.reach[size]
    unit = jnp.where(is_plain, 1.0, STRIDE)
    first = jnp.where(is_plain, outset.point, estimator.sized(outset.point, outset.level + outset.hop))

    def evaluate(steps: Point, memory: tuple[_Tangent, Scalar]) -> tuple[Scalar, Point, tuple[_Tangent, Scalar]]:
        (last, measured), wanted = memory, first + unit * steps
        angle = wanted[size] / reach
        known = jnp.where(is_plain, estimator.sized(wanted, centre + reach * jnp.sin(angle)), last.point)
        tangent, ((value, measure), slopes) = _reach(estimator, probe, wanted, last._replace(point=known), is_plain)
        at, gradient = tangent.point[size], slopes @ _jacobian(estimator, tangent)
        held_by_bound = ((at >= upper) & (slopes[size] < 0)) | ((at <= lower) & (slopes[size] > 0))
        gradient = jnp.where(held_by_bound, jnp.where(is_size, 0.0, slopes), gradient)
        miss = wanted[size] - tangent.level
        reached = (jnp.abs(miss) < 1e-3) | (at >= upper) | (at <= lower)
        on_biomass = jnp.where(reached, value + gradient[size] * miss, np.inf), STRIDE * gradient
        value, gradient = either(is_plain, (value, slopes * jnp.where(is_size, jnp.cos(angle), 1.0)), on_biomass)
        return value, gradient, (tangent, jnp.where(jnp.isnan(measured), measure, measured))

    unknown = _Tangent(outset.point, outset.level, jnp.asarray(is_size, float)), jnp.array(np.nan, float)
    found, (tangent, measured) = descend_remembering(
        evaluate, jnp.zeros_like(first), unknown, outset.inverse_hessian / unit**2, *_limits(outset, unit)
    )
    plain = _plain_minimum(found, first + found.point, outset.tolerance)
    return either(is_plain, plain, _minimum_on_biomass(estimator, found, tangent)), measured


def _minimum_on_biomass(estimator: Estimator, found: Descent, tangent: _Tangent) -> Minimum:
    """In the plain coordinates."""
    # Rounding in a very sensitive history can stall a descent, with next to nothing left to gain.
    steepest, to_gain = jnp.abs(found.gradient).max(), found.gradient @ found.inverse_hessian @ found.gradient / 2
    converged = jnp.isfinite(found.value) & (steepest < STRIDE * jnp.where(to_gain < NEGLIGIBLE, 1.0, TOLERANCE))
    centre, reach = estimator.space.centre[estimator.size], estimator.space.reach[estimator.size]
    sine = jnp.clip((tangent.point[estimator.size] - centre) / reach, -1, 1)
    cosine = jnp.where(estimator.is_size, jnp.sqrt(jnp.maximum(1 - sine**2, 0.01)), 1.0)
    to_plain = STRIDE * _jacobian(estimator, tangent) / cosine[:, None]
    point = estimator.sized(tangent.point, reach * jnp.arcsin(sine))
    return Minimum(point, found.value, to_plain @ found.inverse_hessian @ to_plain.T, converged)
