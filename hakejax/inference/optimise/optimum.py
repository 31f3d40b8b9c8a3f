"""Find a model's best fit from any start."""

from dataclasses import dataclass
from functools import cached_property

import equinox as eqx
import numpy as np
from jaxtyping import Array, Float

from hakejax.inference.method import method_for
from hakejax.inference.optimise.search import Minimum, Surface
from hakejax.inference.optimise.space import Space
from hakejax.inputs.model.parameters import Parameter
from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.tables.records import Floats
from hakejax.models.base import AssessmentModel
from hakejax.models.build import build_model
from hakejax.models.kinds import traits_of
from hakejax.models.traits import in_blocks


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


def variances(inputs: ModelInputs, model: AssessmentModel, space: Space) -> np.ndarray:
    """Which coordinates of the space are parameters of the deviations' distribution."""
    marks = in_blocks(inputs.parameters, *traits_of(model).variance_blocks())
    return np.pad(marks, (0, len(space.unit) - len(marks)))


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
        return bool(variances(self.inputs, self.model, self.space).any())


def find_optimum(
    inputs: ModelInputs,
    *,
    like: Optimum | None = None,
    start: dict[str, float] | None = None,
    model: AssessmentModel | None = None,
) -> Optimum:
    """`like` lends its compilation. `start` replaces the starts that it names; `model` replaces the data."""
    model = model or build_model(inputs, like.model if like else None)
    return method_for(model).optimum(inputs, model, like, start or {})
