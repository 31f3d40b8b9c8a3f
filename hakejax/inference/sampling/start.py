"""Where chains begin, and the linear coordinates in which the posterior is roughly a standard normal."""

from typing import Any, NamedTuple

import numpy as np

from hakejax.errors import InputError
from hakejax.inference.optimise.search import Surface
from hakejax.inference.sampling.density import Posterior, posterior_of, potential, straightened, with_substitution
from hakejax.inputs.model.parameters import Parameters
from hakejax.inputs.tables.records import Floats
from hakejax.models.base import AssessmentModel
from hakejax.models.kinds import traits_of
from hakejax.models.traits import in_blocks

_LEAST_CURVATURE = 0.1
_PULLS = 0.5 ** np.arange(12)
_TRUST = 3.0  # the number of draws that the earlier coordinates count for


class Position(NamedTuple):
    point: Any
    potential: Any
    gradient: Any


def _root(hessian: Floats) -> Floats:
    curvatures, directions = np.linalg.eigh(np.nan_to_num(hessian, nan=0.0, posinf=0.0, neginf=0.0))
    return directions / np.sqrt(np.maximum(np.abs(curvatures), _LEAST_CURVATURE))


def mode_of(parameters: Parameters, model: AssessmentModel, near: Floats) -> tuple[Posterior, Floats, Floats]:
    """The posterior, its mode and a root of the covariance there.

    The deviations' spread stays where the fit put it, since the joint mode has it near zero, far from the bulk.
    """
    posterior, held = posterior_of(parameters, model, near), in_blocks(parameters, *traits_of(model).variance_blocks())
    start = posterior.point_at(near[[parameter.positions[0] for parameter in parameters.free]])
    posterior = with_substitution(posterior, parameters, start)
    surface = Surface(potential, posterior, ~held)
    mode = surface.minimise(start, tolerance=1e-3).point
    root = _root(surface.hessian(mode) + np.diag(25.0 * held))  # a first guess at a standard deviation of 0.2
    if (funnel := posterior.funnel) is not None:
        prior_variance = np.exp(2 * funnel.powers @ np.asarray(funnel.log_reference))
        posterior = posterior.with_powers(np.minimum((root**2).sum(axis=1) / prior_variance, 1.0))
    return posterior, mode, root


def starts_around(posterior: Posterior, mode: Floats, root: Floats, count: int, seed: int) -> Position:
    """Normal, with this root of a covariance; pulled in where that is far off the posterior."""
    surface = Surface(potential, posterior, np.ones(len(mode), bool))
    moves = np.random.default_rng([seed, 1]).standard_normal((count, len(mode))) @ root.T
    tried = surface.evaluate((mode + moves[:, None] * np.append(_PULLS, 0.0)[None, :, None]).reshape(-1, len(mode)))
    values = np.where(np.isfinite(tried.gradient).all(axis=1), tried.value, np.nan).reshape(count, -1)
    if not np.isfinite(values[:, -1]).all():
        raise InputError(
            "model.toml: the posterior cannot be worked out at the best fit, so sampling cannot start. "
            "Run `hakejax fit`, and act on its warnings."
        )
    chosen = values.shape[1] * np.arange(count) + (values - values[:, -1:] < 10 + 4 * len(mode)).argmax(axis=1)
    return Position(tried.point[chosen], tried.value[chosen], tried.gradient[chosen])


def _power(matrix: Floats, exponent: float) -> Floats:
    values, directions = np.linalg.eigh(matrix)
    return (directions * np.maximum(values, 1e-12) ** exponent) @ directions.T


def better_root(root: Floats, points: Floats, gradients: Floats) -> Floats:
    """A root of the geometric mean of the draws' covariance and the inverse of their gradients' covariance.

    For a normal posterior that is exact from barely more draws than dimensions, where the covariance alone is not.
    """
    moves, slopes = np.linalg.solve(root, (points - points.mean(axis=0)).T), ((gradients - gradients.mean(0)) @ root).T
    spread, steepness = ((rows @ rows.T + _TRUST * np.eye(len(root))) / len(points) for rows in (moves, slopes))
    half, inverse_half = _power(steepness, 0.5), _power(steepness, -0.5)
    return root @ _power(inverse_half @ _power(half @ spread @ half, 0.5) @ inverse_half, 0.5)


def straightened_around(
    posterior: Posterior, parameters: Parameters, transformed: Floats
) -> tuple[Posterior, Position, Floats]:
    """Learn new coordinates from rows of transformed draws: the posterior, the draws' positions in it, and a root."""
    posterior, points = straightened(posterior, parameters, transformed)
    seen = Surface(potential, posterior, np.ones(points.shape[1], bool)).evaluate(points)
    root = better_root(np.diag(np.sqrt(points.std(axis=0) / seen.gradient.std(axis=0))), points, seen.gradient)
    return posterior, Position(seen.point, seen.value, seen.gradient), root
