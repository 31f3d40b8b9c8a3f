"""The years, ages and stocks that every part of a model is laid out on."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from hakejax.errors import InputError
from hakejax.inputs.model.model_file import ModelFile
from hakejax.inputs.model.parameters import Declarations
from hakejax.inputs.model.source import SourceSeries, read_source_series
from hakejax.inputs.model.value_file import ByAge
from hakejax.inputs.project import Project
from hakejax.inputs.remarks import Remarks, combined, spans
from hakejax.inputs.schema import require_known
from hakejax.inputs.tables.readers import read_at_age
from hakejax.inputs.tables.records import Floats, Integers


@dataclass
class Frame:
    """`years` runs at least one year past the catches. Data after `until` are left out, as in a retrospective peel."""

    project: Project
    spec: ModelFile
    file: str
    years: Integers
    last_catch_year: int
    until: int
    ages: Integers
    stocks: list[str]
    sexes: list[str]
    declared: Declarations
    exact_catches: bool = False  # whatever the model file says, as in a procedure's own assessment
    notes: list[str] = field(default_factory=list)  # how something was read
    warnings: list[str] = field(default_factory=list)  # input that is odd enough to be a mistake
    ignored: list[str] = field(default_factory=list)  # rows and columns that the model leaves out
    read_by_age: dict[str, tuple[str | None, Floats]] = field(default_factory=dict)  # by key, with its table's name

    @property
    def cells(self) -> tuple[int, int, int]:
        return len(self.stocks), len(self.sexes), len(self.ages)

    @property
    def length_bins(self) -> Floats:
        """Lower edges. The first bin also holds all smaller fish, and the last all larger ones."""
        grid = self.spec.lengths
        if grid is None or grid.edges:
            return np.array(grid.edges if grid else [], float)
        return np.arange(grid.first, grid.last + grid.step / 2, grid.step)

    @property
    def length_midpoints(self) -> Floats:
        """The last bin is as wide as the one before it."""
        grid, edges = self.spec.lengths, self.length_bins
        if grid and grid.edges:
            return edges + np.diff(edges, append=2 * edges[-1] - edges[-2]) / 2
        return edges + (grid.step / 2 if grid else 0.0)

    def length_time(self, timing: float) -> float:
        """The time of year whose lengths serve at this one."""
        updates = self.spec.lengths.updates if self.spec.lengths else None
        return float(np.floor(timing * updates + 1e-9) / updates) if updates else timing

    @property
    def scheduled_years(self) -> Integers:
        """The year whose biology and selectivity serve for each of `years`. A peel knows only the one after its end."""
        return self.years if self.until == self.last_catch_year else np.minimum(self.years, self.until + 1)

    def refusal(self, key: str, cause: str) -> InputError:
        return InputError(f"{self.file}, {key}: {cause}")

    def warn(self, key: str, cause: str) -> None:
        """`check` lists the warning, and every command repeats it."""
        self.warnings.append(f"{self.file}, {key}: {cause}")

    def remarks(self) -> Remarks:
        """All that was remarked of the model and of the tables read so far, each thing once."""
        return combined([*self.project._remarks.values(), Remarks(self.warnings, self.ignored, self.notes)])

    def require(self, name: str, known: Sequence[str], kind: str, key: str) -> int:
        require_known(name, list(known), kind, f"{self.file}, {key}")
        return list(known).index(name)

    def source_series(self) -> dict[str, SourceSeries]:
        """The results of the assessment that the model stands for, by stock. They are for comparison only."""
        source, years = self.spec.source, self.years[self.years <= self.last_catch_year + 1]
        return read_source_series(self.project, source, self.stocks, years) if source else {}

    def stock_key(self, stock: str) -> str:
        return "stock" if self.spec.stock else f"stocks.{stock}"

    def stock_prefix(self, stock: str) -> str:
        return f"{stock}." if len(self.stocks) > 1 else ""

    def within(self, span: Sequence[int] | None) -> np.ndarray:
        first, last = span or (self.years[0], self.years[-1])
        return (self.years >= first) & (self.years <= last)

    def check_years(self, span: Sequence[int], key: str) -> None:
        if min(span) < self.years[0] or max(span) > self.last_catch_year:
            raise self.refusal(
                key, f"{list(span)} reaches outside the catch years, {self.years[0]}-{self.last_catch_year}. Narrow it."
            )

    def check_ages(self, span: Sequence[int], key: str) -> None:
        if min(span) < self.ages[0] or max(span) > self.ages[-1]:
            raise self.refusal(key, f"{list(span)} lies outside the ages {self.ages[0]}-{self.ages[-1]}. Change it.")

    def by_age(self, given: ByAge, key: str) -> Floats:
        """Values by year and age. Years past the end of a table repeat its last row."""
        values = self._by_age(given, key)
        self.read_by_age[key] = given.table, values
        return values

    def _by_age(self, given: ByAge, key: str) -> Floats:
        first, last = self.ages[0], self.ages[-1]
        if given.values is not None:
            if len(given.values) != len(self.ages):
                cause = (
                    f"{len(given.values)} values are given. Ages {first}-{last} need {len(self.ages)}, one for each."
                )
                raise self.refusal(key, cause)
            return np.array([given.values], float)
        assert given.table is not None
        table = self.project._table(read_at_age, given.table, given.column)
        if not set(self.ages) <= set(table.ages):
            raise InputError(
                f"{given.table}: it has ages {table.ages[0]}-{table.ages[-1]}, but {key} needs {first}-{last}. "
                "Add the missing ages, or change `ages` in the model file."
            )
        if table.ages[-1] > last:
            self.ignored.append(f"{given.table}: age {last} serves for the plus group; older ages are not used.")
        if table.ages[0] < first:
            self.ignored.append(f"{given.table}: the ages below {first} are not used.")
        values = np.atleast_2d(table.values)[:, np.searchsorted(table.ages, self.ages)]
        if table.years is None:
            return values
        if table.years[0] > self.years[0] or table.years[-1] < self.last_catch_year:
            raise InputError(
                f"{given.table}: it covers {table.years[0]}-{table.years[-1]}, but the catches cover "
                f"{self.years[0]}-{self.last_catch_year}. Add a row for each missing year."
            )
        if len(early := table.years[table.years < self.years[0]]):
            self.ignored.append(f"{given.table}: the years before the first catch, {spans(early)}, are not used.")
        return values[np.minimum(self.scheduled_years, table.years[-1]) - table.years[0]]


def stack_by_year(arrays: Sequence[Floats]) -> Floats:
    """Stack on a new second axis, keeping a year axis of one only if every array has it."""
    return np.stack(np.broadcast_arrays(*arrays), axis=1)
