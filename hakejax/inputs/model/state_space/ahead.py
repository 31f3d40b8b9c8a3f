"""The biology of the years after the last catch: a table's own row if it has one, and otherwise a mean of years."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hakejax.inputs.model.frame import Frame
from hakejax.inputs.model.setting import Setting
from hakejax.inputs.model.state_space.arrays import Schedules, Values
from hakejax.inputs.model.state_space.file import StateSpaceFile
from hakejax.inputs.model.value_file import ByAge
from hakejax.inputs.tables.readers import read_at_age
from hakejax.inputs.tables.records import Floats


class BiologyAhead(NamedTuple):
    """From the year after the last catch. The last year serves for all later ones."""

    schedules: Schedules
    landed_weight: Values | None  # fleet, age, year: the mass landed for each fish caught


def _ahead(frame: Frame, given: Any, key: str, span: Sequence[int], years: np.ndarray) -> Floats:
    """By age and year."""
    shape = len(years), len(frame.ages)
    if not isinstance(given, ByAge):
        return np.full(shape[::-1], 0.0 if isinstance(given, Setting) else given, float)
    every_year = np.arange(frame.years[0], max(years[-1], span[1]) + 1)
    values = replace(frame, years=every_year, until=frame.last_catch_year, notes=[]).by_age(given, key)
    if len(values) == 1:
        return np.broadcast_to(values, shape).T
    last_row = frame.project._table(read_at_age, str(given.table), given.column).years[-1]  # type: ignore[index]
    averaged = (every_year >= min(span[0], last_row)) & (every_year <= min(span[1], last_row))
    return np.where((years <= last_row)[:, None], values[years - every_year[0]], values[averaged].mean(axis=0)).T


def biology_ahead(frame: Frame, span: Sequence[int], last_year: int) -> BiologyAhead:
    spec, years = frame.spec, np.arange(frame.last_catch_year + 1, last_year + 2)
    assert isinstance(spec, StateSpaceFile)
    stock = spec.state_space

    def of_stock(key: str) -> Floats:
        return _ahead(frame, getattr(stock, key), f"state_space.{key}", span, years)

    def of_fleets(key: str, otherwise: Sequence[Floats | float]) -> Floats:
        def of_fleet(name: str, default: Floats | float) -> Floats:
            given = getattr(spec.fleets[name], key)
            return _ahead(frame, default if given is None else given, f"fleets.{name}.{key}", span, years)

        return np.stack([of_fleet(name, default) for name, default in zip(spec.fleets, otherwise, strict=True)])

    fleets, weight = len(spec.fleets), of_stock("weight")
    schedules = Schedules(
        mortality=of_stock("M"),
        weight=weight,
        fecundity=weight * of_stock("maturity"),
        M_before_spawning=of_stock("M_before_spawning"),
        F_before_spawning=of_fleets("F_before_spawning", [0.0] * fleets),
        catch_weight=of_fleets("catch_weight", [weight] * fleets),
    )
    if all(fleet.landed is None for fleet in spec.fleets.values()):
        return BiologyAhead(schedules, None)
    return BiologyAhead(
        schedules, of_fleets("landed", [1.0] * fleets) * of_fleets("landed_weight", schedules.catch_weight)
    )


def check_landings(frame: Frame, spec: StateSpaceFile) -> None:
    """Only a forecast uses these tables, but a fault in them should show before a long fit."""
    for name, fleet in spec.fleets.items():
        if isinstance(fleet.landed, ByAge) and (most := frame.by_age(fleet.landed, f"fleets.{name}.landed").max()) > 1:
            cause = f"it reaches {most:g}, but is a proportion. Give values from 0 to 1."
            raise frame.refusal(f"fleets.{name}.landed", cause)
        if fleet.landed_weight is not None:
            frame.by_age(fleet.landed_weight, f"fleets.{name}.landed_weight")
