"""The Laplace approximation, which integrates the deviations out so that their spread can be estimated.

Its gradient needs third derivatives. Second differences of the compiled gradient give them, so it compiles nothing.
"""

import numpy as np
from scipy import linalg, optimize

from hakejax.inference.optimise.search import Minimum, Surface
from hakejax.inputs.tables.records import Floats

_STEP = 3e-3  # in posterior standard deviations of the deviations
_OUTER_STEP = 1e-3
_INNER_TOLERANCE = 1e-9
_TOLERANCE, CONVERGED = 1e-4, 2e-3
_IMPOSSIBLE = 1e10


class Laplace:
    """The marginal objective over `surface`'s free coordinates that are not `random`."""

    def __init__(self, surface: Surface, random: np.ndarray, point: Floats) -> None:
        self._joint, self._inner = surface, Surface(surface.objective, surface.problem, random)
        self._random, self._outer = random, surface.free & ~random
        self.point, self.evaluations = point.copy(), 0
        self._inverse = self._inner.preconditioner(self._inner.hessian(point), 1e-3)

    def marginal(self, outer: Floats) -> tuple[float, Floats]:
        """The value and gradient. Leaves `point` at the deviations' best values."""
        random, start = self._random, self.point.copy()
        start[self._outer] = outer
        found = self._inner.minimise(start, self._inverse, _INNER_TOLERANCE)
        rows = self._inner.gradient_slopes(found.point)
        curvatures, directions = np.linalg.eigh(np.nan_to_num(rows[:, random] + rows[:, random].T) / 2)
        self.evaluations += found.evaluations + 4 * len(rows)
        if not found.converged or curvatures.min() <= 0:
            return _IMPOSSIBLE, np.zeros_like(outer)
        spread = np.zeros((len(rows), len(start)))
        spread[:, random] = (directions / np.sqrt(curvatures)).T
        self.point, self._inverse = found.point, spread.T @ spread
        gradients = self._inner.evaluate(
            found.point + _STEP * np.concatenate([0 * spread[:1], spread, -spread])
        ).gradient
        volume_slope = (gradients[1:] - gradients[0]).sum(axis=0) / (2 * _STEP**2)
        following = -(self._inverse[:, random] @ rows).T @ volume_slope  # the deviations move with the parameters
        return found.value + np.log(curvatures).sum() / 2, (gradients[0] + volume_slope + following)[self._outer]

    def _absorbed(self, joint: Floats) -> Floats:
        """How much of the parameters' curvature the deviations take up."""
        cross = joint[np.ix_(self._random, self._outer)]
        return cross.T @ linalg.solve(joint[np.ix_(self._random, self._random)], cross, assume_a="sym")

    def minimise(self) -> Minimum:
        value, steepest = self.marginal(self.point[self._outer])[0], 0.0
        for _ in range(4 if self._outer.any() else 0):
            curvatures, directions = np.linalg.eigh(self._marginal_hessian())
            scale = directions / np.sqrt(np.maximum(np.abs(curvatures), 0.1))
            origin = self.point[self._outer]

            def scaled(step: Floats, origin: Floats = origin, scale: Floats = scale) -> tuple[float, Floats]:
                value, gradient = self.marginal(origin + scale @ step)
                return value, scale.T @ gradient

            settings = {"gtol": _TOLERANCE / 10, "maxiter": 100}
            step = optimize.minimize(scaled, np.zeros(len(origin)), jac=True, method="BFGS", options=settings).x
            value, gradient = scaled(step)
            steepest = float(np.abs(gradient).max()) if value < _IMPOSSIBLE else np.inf
            if steepest < _TOLERANCE:
                break
        return Minimum(self.point, value, steepest, self.evaluations, CONVERGED)

    def _marginal_hessian(self) -> Floats:
        point, steps = self.point, _OUTER_STEP * np.eye(int(self._outer.sum()))
        outer = point[self._outer]
        rows = np.array([self.marginal(outer + step)[1] - self.marginal(outer - step)[1] for step in steps])
        self.point = point
        return (rows + rows.T).reshape(steps.shape) / (4 * _OUTER_STEP)

    def hessian(self) -> Floats:
        """A joint Hessian whose inverse has the marginal covariance of the parameters, as TMB's `sdreport` has."""
        joint = self._joint.hessian(self.point)
        joint[np.ix_(self._outer, self._outer)] = self._marginal_hessian() + self._absorbed(joint)
        return joint
