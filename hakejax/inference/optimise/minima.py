"""Find the lowest of several minima, by looking where the model says that others are apt to be."""

from dataclasses import replace

import numpy as np

from hakejax.inference.optimise.phases import through_early_phases
from hakejax.inference.optimise.search import ABOUT_EQUAL, Minimum, Surface
from hakejax.inference.optimise.space import Space
from hakejax.inputs.model.parameters import Parameters
from hakejax.inputs.tables.records import Floats
from hakejax.models.traits import Move, Traits, Valley

_ROUGH = 1e-2  # the gradient at which one minimum is told from another
_BETTER = 1e-2
_LOOKS = 4
_MOST_DESCENTS, _WITHIN_REACH, _DIP_BONUS = 5, 20.0, 10.0  # from a valley's profile; the last two are in -lnL
_SAME_PLACE = 0.01  # in working values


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
    settled = replace(settled, evaluations=evaluations + settled.evaluations)
    valley = traits.valley(parameters, space.natural_at(space.working_at(settled.point))[: len(free)])
    return settled if valley is None else _lowest_in_valley(surface, space, valley, settled)


def _lowest_in_valley(surface: Surface, space: Space, valley: Valley, known: Minimum) -> Minimum:
    """Profile the valley, and descend from its dips and its lowest places. The known minimum wins a tie."""
    places, trials, _ = valley.starts.shape
    starts = space.point_at(np.array([space.working_of(start) for place in valley.starts for start in place]))
    values = np.nan_to_num(surface.evaluate(starts).value, nan=np.inf).reshape(places, trials)
    across = surface.free & (np.arange(len(surface.free)) != valley.along)
    chosen = starts[trials * np.arange(places) + values.argmin(axis=1)]
    floor = surface.descend(chosen, 0.003 * np.diag(across), 100 + 4 * int(across.sum()), _ROUGH)
    profile = np.nan_to_num(floor.value, nan=np.inf)
    beside = np.pad(profile, 1, constant_values=np.inf)
    promise = profile - _DIP_BONUS * ((profile <= beside[:-2]) & (profile <= beside[2:]))
    promising = [k for k in promise.argsort() if promise[k] < profile.min() + _WITHIN_REACH - _DIP_BONUS]
    found = [surface.minimise(floor.point[place]) for place in promising[:_MOST_DESCENTS]]
    evaluations = len(starts) + int(floor.evaluations.sum()) + sum(one.evaluations for one in (known, *found))
    best, minima = known, sorted((one for one in found if np.isfinite(one.value)), key=lambda one: one.value)
    for one in minima:
        margin = _BETTER * (int(best.converged) - int(one.converged)) + _BETTER / 10
        if not best.value <= one.value + margin:
            best = one

    def is_rival(one: Minimum) -> bool:
        apart = np.abs(space.working_at(one.point) - space.working_at(best.point)).max()
        return one.converged and one.value < best.value + ABOUT_EQUAL and apart > _SAME_PLACE

    rivals = sorted(filter(is_rival, (known, *minima)), key=lambda one: one.value)
    return replace(best, evaluations=evaluations, rivals=tuple(rivals))
