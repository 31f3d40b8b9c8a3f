"""Find a minimum, and its curvature, with one compiled function."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from hakejax.inference.optimise.bfgs import descend
from hakejax.inputs.tables.records import Floats
from hakejax.runtime.backend import compiled, on_cpu
from hakejax.runtime.flags import cores
from hakejax.runtime.threads import side_by_side

Objective = Callable[[Any, Float[Array, " n"]], Float[Array, ""]]

TOLERANCE = 1e-6  # the largest gradient at which a search stops
CONVERGED = 1e-4  # and the largest that still counts as a minimum
ABOUT_EQUAL = 2.0  # in -lnL: the data do not tell two such minima apart
_DIFFERENCE_STEP = 1e-7  # a depleted stock's history is so sensitive to K that 1e-5 gives CVs a seventh too small
_BATCH, _MANY = 128, 64
_WORTH_A_THREAD = 32  # evaluations
_ROUNDS, _ROUNDS_WHILE_FALLING, _EVALUATIONS_PER_PARAMETER = 8, 60, 15


class Descents(NamedTuple):
    point: Any
    value: Any
    gradient: Any
    evaluations: Any


def descend_each(
    objective: Objective, problem: Any, starts: Array, inverse: Array, settings: Float[Array, " 3"]
) -> Descents:
    """From each of the first `settings[0]` starts: in turn on a CPU, where that runs as one kernel, else together."""
    count, tolerance, most = settings

    def from_start(start: Array) -> Descents:
        found = descend(jax.value_and_grad(lambda point: objective(problem, point)), start, inverse, tolerance, most)
        return Descents(found.point, found.value, found.gradient, found.evaluations)

    if not on_cpu():
        return jax.vmap(from_start)(starts)

    def add(row: Array, found: Descents) -> Descents:
        one = from_start(starts[row])
        return jax.tree.map(lambda rows, new: jax.lax.dynamic_update_index_in_dim(rows, new, row, 0), found, one)

    empty = Descents(starts, starts[:, 0], starts, jnp.zeros(len(starts), int))
    return jax.lax.fori_loop(0, count.astype(int), add, empty)


@dataclass(frozen=True)
class Minimum:
    point: Floats
    value: float
    steepest: float  # the largest entry of the gradient
    evaluations: int
    acceptable: float = CONVERGED
    on_corner: bool = False  # the gradient jumps here, and `steepest` is the least that the sides average to
    rivals: tuple["Minimum", ...] = ()  # other minima that fit about as well, the best first

    @property
    def converged(self) -> bool:
        return bool(np.isfinite(self.value) and self.steepest < self.acceptable)


class Surface:
    """An objective over one problem, seen from the host. Only the coordinates marked `free` move."""

    def __init__(self, objective: Objective, problem: Any, free: np.ndarray) -> None:
        self.objective, self.problem, self.free = objective, jax.device_put(problem), np.asarray(free, bool)

    def descend(self, starts: Floats, inverse: Floats, most: int, tolerance: float = TOLERANCE) -> Descents:
        """From each row of `starts`. With `most` at one, this only evaluates them."""
        batch = min(2 * len(self.free), _BATCH)
        sharing = cores() if on_cpu() and len(starts) * most >= _WORTH_A_THREAD else 1
        each = min(batch, -(-len(starts) // sharing))

        def from_rows(first: int) -> list[Floats]:
            rows = starts[first : first + each]
            padded = np.concatenate([rows, np.repeat(rows[:1], batch - len(rows), axis=0)])
            found = compiled(descend_each, (0,))(
                self.objective, self.problem, padded, inverse, np.array([len(rows), tolerance, most])
            )
            return [np.asarray(part)[: len(rows)] for part in found]

        parts = side_by_side(from_rows, range(0, len(starts), each))
        return Descents(*(np.concatenate(part) for part in zip(*parts, strict=True)))

    def evaluate(self, points: Floats) -> Descents:
        return self.descend(points, np.zeros((len(self.free), len(self.free))), 1)

    def gradient_slopes(self, point: Floats) -> Floats:
        """How the whole gradient moves with each free coordinate, by central differences."""
        steps = _DIFFERENCE_STEP * np.eye(len(point))[self.free]
        if not len(steps):
            return steps
        above, below = np.split(self.evaluate(point + np.concatenate([steps, -steps])).gradient, 2)
        return (above - below) / (2 * _DIFFERENCE_STEP)

    def hessian(self, point: Floats) -> Floats:
        """From differences of the exact gradient, which spare a far longer compilation. Zero where not free."""
        hessian = np.zeros((len(point), len(point)))
        hessian[self.free] = self.gradient_slopes(point) * self.free
        return (hessian + hessian.T) / 2

    def rough_hessian(self, point: Floats) -> Floats:
        """Good enough to search with. With many parameters, its differences are one-sided."""
        if self.free.sum() < _MANY:
            return self.hessian(point)
        steps = np.vstack([0 * point, _DIFFERENCE_STEP * np.eye(len(point))[self.free]])
        hessian, gradients = np.zeros((len(point), len(point))), self.evaluate(point + steps).gradient
        hessian[self.free] = (gradients[1:] - gradients[0]) / _DIFFERENCE_STEP * self.free
        return (hessian + hessian.T) / 2

    def preconditioner(self, hessian: Floats, least_curvature: float) -> Floats:
        """A positive definite inverse to start BFGS from."""
        curvatures, directions = np.linalg.eigh(np.nan_to_num(hessian, nan=0.0, posinf=0.0, neginf=0.0))
        inverse = (directions / np.maximum(np.abs(curvatures), least_curvature)) @ directions.T
        return inverse * np.outer(self.free, self.free)

    def minimise(self, start: Floats, inverse: Floats | None = None, tolerance: float = TOLERANCE) -> Minimum:
        """BFGS, begun again from the true curvature whenever it stalls."""
        point, evaluations, most = start, 0, 200 + _EVALUATIONS_PER_PARAMETER * int(self.free.sum())
        value = np.inf
        for attempt in range(_ROUNDS_WHILE_FALLING):  # a narrow, curved valley can take many
            before = value
            if inverse is None:
                inverse = self.preconditioner(
                    (self.hessian if attempt else self.rough_hessian)(point), 1e-3 if attempt else 10.0
                )
                evaluations += 2 * int(self.free.sum())
            point, value, gradient, used = (part[0] for part in self.descend(point[None], inverse, most, tolerance))
            evaluations, steepest, inverse = evaluations + int(used), np.abs(gradient * self.free).max(), None
            stuck = attempt + 1 >= _ROUNDS and before - value < 1e-6
            if steepest <= tolerance or stuck or not np.isfinite(value):
                break
        if steepest > max(tolerance, CONVERGED) and np.isfinite(value):
            return Minimum(point, float(value), self._least_gradient_around(point), evaluations, on_corner=True)
        return Minimum(point, float(value), float(steepest), evaluations)

    def _least_gradient_around(self, point: Floats) -> float:
        """At a minimum on a corner no gradient is small, but some weighted mean of those around it is."""
        from scipy.optimize import nnls

        steps = _DIFFERENCE_STEP * np.eye(len(point))[self.free]
        gradients = self.evaluate(point + np.concatenate([steps, -steps])).gradient[:, self.free].T
        if not np.isfinite(gradients).all():
            return np.inf
        wanted = np.append(np.zeros(len(gradients)), 1.0)
        weights, _ = nnls(np.vstack([gradients, np.ones(gradients.shape[1])]), wanted, maxiter=100 * len(wanted))
        return float(np.abs(gradients @ weights).max() / weights.sum())
