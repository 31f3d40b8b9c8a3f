"""Look at the sense of a state-space model's catches and indices."""

from collections.abc import Sequence

import numpy as np

from hakejax.inputs.model.frame import Frame
from hakejax.inputs.model.sense_of_data import check_index, warn_of_first
from hakejax.inputs.model.state_space.sources import Observed
from hakejax.inputs.neighbours import missing_value_codes, spikes, steps
from hakejax.inputs.tables.records import Series

_LONGEST_GAP = 20  # years without any data
_OTHER_UNIT = 30  # a factor on every age at once, far beyond a survey's good or bad year
_CELL_SLIP = 500  # single ages of real catches and surveys vary a hundredfold


def check_sources(frame: Frame, sources: Sequence[Observed]) -> None:
    _check_years(frame, sources)
    for source in sources:
        if source.has_ages:
            _check_at_age(frame, source)
        elif source.cv is None or not np.isnan(source.cv).any():
            cv = np.full(len(source.years), np.nan) if source.cv is None else source.cv[0]
            series = Series(source.years, source.values[0], cv, source.cv_from_se)
            check_index(frame, source.name, series, np.ones(len(cv), bool), source.cv is not None)


def _check_years(frame: Frame, sources: Sequence[Observed]) -> None:
    """The model's years stretch to hold all of the data, so a slip in one would add decades."""
    years = np.unique(np.concatenate([source.years for source in sources]))
    for at in np.flatnonzero(np.diff(years) > _LONGEST_GAP):
        stray = years[at] if at < len(years) / 2 else years[at + 1]
        file = next(source.file for source in sources if stray in source.years)
        cause = f"there are no data at all between {years[at]} and {years[at + 1]}."
        frame.warnings.append(f"{file}: {cause} Check the year {stray}.")


def _check_at_age(frame: Frame, source: Observed) -> None:
    values, subject = np.nan_to_num(source.values), f"{source.file}: '{source.name}'"
    totals = values.sum(axis=0)
    for age, by_year in zip(source.ages, values, strict=True):
        # Among many cells, a short run of nines is often a true value.
        codes = [code for code in missing_value_codes(by_year) if by_year[code.position] >= 999]
        codes = [code for code in codes if not 1 / 5 < by_year[code.position] / code.usual < 5]
        advice = "If it is a code for a missing value, leave the cell empty."
        if warn_of_first(frame, f"{subject} at age {age}", source.years, by_year, codes, advice):
            return
    found = spikes(source.years, totals, _OTHER_UNIT) or steps(source.years, totals, _OTHER_UNIT)
    if warn_of_first(frame, f"{subject}, summed over age,", source.years, totals, found, "Check that year's unit."):
        return
    for age, by_year in zip(source.ages, values, strict=True):
        found = spikes(source.years, by_year, _CELL_SLIP)
        if warn_of_first(frame, f"{subject} at age {age}", source.years, by_year, found, "Check it for a slip."):
            return
