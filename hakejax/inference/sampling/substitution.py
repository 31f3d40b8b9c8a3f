"""Sample a fished-down stock's mean log biomass in place of its K.

Such a stock only just survives its catches. Given everything else its K is then known to a few parts in ten thousand,
along a curved sheet beside a cliff, where NUTS diverges. Its biomass over the years of the indices has no such shape.
So the coordinate is K's own plus the mean log depletion, and K is solved for. That is one to one unless a larger stock
can end up with less biomass.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from hakejax.kernels.dynamics import total
from hakejax.kernels.history import run_history
from hakejax.models.age.model import AgeModel
from hakejax.models.base import AssessmentModel
from hakejax.models.likelihoods.indices import Blocks
from hakejax.models.production import ProductionModel

ByStock = Float[Array, " stock"]
Point = Float[Array, " n"]
Change = Callable[[Point], ByStock]  # each entry depends on no other stock's K
_TOLERANCE, _NUDGE = 1e-8, 1e-4
_REACH = 2.0  # the gap rises at least half as fast as the move, which brackets its zero
_MOST_STEPS = 60


def mean_log_depletion(model: AssessmentModel, values: Blocks) -> ByStock:
    if isinstance(model, AgeModel):
        population = model.population(values, model.schedules(values))
        biomass = total(run_history(population, model.fleets.catch).numbers * population.years.fecundity)
    else:
        assert isinstance(model, ProductionModel)
        biomass = model.run(values)[1][:, None]
    return jnp.log(biomass[model.indices.window] + 1e-100).mean(axis=0) - jnp.log(values["K"])


class _Search(NamedTuple):
    move: ByStock
    gap: ByStock
    low: ByStock
    high: ByStock
    slopes: Float[Array, "stock n"]  # of the gap, at `move`
    further: Float[Array, "stock n"]  # the same a little further on
    settled: Array
    done: Array
    steps: Array


def solve(change: Change, point: Point, scales: Float[Array, "stock n"]) -> tuple[Point, Float[Array, ""]]:
    """Move along `scales` by minus the `change` at the end of the move. Also the log of that map's Jacobian.

    Newton's method, which halves the bracket whenever a step would leave it or is slow; NaN if it fails. The Jacobian's
    own derivative is a difference, from one more turn of the same loop: a second derivative of the history would take
    minutes to compile. NUTS needs only the density to be exact, and it is.
    """
    fixed = jax.lax.stop_gradient(point)

    def own(slopes: Array) -> ByStock:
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
