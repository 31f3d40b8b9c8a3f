"""Rough numbers and F, worked out from the catches, from which the search begins."""

from typing import NamedTuple

import numpy as np

from hakejax.inputs.model.state_space.arrays import Schedules
from hakejax.inputs.tables.records import Floats

_F = 0.4


class Guess(NamedTuple):
    numbers: Floats  # age, year
    fishing: Floats  # fleet, age

    def seen_by(self, units: str, schedules: Schedules, ages: np.ndarray) -> Floats:
        """What an index would see if its q were 1, to within a factor of two or so."""
        if units == "numbers_at_age":
            return self.numbers[ages]
        if units == "fbar":
            return np.full((1, self.numbers.shape[1]), _F)
        per_fish = {
            "spawning_biomass": schedules.fecundity,
            "biomass": schedules.weight,
            "numbers": 1.0,
            "fishable_biomass": schedules.catch_weight.mean(axis=0) / len(self.numbers),
            "catch": schedules.catch_weight.mean(axis=0) * _F,
        }[units]
        return (self.numbers * per_fish).sum(axis=0, keepdims=True)


def first_guess(catch: Floats, fished: np.ndarray, mortality: Floats) -> Guess:
    """`catch` is by fleet, age and year, and `fished` by fleet and age. The older ages are taken to have one F."""
    total, deaths = catch.sum(axis=0), mortality + _F
    known, years = total > 0, np.arange(total.shape[1])
    logs = np.log(np.where(known, total, 1.0) * deaths / (_F * -np.expm1(-deaths)))
    caught = np.flatnonzero(known.any(axis=1))
    for age in caught.tolist():
        logs[age] = np.interp(years, years[known[age]], logs[age, known[age]])
    for age in np.setdiff1d(np.arange(len(logs)), caught).tolist():
        nearest = caught[np.abs(caught - age).argmin()]
        logs[age] = logs[nearest] + (nearest - age) * mortality[age]
    # Young fish are seldom fully selected, so their catch understates them.
    for age in reversed(range(len(logs) - 2)):
        logs[age] += max((logs[age + 1] + mortality[age] - logs[age]).mean(), 0.0)
    share = catch.sum(axis=2) / np.exp(logs).sum(axis=1)[None] * (deaths / -np.expm1(-deaths)).mean(axis=1)[None]
    return Guess(np.exp(logs), np.where(fished, np.clip(share, 1e-4, _F), 0.0))


def geometric_mean(values: Floats) -> float:
    """Of those that are positive, or 1 if none is."""
    positive = values[np.isfinite(values) & (values > 0)]
    return float(np.exp(np.log(positive).mean())) if len(positive) else 1.0
