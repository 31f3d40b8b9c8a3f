"""The marginal likelihood of a model with states, searched from the host through one compiled function.

Each evaluation begins its search for the states where the last one ended.
"""

from typing import Any

import jax
import numpy as np
from jaxtyping import Array, Float

from hakejax.inference.optimise.chain_laplace import Marginal, marginal
from hakejax.inference.optimise.optimum import Problem
from hakejax.inference.optimise.search import Descents, Surface
from hakejax.inputs.tables.records import Floats
from hakejax.models.chain import Chain
from hakejax.runtime.backend import compiled
from hakejax.runtime.flags import cores
from hakejax.runtime.one_kernel import as_one_kernel
from hakejax.runtime.threads import side_by_side

TOLERANCE = 2e-5  # the largest gradient at which a search stops
EXACT = 1e-8  # the error in the states that leaves no mark on a result
_DIFFERENCE_STEP = 1e-4
_LONGEST_STEP, _SHORTEST_STEP = 1.0, 1e-10
_ROUNDING = 1e-9


def _evaluate(
    structure: Any, leaves: list[Array], point: Float[Array, " free"], states: Array, tolerance: Array
) -> Marginal:
    """The gradient is in the point and in the logs of the observations."""
    problem = jax.tree.unflatten(structure, leaves)
    model, space = problem.model, problem.space

    def chain_at(moving: tuple[Array, Array]) -> Chain:
        point, logs = moving
        return model.with_logs(logs).chain(model.unpack(space.vector(space.natural(point))))

    def work(point: Array) -> Marginal:
        found = marginal(chain_at, (point, model.observations[0]), states, tolerance)
        prior, slope = jax.value_and_grad(lambda point: space.prior_nll(space.natural(point)))(point)
        return found._replace(value=found.value + prior, gradient=(found.gradient[0] + slope, found.gradient[1]))

    return as_one_kernel(work, point, tolerance > 0)


class MarginalSurface(Surface):
    """`states` are the mode at the end of the last descent."""

    def __init__(self, problem: Problem, free: np.ndarray, states: Floats) -> None:
        self.problem, self.free, self.states = problem, np.asarray(free, bool), states
        leaves, self._structure = jax.tree.flatten(problem)
        self._leaves = jax.device_put(leaves)
        self.state_slopes = np.zeros((0, *states.shape))  # along the free coordinates, from the last Hessian

    def at(self, point: Floats, states: Floats | None = None, tolerance: float = EXACT) -> Marginal:
        """The factor, the covariance and the gradient in the observations stay on the device until they are read."""
        start = self.states if states is None else states
        found = compiled(_evaluate, (0,))(self._structure, self._leaves, point, start, tolerance)
        value, gradient = float(found.value), np.asarray(found.gradient[0])
        usable = np.isfinite(value) and np.isfinite(gradient).all()
        return found._replace(
            value=value if usable else np.inf,
            gradient=(gradient, found.gradient[1]),
            states=np.asarray(found.states) if usable else start,
        )

    def first_inverse(self) -> Floats:
        """A log standard deviation has a curvature of about one for each year that it serves."""
        return np.diag(self.free / len(self.states))

    def descend(self, starts: Floats, inverse: Floats, most: int, tolerance: float = TOLERANCE) -> Descents:
        found = [self._descend_from(start, inverse, most, tolerance) for start in starts]
        return Descents(*map(np.array, zip(*found, strict=True)))

    def _descend_from(self, point: Floats, inverse: Floats, most: int, tolerance: float) -> Descents:
        """BFGS with a backtracking line search. The states are found only as closely as the next step needs."""
        best, evaluations = self.at(point), 1
        gradient = best.gradient[0] * self.free
        step = -inverse @ gradient
        while np.isfinite(best.value) and evaluations < most:
            steepest, step = np.abs(gradient).max(), step / max(np.abs(step).max() / _LONGEST_STEP, 1.0)
            if steepest <= tolerance or np.abs(step).max() < _SHORTEST_STEP:
                break
            trial = self.at(point + step, best.states, float(np.clip(1e-3 * steepest, EXACT, 1e-2)))
            evaluations, slope = evaluations + 1, gradient @ step
            if trial.value <= best.value + 1e-4 * slope + _ROUNDING + 1e-6 * steepest**2:
                change = trial.gradient[0] * self.free - gradient
                inverse, curves_up = _learnt(inverse, step, change), step @ change > 0
                point, best, gradient = point + step, trial, gradient + change
                step = -inverse @ gradient if curves_up else 2 * step
            else:
                step = step * np.clip(-slope / (2 * (trial.value - best.value - slope)), 0.1, 0.5)
        if most > 1:
            self.states = best.states
        return Descents(point, best.value, best.gradient[0], evaluations)

    def gradient_slopes(self, point: Floats) -> Floats:
        """By forward differences, which also show how the states move."""
        here, steps = self.at(point), _DIFFERENCE_STEP * np.eye(len(point))[self.free]
        if not len(steps):
            return steps
        shares = np.array_split(point + steps, min(cores(), len(steps)))
        parts = side_by_side(lambda points: [self.at(moved, here.states) for moved in points], shares)
        moved = [one for part in parts for one in part]
        self.state_slopes = (np.array([one.states for one in moved]) - here.states) / _DIFFERENCE_STEP
        gradients = np.array([one.gradient[0] if np.isfinite(one.value) else np.nan * point for one in moved])
        return (gradients - here.gradient[0]) / _DIFFERENCE_STEP


def _learnt(inverse: Floats, moved: Floats, change: Floats) -> Floats:
    """The BFGS update. Where the surface curves downward there is nothing to learn."""
    curvature, image = moved @ change, inverse @ change
    if curvature <= 0:
        return inverse
    other = ((1 + change @ image / curvature) * moved / 2 - image) / curvature
    return inverse + np.outer(moved, other) + np.outer(other, moved)
