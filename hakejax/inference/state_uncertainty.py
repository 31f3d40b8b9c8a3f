"""The joint normal approximation of parameters and states: standard errors and draws.

The states vary about their mode, and the mode moves with the parameters (Kass and Steffey 1989).
"""

from dataclasses import dataclass

import numpy as np

from hakejax.inference.draws import Draws
from hakejax.inference.fit import Fit
from hakejax.inference.hessian import normal_draws
from hakejax.inference.optimise.banded import correlated, solve_columns
from hakejax.inference.optimise.curvature import Curvature
from hakejax.inference.optimise.optimum import Optimum
from hakejax.inference.standard_errors import StandardErrors
from hakejax.inputs.tables.records import Floats
from hakejax.models.quantities import evaluate_at, named_quantities, row_of, series_of
from hakejax.models.state_space.base import StateSpaceModel

_STEP = 1e-6


@dataclass(frozen=True, kw_only=True)
class StateCurvature(Curvature):
    slopes: Floats  # of the states' mode: by working value, year and state
    rows: Floats  # of the factor of the states' Hessian
    covariance: Floats  # of each year's states, given the parameters

    def state_noise(self, generator: np.random.Generator, count: int) -> Floats:
        """Draws about the mode, given the parameters: by draw, year and state."""
        noise = np.moveaxis(generator.standard_normal((count, *self.rows.shape[:2])), 0, -1)
        return np.moveaxis(correlated(self.rows, noise), -1, 0)


def _root(covariance: Floats) -> Floats:
    """Of a covariance matrix, or a stack of them, that may be singular."""
    variances, directions = np.linalg.eigh(covariance)
    return directions * np.sqrt(np.maximum(variances, 0.0))[..., None, :]


def _state_directions(model: StateSpaceModel, curvature: StateCurvature) -> Floats:
    """Moves of the states, by year, state and direction, whose squared effects add up to any quantity's variance.

    A quantity reads its own year's states and a few shared sums. So the first directions carry those sums, and each of
    the rest moves every year at once. Their number does not grow with the years.
    """
    shared = model.shared_states()
    with_sums = solve_columns(curvature.rows, shared)
    variances, axes = np.linalg.eigh(np.einsum("ysi,ysj->ij", shared, with_sums))
    carrying = with_sums @ (axes / np.sqrt(np.maximum(variances, 1e-14 * variances.max())))
    own = _root(curvature.covariance - carrying @ carrying.transpose(0, 2, 1))
    # Each year's sign is chosen to cancel the earlier years' effect on the sums, which then barely move.
    effects, moved = np.einsum("ysi,ysj->yij", shared, own), np.zeros((shared.shape[2], own.shape[2]))
    for year, effect in enumerate(effects):
        signs = np.where((moved * effect).sum(axis=0) > 0, -1.0, 1.0)
        own[year], moved = own[year] * signs, moved + effect * signs
    return np.concatenate([carrying, own], axis=2)


def state_standard_errors(optimum: Optimum, curvature: StateCurvature) -> StandardErrors:
    assert isinstance(optimum.model, StateSpaceModel)
    space, working, states = optimum.space, optimum.working, optimum.inputs.parameters.positions()["states"]
    determined, flat = curvature.spread.shape[1], curvature.flat_spread.shape[1]
    along = np.concatenate([curvature.spread, curvature.flat_spread], axis=1).T
    given = np.moveaxis(_state_directions(optimum.model, curvature), -1, 0)
    vectors = np.tile(optimum.vector, (1 + len(along) + len(given), 1))
    moves = vectors[1:]
    moves[: len(along)] += space.vector_at(working + _STEP * along) - space.vector_at(working)
    moves[:, states] += _STEP * np.concatenate([np.tensordot(along, curvature.slopes, 1), given])
    evaluation = evaluate_at(optimum.model, vectors)

    def standard_error(values: Floats) -> Floats:
        """NaN where a direction that the data do not determine dominates."""
        squares = ((values[1:] - values[0]) / _STEP) ** 2
        total, unknown = squares.sum(axis=0), squares[determined : determined + flat].sum(axis=0)
        return np.where(2 * unknown > total + 1e-20, np.nan, np.sqrt(total))

    named = named_quantities(optimum.inputs, vectors, evaluation)
    errors = standard_error(np.stack(list(named.values()), axis=1))
    return StandardErrors(
        {name: (float(values[0]), float(error)) for (name, values), error in zip(named.items(), errors, strict=True)},
        {name: (axes, values[0], standard_error(values)) for name, (axes, values) in series_of(evaluation).items()},
        row_of(evaluation, 0),
    )


def joint_draws(fit: Fit, count: int, seed: int) -> Draws:
    optimum, curvature = fit.optimum, fit.curvature
    assert isinstance(curvature, StateCurvature)
    states, generator = optimum.inputs.parameters.positions()["states"], np.random.default_rng([seed, 1])

    def vectors_at(working: Floats) -> Floats:
        vectors, following = (
            optimum.space.vector_at(working),
            np.tensordot(working - optimum.working, curvature.slopes, 1),
        )
        vectors[:, states] = optimum.vector[states] + following + curvature.state_noise(generator, len(working))
        return vectors

    return normal_draws(fit, count, seed, vectors_at)
