"""Search a refitted model for its lowest minimum, inside compiled code and from the data alone.

A stock that has long been fished is so sensitive to K that the likelihood is a curved valley, often a millionth of K
wide, with several minima along it. So the search first profiles the valley over resilience (r or h), and then descends
from its lowest places with recent biomass in place of K as a coordinate, which makes the valley wide and straight.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from hakejax.models.production import ProductionModel
from hakejax.procedures.base import Scalar
from hakejax.procedures.descent import NEGLIGIBLE, TOLERANCE, Minimum, Outset, descend, either
from hakejax.procedures.estimator import Estimator, Point
from hakejax.procedures.probe import Measure, Probe, probe_of
from hakejax.runtime.lanes import map_lanes

_Scalars = tuple[Scalar, Scalar, Scalar]

_MOST_EVALUATIONS, _SHORT_DESCENT = 150, 15
_NEAR = 2e-3  # the gradient at which a descent that knows its curvature can take one last step and stop
_HALVINGS = 26  # of the range of K, to find the least that can supply the catches
_RISES = np.append(0.0, 0.12 * 1.22 ** np.arange(13))  # in log biomass, from one K of a profile to the next
_MOST_DESCENTS, _WITHIN_REACH, _DIP_BONUS = 3, 20.0, 10.0  # the last two are in -lnL
_HOP = 0.5  # in log biomass, to where a minimum with much the same resilience may lie
_SAME_PLACE = 0.01
_FOLLOWING = -1  # the number of the descent from the leader, which comes before the search's own


class Leader(NamedTuple):
    """Last year's best minimum. If it can be followed, and the new data's misfit is within its lead, that will do."""

    minimum: Minimum
    lead: Scalar
    misfit: Measure


class _Plan(NamedTuple):
    """The places of the profile, and the first `chosen` by rank are descended from."""

    points: Float[Array, "start free"]
    levels: Float[Array, " start"]
    rank: Int[Array, " start"]
    chosen: Int[Array, ""]


class _Progress(NamedTuple):
    number: Int[Array, ""]
    plan: _Plan
    lowest: tuple[Minimum, Minimum]
    lead: Scalar


def two_lowest_minima(
    estimator: Estimator, starts: Float[Array, "start free"], leader: Leader | None = None
) -> tuple[Minimum, Minimum, Scalar]:
    """`starts` differ in resilience, in rising order. If there is no second minimum, its -lnL is infinite.

    Also what is left of the leader's lead, which is zero if the search had to be run.
    """
    probe = probe_of(estimator, leader.misfit) if leader else probe_of(estimator)
    none = Minimum(starts[0], jnp.array(np.inf, float), _first_inverse(starts[0]), jnp.array(False))
    hops = 2 * (estimator.size is not None)

    def descend_next(progress: _Progress) -> _Progress:
        number, plan, lowest, lead = progress
        if leader is None:
            found, _ = descend(estimator, probe, _outset(estimator, probe, plan, number))
            return _Progress(number + 1, plan, _ranked(estimator, found, *lowest), lead)
        plan = jax.lax.cond(number == 0, lambda: _plan(estimator, probe, starts), lambda: plan)
        follows, last = number == _FOLLOWING, leader.minimum
        onward = Outset(True, estimator.space.off_bounds(last.point), last.inverse_hessian, _NEAR, _SHORT_DESCENT)
        found, misfit = descend(estimator, probe, either(follows, onward, _outset(estimator, probe, plan, number)))
        is_kept = follows & found.converged & (leader.lead > misfit)
        lowest = either(follows, (either(is_kept, found, none), none), _ranked(estimator, found, *lowest))
        return _Progress(number + 1, plan, lowest, jnp.where(is_kept, leader.lead - misfit, 0.0))

    def goes_on(progress: _Progress) -> Array:
        return (progress.lead == 0) & (progress.number < progress.plan.chosen + hops)

    if leader is None:
        first, plan = 0, _plan(estimator, probe, starts)
    else:
        first, plan = _FOLLOWING, _Plan(starts, jnp.zeros(len(starts)), jnp.arange(len(starts)), jnp.ones((), int))
    end = jax.lax.while_loop(goes_on, descend_next, _Progress(jnp.array(first), plan, (none, none), jnp.zeros(())))
    return *end.lowest, end.lead


def _plan(estimator: Estimator, probe: Probe, starts: Array) -> _Plan:
    points, levels, profile = _profile(estimator, probe, starts)
    beside, earlier = jnp.pad(profile, 1, constant_values=np.inf), np.tri(len(starts), k=-1, dtype=bool)
    promise = profile - _DIP_BONUS * ((profile <= beside[:-2]) & (profile <= beside[2:]))
    rank = ((promise[None] < promise[:, None]) | ((promise[None] == promise[:, None]) & earlier)).sum(axis=1)
    count = jnp.clip((promise < profile.min() + _WITHIN_REACH - _DIP_BONUS).sum(), 1, _MOST_DESCENTS)
    return _Plan(points, levels, rank, count)


def _outset(estimator: Estimator, probe: Probe, plan: _Plan, number: Array) -> Outset:
    """From each planned place in turn, and then from more and from less biomass at the best of them."""
    place = (plan.rank == jnp.where(number < plan.chosen, number, 0)).argmax()
    start, hop = plan.points[place], _HOP * (1.0 * (number == plan.chosen) - (number > plan.chosen))
    level = probe.level(start) if probe.level else plan.levels[place]
    return Outset(False, start, _first_inverse(start), TOLERANCE, _MOST_EVALUATIONS, level, hop)


def _first_inverse(start: Point) -> Array:
    return 0.003 * jnp.eye(len(start))


def _ranked(estimator: Estimator, found: Minimum, best: Minimum, second: Minimum) -> tuple[Minimum, Minimum]:
    new, old = (estimator.space.natural(one.point) for one in (found, best))
    elsewhere = (jnp.abs(new - old) > _SAME_PLACE * jnp.maximum(jnp.abs(new), jnp.abs(old))).any()
    # A descent that stalled in the same minimum is lower only by rounding.
    is_best = found.nll + 10 * NEGLIGIBLE * ~found.converged < best.nll + 10 * NEGLIGIBLE * ~best.converged
    loser = either(is_best, best, found)
    return either(is_best, found, best), either(elsewhere & (loser.nll < second.nll), loser, second)


def _profile(estimator: Estimator, probe: Probe, starts: Array) -> tuple[Array, Array, Array]:
    """Each start with about its best K, and about the level and the -lnL there."""
    if estimator.size is None:
        nll, levels = jax.lax.map(probe.nll_and_level, starts)
        return starts, levels, jnp.where(jnp.isnan(nll), np.inf, nll)

    def along_size(number: Array) -> Any:
        return _along_size(estimator, probe, starts[number])

    # An age model is seldom searched, and side by side it takes much longer to compile.
    each = map_lanes if isinstance(estimator.model, ProductionModel) else jax.lax.map
    sizes, levels, nll = each(along_size, jnp.arange(len(starts)))
    size, level, lowest = jax.vmap(_lowest_between)(sizes, levels, jnp.where(jnp.isnan(nll), np.inf, nll))
    return jax.vmap(estimator.sized)(starts, size), level, lowest


def _along_size(estimator: Estimator, probe: Probe, start: Point) -> tuple[Array, Array, Array]:
    """Values of K from the least that supplies the catches, spaced by their effect on biomass; with that and -lnL."""
    lower, upper = estimator.size_bounds

    def halve(bracket: tuple[Scalar, Scalar], _: None) -> tuple[tuple[Scalar, Scalar], None]:
        middle = (bracket[0] + bracket[1]) / 2
        enough = probe.collapse(estimator.sized(start, middle)) < 1e-3
        return (jnp.where(enough, bracket[0], middle), jnp.where(enough, middle, bracket[1])), None

    def climb(before: _Scalars, rise: Scalar) -> tuple[_Scalars, _Scalars]:
        size, step, last_level = before
        nll, level = probe.nll_and_level(estimator.sized(start, size))
        step = jnp.where(rise > 0, jnp.minimum(step * rise / jnp.maximum(level - last_level, 1e-12), 1.5), step)
        return (jnp.minimum(size + step, upper), step, level), (size, level, nll)

    (too_small, least), _ = jax.lax.scan(halve, (lower, upper), length=_HALVINGS)
    return jax.lax.scan(climb, (least, least - too_small, jnp.zeros(())), jnp.asarray(_RISES))[1]


def _lowest_between(sizes: Array, levels: Array, nll: Array) -> _Scalars:
    """K, level and -lnL, from a parabola through the lowest value and its neighbours, if it has one on each side."""
    lowest = nll.argmin()
    middle = jnp.clip(lowest, 2, len(nll) - 2)
    size, level, value = (jax.lax.dynamic_slice_in_dim(values, middle - 1, 3) for values in (sizes, levels, nll))
    gaps = jnp.diff(level)
    slopes = jnp.diff(value) / gaps
    bend = (slopes[1] - slopes[0]) / gaps.sum()
    move = -(slopes[0] + bend * gaps[0]) / (2 * bend)
    vertex = size[1] + move * jnp.where(move < 0, (size[1] - size[0]) / gaps[0], (size[2] - size[1]) / gaps[1])
    usable = (lowest == middle) & (gaps > 0).all() & jnp.isfinite(vertex)
    between = vertex, level[1] + move, value[1] - bend * move**2
    return either(usable, between, (sizes[lowest], levels[lowest], nll[lowest]))
