"""Gather the surveys of all tuning files, and make sure that none would be fitted twice."""

from itertools import combinations
from pathlib import Path

import numpy as np

from hakejax.errors import InputError
from hakejax.importers.lowestoft.files import Survey, read_surveys
from hakejax.importers.tokens import shown

_LEAST_REPEATED = 3  # values; fewer could agree by chance


def _observations(survey: Survey) -> dict[tuple[int, int], float]:
    seen = np.argwhere(np.isfinite(survey.values) & (survey.values > 0))
    return {(survey.years[row], survey.ages[column]): survey.values[row, column] for row, column in seen}


def _repeats(first: Survey, second: Survey) -> bool:
    """Whether most of what the two have for the same years and ages is the same."""
    ours, theirs = _observations(first), _observations(second)
    same = [np.isclose(ours[cell], theirs[cell], rtol=1e-4, atol=0) for cell in ours.keys() & theirs.keys()]
    return int(sum(same)) >= max(_LEAST_REPEATED, len(same) / 2)


def _namesakes(first: Survey, second: Survey) -> bool:
    overlap = np.isin(first.years, second.years).any() and np.isin(first.ages, second.ages).any()
    return bool(overlap) and first.name.casefold().split() == second.name.casefold().split()


def read_tuning(paths: list[Path], notes: list[str]) -> list[Survey]:
    """The surveys in the order of their files. An old copy of a file beside the new one is refused."""
    found = [(path, survey) for path in paths for survey in read_surveys(path, notes)]
    for (path, survey), (other_path, other) in combinations(found, 2):
        if path != other_path and (_namesakes(survey, other) or _repeats(survey, other)):
            raise InputError(
                f"{other_path}: both this and {path.name} hold the survey '{shown(survey.name)}', which would be "
                "fitted twice. Move the copy that is not wanted out of the folder."
            )
        if _repeats(survey, other):
            notes.append(
                f"In {shown(path.name)}, '{shown(survey.name)}' and '{shown(other.name)}' hold the same values. "
                "Both are fitted, so those data count twice."
            )
    if len(paths) > 1:
        notes.append(f"The surveys of all these files are fitted: {', '.join(shown(path.name) for path in paths)}.")
    return [survey for _, survey in found]
