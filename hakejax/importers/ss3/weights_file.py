"""Read Stock Synthesis's file of weights at age."""

import numpy as np

from hakejax.errors import InputError
from hakejax.importers.draft import spans
from hakejax.importers.ss3.data_file import Ss3Data
from hakejax.importers.tokens import Tokens, beside
from hakejax.inputs.limits import MAX_AGES
from hakejax.inputs.tables.records import Floats

START_OF_YEAR, MID_YEAR, FECUNDITY = 0, -1, -2  # in the place of a fleet's number


class WeightsAtAge:
    """Of several seasons and growth patterns, the first listed is kept."""

    def __init__(self, data: Ss3Data) -> None:
        if (path := beside(data.path, "wtatage.ss")) is None:
            raise InputError(f"{data.path.parent}: the control file calls for wtatage.ss. Put it in this folder.")
        file = Tokens(path)
        oldest = file.whole("the oldest age", 1, MAX_AGES)
        rows = file.listed(7 + oldest, "the table of weights")
        self._path, self._years = path, np.append(data.years, data.years[-1] + 1)
        self._tables: dict[tuple[int, int], Floats] = {}
        kept: dict[tuple[int, int], tuple[float, ...]] = {}
        for year, season, sex, pattern, birth, fleet, *values in rows.tolist():
            if min(values) < 0 or sex not in (1, 2) or fleet < FECUNDITY:
                raise InputError(f"{path}: the row for {year:g} has a negative weight, or no such sex or fleet.")
            listed, first = rows[rows[:, 5] == fleet, 0], max(abs(year), data.years[0])
            fills = year < 0 or (year == listed.max() and listed.min() > 0)
            for each in range(int(fleet), len(data.fleets) + 1 if season < 0 else int(fleet) + 1):
                if kept.setdefault((int(sex), each), (abs(season), pattern, birth)) == (abs(season), pattern, birth):
                    empty = np.full((len(self._years), len(data.ages)), np.nan)
                    years = self._years >= first if fills else self._years == first
                    self._tables.setdefault((int(sex), each), empty)[years] = np.array(values)[
                        data.ages.clip(0, oldest)
                    ]

    def has(self, fleet: int) -> bool:
        return (1, fleet) in self._tables

    def of(self, sex: int, fleet: int) -> Floats:
        """By year, to one past the last, and age. Sexes count from 1."""
        table = self._tables.get((sex, fleet), np.full((len(self._years), 1), np.nan))
        if (missing := np.isnan(table[:-1, 0])).any():
            raise InputError(
                f"{self._path}: sex {sex} of fleet {fleet} has no weights in {spans(self._years[:-1][missing])}. "
                "Add them; a negative year fills all later ones."
            )
        return np.vstack([table[:-1], table[-2 if np.isnan(table[-1, 0]) else -1]])
