"""SAM's keys: tables by fleet and age in which equal numbers share a parameter. Defaults are those of SAM 0.12."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hakejax.importers.sam.configuration import Configuration
from hakejax.importers.sam.stock import Stock
from hakejax.inputs.model.state_space.grouping import label
from hakejax.inputs.tables.records import Integers


@dataclass(frozen=True)
class Keys:
    """By source and age. An index without ages has its keys in the first column."""

    fishing: Integers
    fishing_sd: Integers
    q: Integers
    power: Integers
    sigma: Integers
    neighbours: Integers
    link: Integers
    plus_group: Integers


def _last_two_share(count: int) -> Integers:
    return np.minimum(np.arange(count), max(count - 2, 0))


def read_keys(configuration: Configuration, stock: Stock) -> Keys:
    ages, sources, fleets = stock.ages, stock.sources, len(stock.fleets)
    none = np.full((len(sources), len(ages)), -1)
    fishing, fishing_sd, q, sigma = (none.copy() for _ in range(4))
    for row, source in enumerate(sources):
        columns = np.maximum(source.ages - ages[0], 0)
        sigma[row, columns] = row
        if row < fleets:
            caught = columns[(source.values > 0).any(axis=0)]
            fishing[row, caught], fishing_sd[row, columns] = fishing.max() + 1 + _last_two_share(len(caught)), row
        else:
            q[row, columns] = q.max() + 1 + _last_two_share(len(columns))
    plus_group = np.array([source.ages[-1] == ages[-1] for source in sources], int)
    if len(configuration.words("maxAgePlusGroup")) == 1:  # older files give only the catch's
        plus_group[0] = configuration.whole("maxAgePlusGroup")[0]
    else:
        plus_group = configuration.vector("maxAgePlusGroup", plus_group, "one for each fleet and survey")
    return Keys(
        fishing=configuration.matrix("keyLogFsta", fishing),
        fishing_sd=configuration.matrix("keyVarF", fishing_sd),
        q=configuration.matrix("keyLogFpar", q),
        power=configuration.matrix("keyQpow", none),
        sigma=configuration.matrix("keyVarObs", sigma),
        neighbours=configuration.matrix("keyCorObs", none[:, 1:]),
        link=configuration.matrix("predVarObsLink", none),
        plus_group=plus_group,
    )


def default_fbar(stock: Stock) -> list[int]:
    """The ages that hold the middle half of a rough measure of the catch."""
    ages, share = stock.ages, np.zeros((2, len(stock.ages)))
    for fleet in stock.fleets:
        numbers = fleet.numbers
        share[0, numbers.ages - ages[0]] += np.log(np.where(numbers.values > 0, numbers.values, 1.0)).sum(axis=0)
    for column, age in enumerate(ages):
        by_year: dict[int, list[float]] = {}
        for weights in (fleet.weights for fleet in stock.fleets if age in fleet.weights.ages):
            for year, weight in zip(weights.years, weights.values[:, age - weights.ages[0]], strict=True):
                by_year.setdefault(year, []).extend([weight] * bool(np.isfinite(weight)))
        share[1, column] = sum(np.median(known) for known in by_year.values() if known)
    # SAM counts from the model's youngest age, even if the catches start at an older one.
    measure = share.prod(axis=0)[np.isin(ages, np.concatenate([fleet.numbers.ages for fleet in stock.fleets]))]
    if not np.isfinite(measure.sum()) or measure.sum() == 0:
        return [int(ages[0]), int(ages[-1])]
    young, old = (int(np.argmax(np.cumsum(side / side.sum()) >= 0.25)) for side in (measure, measure[::-1]))
    return sorted([int(ages[0] + young), int(ages[0] + len(measure) - 1 - old)])


def groups_of(keys: Integers, labels: Integers) -> dict[int, str]:
    """For each key in use, in the order of the keys, the group of ages or years that have it."""
    return {int(key): label(labels[keys == key]) for key in np.unique(keys[keys >= 0])}


class Sharing:
    """Turns one of SAM's keys into settings. A number that is met again ties that parameter to its first use."""

    def __init__(self) -> None:
        self._names: dict[int, str] = {}

    def setting(self, name: str, key: int) -> Any:
        first = self._names.setdefault(key, name)
        return "estimate" if first == name else {"same_as": first}

    def by_age(self, name: str, keys: Integers, ages: Integers, unkeyed: float | None = None) -> Any:
        """None if no age has a parameter. Ages without one are fixed at `unkeyed`, if that is given."""
        groups = groups_of(keys, ages)
        if not groups:
            return unkeyed
        if len(groups) == 1 and (keys >= 0).all():
            return self.setting(name, int(keys[0]))
        settings = {group: self.setting(f"{name}.{group}", key) for key, group in groups.items()}
        if unkeyed is not None and (keys < 0).any():
            settings[label(ages[keys < 0])] = unkeyed
        return _short(settings)

    def by_year(self, name: str, rows: Iterable[tuple[int, Integers]], ages: Integers) -> Any:
        """From each year's keys by age. Years with the same keys form a group."""
        years: dict[tuple[int, ...], list[int]] = {}
        for year, keys in rows:
            if (keys >= 0).any():
                years.setdefault(tuple(keys), []).append(year)
        groups = {label(sorted(sharing)): np.array(keys) for keys, sharing in years.items()}
        return _short({group: self.by_age(f"{name}.{group}", keys, ages) for group, keys in groups.items()}) or None


def _short(settings: dict[str, Any]) -> Any:
    return ", ".join(settings) if all(setting == "estimate" for setting in settings.values()) else settings
