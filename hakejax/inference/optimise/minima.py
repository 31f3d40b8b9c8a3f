"""Find the lowest of several minima, by looking where the model says that others are apt to be."""

from dataclasses import replace

import numpy as np

from hakejax.inference.optimise.phases import through_early_phases
from hakejax.inference.optimise.search import Minimum, Surface
from hakejax.inference.optimise.space import Space
from hakejax.inputs.model.parameters import Parameters
from hakejax.inputs.tables.records import Floats
from hakejax.models.traits import Move, Traits

_ROUGH = 1e-2  # the gradient at which one minimum is told from another
_BETTER = 1e-2
_LOOKS = 4


def lowest_minimum(surface: Surface, space: Space, traits: Traits, parameters: Parameters, given: Floats) -> Minimum:
    """`given` has a starting value for each free parameter."""
    free, offered = parameters.free, traits.starts(parameters, given)
    starts = space.point_at(np.array([space.working_of(start.values) for start in offered]))
    values = np.nan_to_num(surface.evaluate(starts).value, nan=np.inf) + [start.handicap for start in offered]
    start, evaluations = through_early_phases(surface, space, parameters, starts[values.argmin()])
    best = surface.minimise(start, tolerance=_ROUGH)
    evaluations, tried = evaluations + best.evaluations + len(starts), list[Move]()
    for _ in range(_LOOKS):
        natural = space.natural_at(space.working_at(best.point))
        moves = [
            move
            for move in traits.other_minima(parameters, natural[: len(free)])
            if move not in tried and all(free[k].lower <= value <= free[k].upper for k, value in move.items())
        ]
        if not moves:
            break
        tried += moves
        others = [space.working_of([move.get(k, value) for k, value in enumerate(natural)]) for move in moves]
        inverse = surface.preconditioner(surface.rough_hessian(best.point), 1.0)
        found = surface.descend(space.point_at(np.array(others)), inverse, 100 + 4 * len(natural), _ROUGH)
        evaluations += int(found.evaluations.sum()) + 2 * int(surface.free.sum())
        deepest = np.nan_to_num(found.value, nan=np.inf).argmin()
        if not found.value[deepest] < best.value - _BETTER:
            break
        best, tried = surface.minimise(found.point[deepest], tolerance=_ROUGH), [moves[deepest]]
        evaluations += best.evaluations
    settled = surface.minimise(best.point)
    return replace(settled, evaluations=evaluations + settled.evaluations)
