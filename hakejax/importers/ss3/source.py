"""A Stock Synthesis model as read, with the project that it is becoming."""

import contextlib
from functools import cached_property
from pathlib import Path

import numpy as np

from hakejax.errors import InputError
from hakejax.importers.draft import HIGH, LOW, Draft, Settings, spans
from hakejax.importers.ss3.control_file import POPE, read_control
from hakejax.importers.ss3.data_file import Ss3Fleet, read_data
from hakejax.importers.ss3.starter_file import Forecast, read_forecast, read_starter
from hakejax.importers.ss3.weights_file import WeightsAtAge
from hakejax.importers.tokens import shown
from hakejax.inputs.tables.records import Floats

# The likelihood's components, as the lambdas number them.
INDEX, DISCARDS, BODY_SIZE, LENGTHS, AGES, SIZE_FREQUENCY, SIZE_AT_AGE, CATCH, EQUILIBRIUM_CATCH = range(1, 10)
RECRUITMENT, PRIORS, DEVIATIONS, BALLPARK, REGIME = 10, 11, 12, 17, 18
_AT_ONE_TIME = 1000  # added to a month, it overrides a fleet's whole-season timing


class Source:
    def __init__(self, path: Path) -> None:
        self.starter = read_starter(path)
        self.data = data = read_data(self.starter.data)
        self.control = read_control(self.starter.control, data)
        self.weights = WeightsAtAge(data) if self.control.reads_weights else None
        self.last_data_year = int(data.years[-1]) - self.starter.years_peeled
        _, month, _, age = self.control.structure.settlements[0]
        self.settlement_time = (month - 1) / 12
        # Recruits that settle in the year after they were spawned join the model then, at the age given.
        self.recruitment_lag = max(int(age), int(data.spawning_time > 0))
        self.ages = data.ages[min(int(age), len(data.ages) - 2) :]
        self.draft = Draft(shown(data.path.resolve().parent.name), data.years, self.ages)
        self.names = {fleet.number: self.draft.new_name(fleet.name, "fleet") for fleet in data.fleets}

    @cached_property
    def forecast(self) -> Forecast | None:
        with contextlib.suppress(InputError):
            return read_forecast(self.starter, int(self.data.years[0]), int(self.data.years[-1]))
        return None

    @property
    def sexes(self) -> list[str]:
        return ["female", "male"][: abs(self.data.sexes)]

    @cached_property
    def length_edges(self) -> Floats:
        return np.maximum(self.data.population_bins, 0.001 * (self.data.population_bins == 0))

    @cached_property
    def length_midpoints(self) -> Floats:
        edges = self.length_edges
        return edges + np.diff(edges, append=2 * edges[-1] - edges[-2]) / 2

    def weight(self, component: int, fleet: int | None = None, method: int | None = None) -> float:
        """Its lambda in the last phase."""
        rows = self.control.lambdas
        rows = rows[rows[:, 2] <= self.starter.last_phase] if self.starter.last_phase > 0 else rows
        rows = rows[(rows[:, 0] == component) & (rows[:, 1] == (fleet or rows[:, 1]))]
        rows = rows if method is None else rows[rows[:, 4] == method]
        return float(rows[-1, 3]) if len(rows) else 1.0

    def weighted(self, component: int, fleet: int, method: int | None = None) -> Settings:
        weight = self.weight(component, fleet, method)
        return {} if weight == 1 else {"weight": weight} if weight > 0 else {"use": False}

    def timing(self, fleet: Ss3Fleet, month: float) -> float | None:
        """As a fraction of the year, or None for the whole of it."""
        if fleet.all_season and abs(month) < _AT_ONE_TIME and self.data.seasons == 1:
            return None
        return min(max((abs(month) % _AT_ONE_TIME - 1) / 12, 0.0), 1.0)

    def _occasion(self, row: Floats) -> tuple[int, int, int]:
        """Its year, fleet and subseason."""
        number = abs(int(row[2]))
        timing = self.timing(self.data.fleets[number - 1], row[1])
        return int(row[0]), number, int((0.5 if timing is None else timing) * self.data.subseasons + 1e-9)

    @cached_property
    def _months(self) -> dict[tuple[int, int, int], float]:
        """All of a fleet's data in one subseason take the month of the first that the source reads, fitted or not."""
        data, months = self.data, dict[tuple[int, int, int], float]()
        tables = [data.indices, data.discards, data.body_sizes, data.lengths.rows, data.age_samples.rows]
        for rows in [*tables, data.sizes_at_age, *(method.samples.rows for method in data.size_frequencies)]:
            for row in rows[np.isin(np.abs(rows[:, 2]), list(self.names))]:
                months.setdefault(self._occasion(row), abs(row[1]))
        return months

    def fitted(self, rows: Floats, fleet: Ss3Fleet, what: str) -> Floats:
        """Of rows that start with year, month and fleet: this fleet's that the source fits, in the model's years."""
        draft, name = self.draft, self.names[fleet.number]
        rows = rows[(rows[:, 2] == fleet.number) & (rows[:, 0] >= draft.years[0])]
        if self.data.seasons == 1:
            rows[:, 1] = np.copysign([self._months[self._occasion(row)] for row in rows], rows[:, 1])
        if self.starter.years_peeled:
            rows = rows[rows[:, 0] <= self.last_data_year]
        at_start = np.array([self.timing(fleet, month) == 0 for month in rows[:, 1]], bool)
        if (late := rows[:, 0] > draft.years[-1] + at_start).any():
            draft.note(f"The {what} of '{name}' in {spans(rows[late, 0])} lie past the last catch, and are not fitted.")
        if (rows[:, 1] < 0).any() and what != "discards":
            draft.note(f"The {what} of '{name}' that span a super-period are compared with their own year alone.")
        return rows[~late]

    def view(self, fleet: Ss3Fleet, timing: float | None, selectivity: str) -> Settings:
        """Which fish its data see, and when."""
        name = self.names[fleet.number]
        view: Settings = {"fleet": name} if name in self.draft.fleets else {"selectivity": selectivity}
        if timing is not None and self.control.fishing.method == POPE and 0 < timing < 1:
            self.draft.note("With Pope's equation, data from part-way through a year see the catch taken evenly.", LOW)
        return view | ({"whole_year": True} if timing is None else {"timing": timing})

    def leave_out(self, what: str) -> None:
        self.draft.note(f"{what} not carried over.", HIGH)
