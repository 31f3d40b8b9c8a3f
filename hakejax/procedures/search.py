"""Search a refitted model for its lowest minimum, inside compiled code and from the data alone.

A stock that has long been fished is so sensitive to K that the likelihood is a curved valley, often a millionth of K
wide, with several minima along it. So the search first profiles the valley over resilience (r or h), and then descends
from its lowest places with recent biomass in place of K as a coordinate, which makes the valley wide and straight.
"""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from hakejax.inference.optimise.bfgs import descend_remembering
from hakejax.models.base import Comparison
from hakejax.models.production import ProductionModel
from hakejax.procedures.base import Scalar
from hakejax.procedures.estimator import Estimator, Point
from hakejax.runtime.lanes import map_lanes

_Scalars = tuple[Scalar, Scalar, Scalar]

TOLERANCE = 1e-4  # the gradient at which a descent stops
_NEGLIGIBLE = 1e-5  # in -lnL
_MOST_EVALUATIONS = 150
_HALVINGS = 26  # of the range of K, to find the least that can supply the catches
_RISES = np.append(0.0, 0.12 * 1.22 ** np.arange(13))  # in log biomass, from one K of a profile to the next
_MOST_DESCENTS, _WITHIN_REACH, _DIP_BONUS = 3, 20.0, 10.0  # the last two are in -lnL
_HOP = 0.5  # in log biomass, to where a minimum with much the same resilience may lie
_SAME_PLACE = 0.01
_UNCHECKED_STEP = 1e-3  # a last step this short is taken without another evaluation
_MOST_CORRECTIONS = 60
_STRIDE = 0.1  # the longest step of a descent, which must not leap over a minimum


class Minimum(eqx.Module):
    point: Point
    nll: Scalar
    inverse_hessian: Float[Array, "free free"]
    converged: Bool[Array, ""]


class _Tangent(NamedTuple):
    """A point, its recent log biomass, and the gradient of that."""

    point: Point
    level: Scalar
    slopes: Point


def descend_from(
    estimator: Estimator,
    start: Point,
    inverse_hessian: Array,
    most_evaluations: int,
    tolerance: float = TOLERANCE,
    measure: Callable[[Comparison], Scalar] = lambda _: jnp.zeros(()),
) -> tuple[Minimum, Scalar]:
    """In the plain coordinates. Also `measure` of the fit at `start`, which so needs no evaluation of its own."""

    def evaluate(point: Point, measured: Scalar) -> tuple[Scalar, Point, Scalar]:
        (value, comparison), gradient = jax.value_and_grad(estimator.compare, has_aux=True)(point)
        return value, gradient, jnp.where(jnp.isnan(measured), measure(comparison), measured)

    unmeasured = jnp.array(np.nan, float)
    found, measured = descend_remembering(evaluate, start, unmeasured, inverse_hessian, tolerance, most_evaluations)
    steepest, last_step = jnp.abs(found.gradient).max(), found.inverse_hessian @ found.gradient
    is_short = (steepest <= tolerance) & (jnp.abs(last_step).max() < _UNCHECKED_STEP)
    point, converged = found.point - jnp.where(is_short, last_step, 0.0), is_short | (steepest <= TOLERANCE)
    return Minimum(point, found.value, found.inverse_hessian, converged), measured


def two_lowest_minima(estimator: Estimator, starts: Float[Array, "start free"]) -> tuple[Minimum, Minimum]:
    """`starts` differ in resilience, in rising order. If there is no second minimum, its -lnL is infinite."""
    searched = estimator if estimator.size is None else _with_unbounded_size(estimator)
    points, profile = _profile(searched, starts)
    beside = jnp.pad(profile, 1, constant_values=np.inf)
    promise = profile - _DIP_BONUS * ((profile <= beside[:-2]) & (profile <= beside[2:]))
    rank = ((promise[None] < promise[:, None]) | ((promise[None] == promise[:, None]) & _earlier(len(starts)))).sum(1)
    count = jnp.clip((promise < profile.min() + _WITHIN_REACH - _DIP_BONUS).sum(), 1, _MOST_DESCENTS)

    def descend_next(number: Array, lowest: tuple[Minimum, Minimum]) -> tuple[Minimum, Minimum]:
        start = jnp.where((rank == jnp.where(number < count, number, 0))[:, None], points, 0.0).sum(axis=0)
        hop = _HOP * (1.0 * (number == count) - (number > count))
        if estimator.size is None:
            found, _ = descend_from(estimator, start, _first_inverse(start), _MOST_EVALUATIONS)
        else:
            found = _descend_on_biomass(estimator, searched, start, hop)
        return _ranked(estimator, found, *lowest)

    none = Minimum(starts[0], jnp.array(np.inf), _first_inverse(starts[0]), jnp.array(False))
    return jax.lax.fori_loop(0, count + 2 * (estimator.size is not None), descend_next, (none, none))


def _earlier(count: int) -> np.ndarray:
    return np.tri(count, k=-1, dtype=bool)


def _first_inverse(start: Point) -> Array:
    return 0.003 * jnp.eye(len(start))


def _either(condition: Array, first: Minimum, second: Minimum) -> Minimum:
    return jax.tree.map(lambda one, other: jnp.where(condition, one, other), first, second)


def _ranked(estimator: Estimator, found: Minimum, best: Minimum, second: Minimum) -> tuple[Minimum, Minimum]:
    new, old = (estimator.space.natural(one.point) for one in (found, best))
    elsewhere = (jnp.abs(new - old) > _SAME_PLACE * jnp.maximum(jnp.abs(new), jnp.abs(old))).any()
    # A descent that stalled in the same minimum is lower only by rounding.
    is_best = found.nll + 10 * _NEGLIGIBLE * ~found.converged < best.nll + 10 * _NEGLIGIBLE * ~best.converged
    loser = _either(is_best, best, found)
    return _either(is_best, found, best), _either(elsewhere & (loser.nll < second.nll), loser, second)


def _with_unbounded_size(estimator: Estimator) -> Estimator:
    """K's coordinate is then its working value, which the search itself keeps within bounds."""
    space = estimator.space
    bounded = space.bounded & (np.arange(len(space.unit)) != estimator.size)
    return dataclasses.replace(estimator, space=dataclasses.replace(space, bounded=bounded))


def _size_bounds(estimator: Estimator) -> tuple[Scalar, Scalar]:
    centre, reach = estimator.space.centre[estimator.size], estimator.space.reach[estimator.size]
    return centre - reach, centre + reach


def _sized(estimator: Estimator, point: Point, size: Scalar) -> Point:
    return jnp.where(np.arange(len(point)) == estimator.size, size, point)


def _profile(estimator: Estimator, starts: Array) -> tuple[Float[Array, "start free"], Float[Array, " start"]]:
    """Each start with about its best K, and about the -lnL there."""
    if estimator.size is None:
        nll = jax.lax.map(estimator.nll, starts)
        return starts, jnp.where(jnp.isnan(nll), np.inf, nll)
    if isinstance(estimator.model, ProductionModel):
        sizes, levels, nll = map_lanes(lambda number: _along_size(estimator, starts[number]), jnp.arange(len(starts)))
    else:  # an age model is seldom searched, and side by side it takes much longer to compile
        sizes, levels, nll = jax.lax.map(lambda start: _along_size(estimator, start), starts)
    size, lowest = jax.vmap(_lowest_between)(sizes, levels, jnp.where(jnp.isnan(nll), np.inf, nll))
    return jax.vmap(lambda start, size: _sized(estimator, start, size))(starts, size), lowest


def _along_size(estimator: Estimator, start: Point) -> tuple[Array, Array, Array]:
    """Values of K from the least that supplies the catches, spaced by their effect on biomass; with that and -lnL."""
    lower, upper = _size_bounds(estimator)

    def halve(bracket: tuple[Scalar, Scalar], _: None) -> tuple[tuple[Scalar, Scalar], None]:
        middle = (bracket[0] + bracket[1]) / 2
        enough = estimator.compare(_sized(estimator, start, middle))[1].penalties["collapse"] < 1e-3
        return (jnp.where(enough, bracket[0], middle), jnp.where(enough, middle, bracket[1])), None

    def climb(before: _Scalars, rise: Scalar) -> tuple[_Scalars, _Scalars]:
        size, step, last_level = before
        point = _sized(estimator, start, size)
        level = estimator.recent_log_biomass(point)
        step = jnp.where(rise > 0, jnp.minimum(step * rise / jnp.maximum(level - last_level, 1e-12), 1.5), step)
        return (jnp.minimum(size + step, upper), step, level), (size, level, estimator.nll(point))

    (too_small, least), _ = jax.lax.scan(halve, (lower, upper), length=_HALVINGS)
    return jax.lax.scan(climb, (least, least - too_small, jnp.zeros(())), jnp.asarray(_RISES))[1]


def _lowest_between(sizes: Array, levels: Array, nll: Array) -> tuple[Scalar, Scalar]:
    """From a parabola through the lowest value and its neighbours, if it has one on each side."""
    lowest = nll.argmin()
    middle = jnp.clip(lowest, 2, len(nll) - 2)
    size, level, value = (jax.lax.dynamic_slice_in_dim(values, middle - 1, 3) for values in (sizes, levels, nll))
    gaps = jnp.diff(level)
    slopes = jnp.diff(value) / gaps
    bend = (slopes[1] - slopes[0]) / gaps.sum()
    move = -(slopes[0] + bend * gaps[0]) / (2 * bend)
    vertex = size[1] + move * jnp.where(move < 0, (size[1] - size[0]) / gaps[0], (size[2] - size[1]) / gaps[1])
    usable = (lowest == middle) & (gaps > 0).all() & jnp.isfinite(vertex)
    return jnp.where(usable, vertex, sizes[lowest]), jnp.where(usable, value[1] - bend * move**2, nll[lowest])


def _tangent_at(estimator: Estimator, wanted: Point, last: _Tangent) -> _Tangent:
    """`wanted` has a log biomass in K's place. Newton's method, kept within a bracket, finds the K that gives it."""
    size, (lower, upper) = estimator.size, _size_bounds(estimator)
    target, others_moved = wanted[size], _sized(estimator, wanted - last.point, jnp.zeros(()))
    guess = last.point[size] + (target - last.level - last.slopes @ others_moved) / last.slopes[size]
    close_enough = 1e-9 + 1e-3 * jnp.maximum(jnp.abs(target - last.level), jnp.abs(others_moved).max()).clip(
        max=_STRIDE
    )

    def correct(
        search: tuple[_Tangent, Scalar, Scalar, Scalar, Array],
    ) -> tuple[_Tangent, Scalar, Scalar, Scalar, Array]:
        _, trial, low, high, count = search
        point = _sized(estimator, wanted, trial)
        level, slopes = jax.value_and_grad(estimator.recent_log_biomass)(point)
        low, high = jnp.where(level > target, low, trial), jnp.where(level > target, trial, high)
        newton = jnp.clip(trial + (target - level) / slopes[size], lower, upper)
        following = jnp.where((newton > low) & (newton < high), newton, jnp.clip((low + high) / 2, lower, upper))
        done = (jnp.abs(level - target) < close_enough) | (following == trial)
        return _Tangent(point, level, slopes), following, low, high, jnp.where(done, _MOST_CORRECTIONS, count + 1)

    first = jnp.clip(jnp.where(jnp.isfinite(guess), guess, last.point[size]), lower, upper)
    start = last, first, lower - 1, upper + 1, jnp.array(0)
    return jax.lax.while_loop(lambda search: search[-1] < _MOST_CORRECTIONS, correct, start)[0]


def _descend_on_biomass(estimator: Estimator, searched: Estimator, start: Point, hop: Scalar) -> Minimum:
    """From `start`, with `hop` added to its log biomass."""
    size, (lower, upper) = estimator.size, _size_bounds(estimator)
    is_size = np.arange(len(start)) == size

    def jacobian(tangent: _Tangent) -> Array:
        """Of the plain coordinates with respect to the new ones."""
        row = jnp.where(is_size, 1.0, -tangent.slopes) / tangent.slopes[size]
        return jnp.where(is_size[:, None], row[None], np.eye(len(start)))

    def evaluate(strides: Point, last: _Tangent) -> tuple[Scalar, Point, _Tangent]:
        wanted = first + _STRIDE * strides
        tangent = _tangent_at(searched, wanted, last)
        value, plain = jax.value_and_grad(searched.nll)(tangent.point)
        at, gradient = tangent.point[size], plain @ jacobian(tangent)
        held_by_bound = ((at >= upper) & (plain[size] < 0)) | ((at <= lower) & (plain[size] > 0))
        gradient = jnp.where(held_by_bound, jnp.where(is_size, 0.0, plain), gradient)
        miss = wanted[size] - tangent.level
        reached = (jnp.abs(miss) < 1e-3) | (at >= upper) | (at <= lower)
        return jnp.where(reached, value + gradient[size] * miss, np.inf), _STRIDE * gradient, tangent

    level = searched.recent_log_biomass(start)
    first, unknown = _sized(estimator, start, level + hop), _Tangent(start, level, 1.0 * is_size)  # type: ignore[arg-type]
    inverse, tolerance = _first_inverse(start) / _STRIDE**2, TOLERANCE * _STRIDE
    found, tangent = descend_remembering(evaluate, 0 * first, unknown, inverse, tolerance, _MOST_EVALUATIONS)
    # Rounding in a very sensitive history can stall a descent, with next to nothing left to gain.
    steepest, to_gain = jnp.abs(found.gradient).max(), found.gradient @ found.inverse_hessian @ found.gradient / 2
    converged = jnp.isfinite(found.value) & (steepest < jnp.where(to_gain < _NEGLIGIBLE, _STRIDE, tolerance))
    to_plain = _STRIDE * jacobian(tangent)
    centre, reach = (upper + lower) / 2, (upper - lower) / 2
    sine = jnp.clip((tangent.point[size] - centre) / reach, -1, 1)
    to_plain = to_plain / jnp.where(is_size, jnp.sqrt(jnp.maximum(1 - sine**2, 0.01)), 1.0)[:, None]
    point = _sized(estimator, tangent.point, reach * jnp.arcsin(sine))
    return Minimum(point, found.value, to_plain @ found.inverse_hessian @ to_plain.T, converged)
