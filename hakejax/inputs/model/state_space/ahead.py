"""The biology of the years after the last catch: a table's own row if it has one, and otherwise a mean of years."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hakejax.inputs.model.frame import Frame
from hakejax.inputs.model.model_file import ByAge, Setting
from hakejax.inputs.model.state_space.arrays import Schedules, Values
from hakejax.inputs.model.state_space.file import StateSpaceFile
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
        return np.full(shape, 0.0 if isinstance(given, Setting) else given, float).T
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

    def of_fleets(key: str, *otherwise: Any) -> Floats:
        """A fleet that lacks the key takes the next that it has."""
        given = {
            name: next(one for one in (*(getattr(fleet, own) for own in key.split()), *otherwise) if one is not None)
            for name, fleet in spec.fleets.items()
        }
        return np.stack(
            [_ahead(frame, one, f"fleets.{name}.{key.split()[0]}", span, years) for name, one in given.items()]
        )

    schedules = Schedules(
        mortality=of_stock("M"),
        weight=of_stock("weight"),
        fecundity=of_stock("weight") * of_stock("maturity"),
        M_before_spawning=of_stock("M_before_spawning"),
        F_before_spawning=of_fleets("F_before_spawning"),
        catch_weight=of_fleets("catch_weight", stock.weight),
    )
    return BiologyAhead(schedules, None)
