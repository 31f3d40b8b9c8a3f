"""Find a model's best fit from any start."""

from dataclasses import dataclass, replace
from functools import cached_property

import equinox as eqx
import numpy as np
from jaxtyping import Array, Float

from hakejax.inference.optimise.search import Minimum, Surface
from hakejax.inference.optimise.space import Space, search_space
from hakejax.inputs.model.parameters import Parameter
from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.tables.records import Floats
from hakejax.models.base import AssessmentModel
from hakejax.models.build import build_model

_ROUGH = 1e-2  # the gradient at which one valley is told from another
_BETTER = 1e-2
_LOOKS = 4
Move = dict[int, float]  # new values for some of the free parameters, by their position


class Problem(eqx.Module):
    model: AssessmentModel
    space: Space


def objective(problem: Problem, point: Float[Array, " free"]) -> Float[Array, ""]:
    natural = problem.space.natural(point)
    values = problem.model.unpack(problem.space.vector(natural))
    return problem.model.compare(values).nll + problem.space.prior_nll(natural)


def surface_of(model: AssessmentModel, space: Space, free: np.ndarray | int) -> Surface:
    """Over the marked coordinates, or the first so many."""
    marks = np.arange(len(space.unit)) < free if isinstance(free, int) else free
    return Surface(objective, Problem(model, space), marks)


def marked(inputs: ModelInputs, space: Space, *blocks: str) -> np.ndarray:
    """Which coordinates of the space are parameters in these blocks of the model's vector."""
    cut = inputs.parameters.positions()
    positions = np.concatenate([cut[block].ravel() for block in blocks if block in cut] or [np.zeros(0, int)])
    return np.asarray(space.select)[positions].any(axis=0)


def spreads(inputs: ModelInputs, space: Space) -> np.ndarray:
    """The estimated parameters of the deviations' distribution. A joint maximum would put sigma_R at zero."""
    return marked(inputs, space, "sigma_r", "rho")


def deviations(inputs: ModelInputs, space: Space) -> np.ndarray:
    marks = np.array([parameter.role == "deviation" for parameter in inputs.parameters.free], bool)
    return np.pad(marks, (0, len(space.unit) - len(marks)))


@dataclass(frozen=True)
class Optimum:
    inputs: ModelInputs
    model: AssessmentModel
    space: Space
    minimum: Minimum

    @property
    def free(self) -> list[Parameter]:
        return self.inputs.parameters.free

    @cached_property
    def working(self) -> Floats:
        return self.space.working_at(self.minimum.point)

    @property
    def vector(self) -> Floats:
        return self.space.vector_at(self.working)

    @property
    def values(self) -> dict[str, float]:
        natural = self.space.natural_at(self.working)
        return {parameter.name: float(value) for parameter, value in zip(self.free, natural, strict=False)}

    @property
    def is_marginal(self) -> bool:
        return bool(spreads(self.inputs, self.space).any())


def find_optimum(
    inputs: ModelInputs,
    *,
    like: Optimum | None = None,
    start: dict[str, float] | None = None,
    model: AssessmentModel | None = None,
) -> Optimum:
    """`like` lends its compilation. `start` replaces the starts that it names; `model` replaces the data."""
    model = model or build_model(inputs, like.model if like else None)
    space, free = search_space(inputs.parameters, like.space if like else None), inputs.parameters.free
    working = space.working_of([(start or {}).get(parameter.name, parameter.value) for parameter in free])
    everything, spread = surface_of(model, space, len(free)), spreads(inputs, space)
    surface = Surface(objective, everything.problem, everything.free & ~spread)
    minimum = _best_valley(surface, space, inputs, working)
    if spread.any():
        from hakejax.inference.optimise.laplace import (
            Laplace,  # loads SciPy's optimisers, which other fits need not wait for
        )

        minimum = Laplace(everything, deviations(inputs, space), minimum.point).minimise()
    return Optimum(inputs, model, space, minimum)


def _best_valley(surface: Surface, space: Space, inputs: ModelInputs, working: Floats) -> Minimum:
    """Descend, then look in the other valleys that these models are known to have, and settle in the deepest."""
    # A start at which the stock collapses gives way to a larger K, but only for a much better fit.
    larger = np.log([1, 2, 4, 16, 64])
    starts = space.point_at(working + larger[:, None] * (space.log & marked(inputs, space, "K")))
    values = np.nan_to_num(surface.evaluate(starts).value, nan=np.inf) + 50 * larger
    best = surface.minimise(starts[values.argmin()], tolerance=_ROUGH)
    evaluations, tried = best.evaluations + len(starts), list[Move]()
    for _ in range(_LOOKS):
        here = space.working_at(best.point)
        moves = [move for move in _other_valleys(inputs, space, here) if move not in tried]
        if not moves:
            break
        tried += moves
        natural = space.natural_at(here)
        others = [space.working_of([move.get(k, value) for k, value in enumerate(natural)]) for move in moves]
        inverse = surface.preconditioner(surface.hessian(best.point), 1.0)
        found = surface.descend(space.point_at(np.array(others)), inverse, 100 + 4 * len(here), _ROUGH)
        evaluations += int(found.evaluations.sum()) + 2 * int(surface.free.sum())
        deepest = np.nan_to_num(found.value, nan=np.inf).argmin()
        if not found.value[deepest] < best.value - _BETTER:
            break
        best, tried = surface.minimise(found.point[deepest], tolerance=_ROUGH), [moves[deepest]]
        evaluations += best.evaluations
    settled = surface.minimise(best.point)
    return replace(settled, evaluations=evaluations + settled.evaluations)


def _other_valleys(inputs: ModelInputs, space: Space, here: Floats) -> list[Move]:
    """A selectivity curve can fit as a knife edge, as a gentle slope, or lying flat beyond the ages; a stock as
    resilient or not; and almost any data, poorly, as a stock so large that fishing never touched it.
    """
    free, natural = inputs.parameters.free, space.natural_at(here)
    steepness, size = marked(inputs, space, "h"), marked(inputs, space, "K")
    usual = [float(np.clip(parameter.default.start, parameter.lower, parameter.upper)) for parameter in free]
    moves = list[Move]()
    for number, parameter in enumerate(free):
        value, default, (curve, _, kind) = natural[number], parameter.default, parameter.name.rpartition(".")
        if kind == "width":
            moves.append({number: usual[number] if value < usual[number] / 3 else usual[number] / 4})
        elif kind == "midpoint" and value < default.lower + (default.upper - default.lower) / 7:
            moves.append({k: usual[k] for k, other in enumerate(free) if other.name.startswith(f"{curve}.")})
        elif steepness[number] and not 0.3 < value < 0.9:
            moves.append({number: 0.55})
        elif size[number] and value > 5 * default.start:
            moves.append(dict(enumerate(usual)) | {number: usual[number] / 2})
    return [move for move in moves if all(free[k].lower <= value <= free[k].upper for k, value in move.items())]
