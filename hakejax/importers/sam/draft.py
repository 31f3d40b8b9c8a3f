"""A state-space age model being put together by an importer."""

import numpy as np

from hakejax.importers.draft import Draft, Rows
from hakejax.importers.lowestoft.files import Quantity, Survey
from hakejax.inputs.tables.records import Integers


class StateSpaceDraft(Draft):
    """Catches are by age, so there is no table of their weight, and a table of indices only if one has no ages."""

    def __init__(self, title: str, years: Integers, ages: Integers) -> None:
        super().__init__(title, years, ages)
        del self.top["catch_equation"]

    def tables(self) -> dict[str, Rows]:
        return {
            file: rows
            for file, rows in super().tables().items()
            if file in self._tables or (file == "indices.csv" and self._observations)
        }

    def at_age(self, name: str, source: Quantity | Survey, kept: np.ndarray) -> str:
        values = source.values[:, kept].tolist()
        rows = [[year, *(v if v > 0 else "" for v in row)] for year, row in zip(source.years, values, strict=True)]
        return self.table(name, [["year", *source.ages[kept]], *rows])

    def without_ages(self, name: str, survey: Survey) -> None:
        seen = survey.values[:, 0] > 0
        for year, value in zip(survey.years[seen], survey.values[seen, 0], strict=True):
            self._observations.append([name, year, value, ""])
