"""Which procedures a report leads with: the few that no other beats on every count."""

import numpy as np

from hakejax.reports.mse.scores import Scores
from hakejax.results.result import Result

MOST_LEADING = 6
_TIE_BREAK = 1e-6  # so that the stock's size at the end counts only between equal risks


def merits(scores: Scores) -> np.ndarray:
    """By procedure: its catch, safety and steadiness. More is better, and the weaker stock decides.

    With more counts than these three, hardly any procedure of a large study would be dominated.
    """
    risk, size = scores.by_stock("risk").max(axis=0), scores.by_stock("final_depletion").min(axis=0)
    return np.array([scores.of("mean_catch").middle, _TIE_BREAK * size - risk, -scores.of("aav").middle]).T


def beaten_by(scores: Scores) -> dict[str, str]:
    """For each dominated procedure, an undominated one that is as good on every count, and better on one."""
    merit = merits(scores)
    is_level = np.isclose(merit[:, None], merit[None], rtol=1e-9, atol=1e-12)
    beats = ((merit[:, None] > merit[None]) | is_level).all(axis=2) & ~is_level.all(axis=2)
    beats &= ~beats.any(axis=0)[:, None]
    names = scores.procedures
    return {name: names[by.argmax()] for name, by in zip(names, beats.T, strict=True) if by.any()}


def _chosen(scores: Scores, in_force: str | None) -> list[str]:
    """The procedure in force, the best on each count, and then those that best fill the gaps in catch."""
    names, merit, beaten = scores.procedures, merits(scores), beaten_by(scores)
    if len(names) <= MOST_LEADING:
        return names
    sound = [number for number, name in enumerate(names) if name not in beaten and np.isfinite(merit[number]).all()]
    candidates = [number for number in sound if merit[number, 0] > 0] or sound
    if not candidates:
        return names[:MOST_LEADING]
    counts = [*merit.T, -scores.by_stock("risk").max(axis=0), -scores.worst_risk()]
    chosen = {names.index(in_force)} if in_force in names else set()
    chosen |= {max(candidates, key=lambda number: (count[number], merit[number, 0])) for count in counts}
    while len(chosen) < MOST_LEADING and (rest := [number for number in candidates if number not in chosen]):
        gaps = np.abs(merit[rest, :1] - merit[list(chosen), 0])
        chosen.add(rest[np.fmin.reduce(gaps, axis=1).argmax()])
    return [names[number] for number in sorted(chosen)]


def leaders_and_others(result: Result) -> tuple[Scores, Scores]:
    scores = Scores(result)
    leading = _chosen(scores, result.about["settings"].get("in_force"))
    return scores.only(leading), scores.only([name for name in scores.procedures if name not in leading])


def leaders(result: Result) -> Scores:
    return leaders_and_others(result)[0]
