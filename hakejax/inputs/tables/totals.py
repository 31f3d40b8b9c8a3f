"""Find totals and subtotals that stand beside their parts in a table of catches, and so would be counted twice."""

import itertools
from collections.abc import Collection, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from hakejax.inputs.tables.catch_names import words_in
from hakejax.inputs.tables.columns import Table
from hakejax.inputs.tables.labels import split_unit
from hakejax.inputs.tables.records import Floats, Integers

Key: TypeAlias = tuple[str | None, str]  # stock and fleet

_TOTAL_WORDS = {"total", "totals", "tot", "subtotal", "sum", "all", "overall", "combined", "both", "aggregate"}
_TOTAL_WORDS |= {"totale", "totaal", "totalt", "gesamt", "summe", "suma", "somme", "\u0432\u0441\u0435\u0433\u043e"}
_GENERAL_WORDS = {"grand", "catch", "catches", "fleets", "gears", "countries", "areas", "t", "kt", "tonnes"}
_EVERY_SUBSET_UP_TO, _EVERY_RUN_UP_TO = 10, 50
_YEARS_TO_BE_SURE = 5


class _Sum(NamedTuple):
    parts: list[Key]
    differs: np.ndarray  # by year
    is_telling: bool  # chance could hardly give it, nor could one catch shared out in fixed proportions


def without_totals(
    table: Table, catches: dict[Key, Floats], entries: Mapping[Key, Integers], known: Collection[str]
) -> dict[Key, Floats]:
    """Drop what is surely a total, and warn of what may be one."""
    kept: dict[Key, Floats] = {}
    # Parts come before their totals, even one that was rounded down.
    for key in sorted(catches, key=lambda key: (catches[key].sum() * (1.02 if _is_named(key) else 1), _is_named(key))):
        parts = {other: catches[other] for other in catches if other in kept and catches[other].any()}
        if not _is_total(table, key, catches, parts, entries[key], known):
            kept[key] = catches[key]
    return {key: values for key, values in catches.items() if key in kept}


def _label(key: Key) -> str:
    return " by ".join(f"'{part}'" for part in key if part)


def _is_named(key: Key) -> bool:
    return any(_TOTAL_WORDS & set(words_in(part or "")) for part in key)


def _is_named_for_all(key: Key) -> bool:
    """Like "Grand Total", where "Trawl total" may well be a fleet."""
    words = set(words_in(split_unit(key[1])[0]))
    return bool(words & (_TOTAL_WORDS - {"combined", "both"})) and words <= _TOTAL_WORDS | _GENERAL_WORDS


def _is_total(
    table: Table,
    key: Key,
    catches: dict[Key, Floats],
    parts: dict[Key, Floats],
    entries: Integers,
    known: Collection[str],
) -> bool:
    values, label = catches[key], _label(key)
    is_declared = key[1] in known and (key[0] is None or key[0] in known or not _is_named((None, key[0])))
    for_all = _is_named_for_all(key) and (not is_declared or key[1] == "total")
    named = for_all or (_is_named(key) and not is_declared)
    siblings = [other for other in catches if other != key and other[0] == key[0]]
    if not values.any():
        return for_all and bool(siblings) and not any(catches[other].any() for other in siblings)
    found = _best_sum(key, values, parts, named) if parts else None
    listed = " + ".join(map(_label, found.parts)) if found else ""
    if found and not found.differs.any() and (named or (found.is_telling and not is_declared)):
        if not named:
            table.warn(None, f"{label} is {listed} in every year, so it is taken as their total and left out.")
        table.ignore(f"{label} is ignored, as the total of {listed}.")
        return True
    if for_all and siblings and not is_declared:
        rest = sum(catches[other] for other in siblings if not _is_named((None, other[1])))
        _refuse(table, key, values, found.differs if found else abs(values - rest) > 0.01 * values.max(), entries)
    if found and found.differs.any() and (named or found.is_telling) and not is_declared:
        _refuse(table, key, values, found.differs, entries, f"{listed}, as it is in other years")
    if found and (found.is_telling or not is_declared):
        fix = "If it is their total, delete it: it is now added to them."
        table.warn(None, f"{label} is the sum of {listed}. {fix}")
    elif not is_declared:
        _warn_of_copy(table, key, values, parts, named)
    return False


def _refuse(
    table: Table, key: Key, values: Floats, differs: np.ndarray, entries: Integers, parts: str = "the other columns"
) -> None:
    year = int(differs.argmax())
    cause = f"'{key[1]}' is {values[year]:g}. That is not the sum of {parts}."
    raise table.error(int(entries[year]), f"{cause} Correct it, delete it or, if it is a fleet, rename it.", key[1])


def _warn_of_copy(table: Table, key: Key, values: Floats, parts: dict[Key, Floats], named: bool) -> None:
    """The same catch may stand twice: as it is, in another unit, or added up over the years."""
    whole = sum(parts.values(), np.zeros_like(values))
    fix = "It is added to the catch; delete it if it is not a fleet of its own."
    if named and len(parts) > 1 and not any(map(_is_named, parts)) and 0.8 < whole.sum() / values.sum() < 1.02:
        return table.warn(None, f"{_label(key)} is named like a total, and is near the sum of the others. {fix}")
    for label, other in [*((_label(other), part) for other, part in parts.items()), ("the others", whole)]:
        copies = {"is the same as": other, "is 1000 times": 1000 * other, "is the running total of": other.cumsum()}
        for relation, copy in copies.items():
            if len(set(other)) > 3 and np.allclose(values, copy, rtol=2e-3):
                return table.warn(None, f"{_label(key)} {relation} {label}. {fix}")


def _subsets(key: Key, parts: list[Key]) -> Floats:
    """A row of ones and zeros for each set of parts that is worth trying."""
    count = len(parts)
    if count <= _EVERY_SUBSET_UP_TO:
        return (np.arange(1, 2**count)[::-1, None] >> np.arange(count) & 1).astype(float)
    groups = [[True] * count, *([part[side] == key[side] for part in parts] for side in (0, 1))]
    runs = itertools.combinations(range(count + 1), 2) if count <= _EVERY_RUN_UP_TO else ()
    return np.array([*groups, *([first <= at < end for at in range(count)] for first, end in runs)], float)


def _rounding(values: Floats, coarsest: int = 0) -> float:
    """The unit of the last decimal place in use."""
    return next(
        (10.0**-places for places in range(coarsest, 7) if np.allclose(values, values.round(places), 0, 1e-9)), 1e-7
    )


def _best_sum(key: Key, values: Floats, parts: dict[Key, Floats], named: bool) -> _Sum | None:
    """The parts that add up to `values` in all years, or in all but a few."""
    keys, matrix = list(parts), np.array(list(parts.values()))
    subsets = _subsets(key, keys)
    if named:
        tolerance = np.full((1, len(values)), 0.01 * values.max())
    else:
        rounding = (subsets @ [_rounding(part) for part in matrix] + _rounding(values, coarsest=-2))[:, None] / 2
        tolerance = np.minimum(rounding, 0.02 * values) + 1e-9 * values
    tolerance = np.broadcast_to(tolerance, (len(subsets), len(values)))
    errors = abs(subsets @ matrix - values)
    differs = errors > tolerance
    best = int(np.lexsort((errors.sum(axis=1), differs.sum(axis=1)))[0])
    chosen = subsets[best] > 0
    # Only a year in which several parts count can show a sum.
    shown = ~differs[best] & ((matrix[chosen] > tolerance[best]).sum(axis=0) > (0 if named else 1))
    if differs[best].sum() > shown.sum() / 4 or shown.sum() < (1 if named else 3):
        return None
    shares = matrix[chosen][:, shown] / np.maximum(values[shown], 1e-300)
    blur = 0.002 + 2 * tolerance[best][shown] / np.maximum(values[shown], 1e-300)
    shares_vary = (abs(shares - np.median(shares, axis=1, keepdims=True)) > blur).any(axis=0).sum() >= 3
    is_telling = bool(shown.sum() >= _YEARS_TO_BE_SURE and shares_vary)
    return _Sum([part for part, taken in zip(keys, chosen, strict=True) if taken], differs[best], is_telling)
