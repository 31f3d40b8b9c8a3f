"""Carry over a Stock Synthesis model's discards, mean body sizes and mean sizes at age."""

from typing import Any

import numpy as np

from hakejax.importers.draft import HIGH, LOW, Rows, Settings, spans
from hakejax.importers.ss3.data_file import Ss3Fleet
from hakejax.importers.ss3.samples import ageing_errors, is_lost, part_of
from hakejax.importers.ss3.selectivity import Selectivities
from hakejax.importers.ss3.source import BODY_SIZE, DISCARDS, SIZE_AT_AGE, Source
from hakejax.inputs.tables.records import Floats

_FRACTION, _NUMBERS = 2, 3
_WITH_SD, _LOGNORMAL, _TRUNCATED = -1, -2, -3
_LEAST_ERROR = 0.001


def _add(source: Source, fleet: Ss3Fleet, component: int, settings: Settings, table: Rows) -> None:
    draft, name = source.draft, source.names[fleet.number]
    if "use" in (weight := source.weighted(component, fleet.number)):
        what = settings["of"].replace("_", " ")
        draft.note(f"The source gives no weight to the data on {what} of '{name}', which are left out.", LOW)
        return
    name = draft.new_name("_".join([name, *filter(None, [settings.get("part")]), settings["of"]]), "data")
    draft.table(name, table)
    draft.sections.setdefault("measurements", {})[name] = settings | weight


def _periods(source: Source, fleet: Ss3Fleet, rows: Floats) -> list[list[Any]]:
    """The first and last year of each row, which differ if it stands for a super-period."""
    everything = source.data.discards[np.abs(source.data.discards[:, 2]) == fleet.number]
    marked = everything[everything[:, 1] < 0, 0].clip(*source.draft.years[[0, -1]])
    periods = [[first, last] for first, last in zip(marked[::2], marked[1::2], strict=False)]
    if periods:
        source.draft.note(f"In a super-period, the discards of '{source.names[fleet.number]}' weigh its years equally.")
    return [next((span for span in periods if span[0] <= year <= span[1]), [year, year]) for year in rows[:, 0]]


def add_discards(source: Source, fleet: Ss3Fleet) -> None:
    name, rows = source.names[fleet.number], source.fitted(source.data.discards, fleet, "discards")
    if not len(rows := rows[rows[:, 3] >= 0]):
        return
    if "retention" not in source.draft.fleets.get(name, {}) or fleet.number not in source.data.discard_kinds:
        source.leave_out(f"The discards of '{name}', which has no catch that it sorts, are")
        return
    fished = source.draft.years[source.draft.catch[name] > 0]
    idle = np.array([not np.isin(fished, range(int(a), int(b) + 1)).any() for a, b in _periods(source, fleet, rows)])
    if idle.any():
        years = spans(rows[idle, 0])
        source.draft.note(f"'{name}' has no catch in {years}, so its discards then are unused, as in the source.", LOW)
    if not len(rows := rows[~idle]):
        return
    if source.data.seasons > 1:
        source.draft.note(f"Each season's discards of '{name}' are compared with the whole year's.", HIGH)
    units, kind = source.data.discard_kinds[fleet.number]
    errors = np.where(rows[:, 4] > 0, rows[:, 4], _LEAST_ERROR) * (1 if kind in (_WITH_SD, _LOGNORMAL) else rows[:, 3])
    errors = np.maximum(errors + source.control.adjustments.get((2, fleet.number), 0.0), _LEAST_ERROR)
    counted = "discarded_numbers" if units == _NUMBERS or fleet.in_numbers else "discards"
    settings: Settings = {"of": "discarded_fraction" if units == _FRACTION else counted, "fleet": name}
    if kind > 0:
        settings |= {"distribution": "student_t", "degrees_of_freedom": kind}
    elif kind < _WITH_SD:
        settings["distribution"] = "truncated_normal" if kind == _TRUNCATED else "lognormal"
    table = np.column_stack([_periods(source, fleet, rows), rows[:, 3], errors]).tolist()
    table = [["year", "until", "value", "cv" if kind == _LOGNORMAL else "se"], *table]
    has_periods = any(row[0] != row[1] for row in table[1:])
    _add(source, fleet, DISCARDS, settings, table if has_periods else [[row[0], *row[2:]] for row in table])


def _grouped(
    source: Source, fleet: Ss3Fleet, rows: Floats, partitions: Floats, is_weight: np.ndarray
) -> dict[Any, Floats]:
    """By part of the catch, time of year, and whether they are weights."""
    kinds = list(zip(partitions, (source.timing(fleet, month) for month in rows[:, 1]), is_weight, strict=True))
    return {kind: rows[[other == kind for other in kinds]] for kind in dict.fromkeys(kinds)}


def add_body_sizes(source: Source, fleet: Ss3Fleet, selectivities: Selectivities) -> None:
    rows = source.fitted(source.data.body_sizes, fleet, "mean body sizes")
    rows, freedom = rows[rows[:, 5] > 0], source.data.body_freedom
    for (partition, timing, is_weight), own in _grouped(source, fleet, rows, rows[:, 3], rows[:, 4] == 2).items():
        if is_lost(source, fleet, partition, selectivities):
            continue
        errors = own[:, 6] + source.control.adjustments.get((3, fleet.number), 0.0)
        table = np.column_stack([own[:, 0], own[:, 5], np.where(errors > 0, errors, _LEAST_ERROR)]).tolist()
        settings = {"of": "mean_weight" if is_weight else "mean_length"} | part_of(source, fleet, partition)
        settings |= source.view(fleet, timing, selectivities.of(fleet.number, partition))
        settings |= {"distribution": "student_t", "degrees_of_freedom": freedom} if freedom else {}
        _add(source, fleet, BODY_SIZE, settings, [["year", "value", "cv"], *table])


def add_sizes_at_age(source: Source, fleet: Ss3Fleet, selectivities: Selectivities) -> None:
    """As in the source, the first half of a row is of females and the second of males, whatever its code for sex."""
    rows, bins = source.fitted(source.data.sizes_at_age, fleet, "mean sizes at age"), source.data.age_samples.bins
    factor = source.control.adjustments.get((6, fleet.number), 1.0)
    sexes = source.sexes if len(source.sexes) == 2 else ["combined"]
    for (partition, timing, is_weight), own in _grouped(source, fleet, rows, rows[:, 4], rows[:, 5] < 0).items():
        table = [
            [row[0], sexes[sex], f"method_{abs(row[5]):.0f}", bins[age], sizes[sex, age], factor * counts[sex, age]]
            for row in own
            for sizes, counts in [row[7:].reshape(2, len(sexes), -1)]
            for sex, age in np.argwhere((sizes > 0) & (factor * counts > 0))
        ]
        if table and not is_lost(source, fleet, partition, selectivities):
            settings = {"of": "weight_at_age" if is_weight else "length_at_age"} | part_of(source, fleet, partition)
            settings |= source.view(fleet, timing, selectivities.of(fleet.number, partition))
            settings |= {"ageing_errors": ageing_errors(source), "bins": bins.tolist()}
            header = ["year", "sex", "method", "age", "value", "sample_size"]
            _add(source, fleet, SIZE_AT_AGE, settings, [header, *table])
