"""Sample a size in place of a scale on which it hangs steeply, such as a fished-down stock's biomass for its K.

Given everything else such a scale is known very sharply, along a curved sheet beside a cliff, where NUTS diverges. The
size has no such shape. So the coordinate is the scale's own plus the log of the size over the scale, and the scale is
solved for. That is one to one unless a larger scale can give a smaller size.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

ByScale = Float[Array, " scale"]
Point = Float[Array, " n"]
Change = Callable[[Point], ByScale]  # each entry depends on no other scale
_TOLERANCE, _NUDGE = 1e-8, 1e-4
_REACH = 2.0  # the gap rises at least half as fast as the move, which brackets its zero
_MOST_STEPS = 60


class _Search(NamedTuple):
    move: ByScale
    gap: ByScale
    low: ByScale
    high: ByScale
    slopes: Float[Array, "scale n"]  # of the gap, at `move`
    further: Float[Array, "scale n"]  # the same a little further on
    settled: Array
    done: Array
    steps: Array


def solve(change: Change, point: Point, scales: Float[Array, "scale n"]) -> tuple[Point, Float[Array, ""]]:
    """Move along `scales` by minus the `change` at the end of the move. Also the log of that map's Jacobian.

    Newton's method, which halves the bracket whenever a step would leave it or is slow; NaN if it fails. The Jacobian's
    own derivative is a difference, from one more turn of the same loop: a second derivative of the model would take
    minutes to compile. NUTS needs only the density to be exact, and it is.
    """
    fixed = jax.lax.stop_gradient(point)

    def own(slopes: Array) -> ByScale:
        return 1 + (slopes * scales).sum(axis=1)

    def step(last: _Search) -> _Search:
        move = last.move + jnp.where(last.settled, _NUDGE / own(last.slopes), 0.0)
        slopes, value = jax.jacrev(lambda at: (change(at),) * 2, has_aux=True)(fixed + move @ scales)
        gap = move + value
        low = jnp.where(gap < 0, move, jnp.maximum(last.low, move - _REACH * gap))
        high = jnp.where(gap > 0, move, jnp.minimum(last.high, move - _REACH * gap))
        newton, close = move - gap / own(slopes), jnp.abs(gap) <= _TOLERANCE
        slow = (gap * last.gap < 0) & (jnp.abs(gap) > jnp.abs(last.gap) / 2)
        onward = jnp.where(close, move, jnp.where((low < newton) & (newton < high) & ~slow, newton, (low + high) / 2))
        searching = _Search(onward, gap, low, high, slopes, slopes, close.all(), last.done, last.steps + 1)
        finished = last._replace(further=slopes, done=last.settled)
        return jax.tree.map(lambda *both: jnp.where(last.settled, *both), finished, searching)

    zero, no = jnp.zeros(len(scales)), jnp.array(False)
    start = _Search(zero, zero, zero - jnp.inf, zero + jnp.inf, 0 * scales, 0 * scales, no, no, jnp.array(0))
    found = jax.lax.while_loop(lambda last: ~last.done & (last.steps < _MOST_STEPS), step, start)
    slope = jnp.where(found.done, own(found.slopes), jnp.nan)
    solved = point + (found.move - (found.gap + found.slopes @ (point - fixed)) / slope) @ scales
    steepening = (found.further - found.slopes) @ (solved - jax.lax.stop_gradient(solved)) / _NUDGE
    return solved, -(jnp.log(slope) + steepening).sum()
