"""Free the parameters in the order of their phases, as AD Model Builder does."""

import numpy as np

from hakejax.inference.optimise.search import Surface
from hakejax.inference.optimise.space import Space
from hakejax.inputs.model.parameters import Parameters
from hakejax.inputs.tables.records import Floats
from hakejax.runtime import progress

_ROUGH = 0.1  # an early phase only brings the next one near its minimum
_LEAST_CURVATURE = 10.0


def through_early_phases(surface: Surface, space: Space, parameters: Parameters, point: Floats) -> tuple[Floats, int]:
    """The point from which the last phase starts, and the evaluations that it took."""
    phases, evaluations = np.zeros(len(point), int), 0
    phases[: len(parameters.free)] = [parameter.phase for parameter in parameters.free]
    for phase in (numbers := np.unique(phases[surface.free]))[:-1]:
        partial = Surface(surface.objective, surface.problem, surface.free & (phases <= phase))
        count = int(partial.free.sum())
        with progress.task(f"Phase {phase} of {numbers[-1]}, with {count} parameters"):
            inverse = partial.preconditioner(partial.rough_hessian(point), _LEAST_CURVATURE)
            found = partial.descend(point[None], inverse, 100 + 4 * count, _ROUGH)
        evaluations += 2 * count + int(found.evaluations[0])
        if np.isfinite(found.value[0]):
            # The next phase could not move a parameter that this one has left exactly on a bound.
            point = space.point_at(space.working_at(found.point[0]))
    return point, evaluations
