"""The years, ages and length bins that label a table's rows and columns."""

import re
from collections.abc import Hashable, Iterable, Sequence, Sized
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from hakejax.inputs.limits import MAX_AGES, MAX_LENGTH_BINS, MAX_YEARS
from hakejax.inputs.tables.cells import as_text, is_number, parse_number, quoted
from hakejax.inputs.tables.columns import Table
from hakejax.inputs.tables.labels import year_in
from hakejax.inputs.tables.records import Floats, Integers, normal_name

Key = TypeVar("Key", bound=Hashable)

_EDGE = r"\d{1,6}(?:[.,]\d+)?"
# R turns the name "8+" into "X8.".
_BIN = re.compile(
    rf"(?:(?:age|a|x|length|len|l)[_.-]?)?(?P<edge>{_EDGE})(?:_?[-\u2013]_?{_EDGE})?(?:_?[cm]m)?"
    r"(?P<plus>_?(?:\+|plus)(?:_?(?:gp|group))?|_?(?:and|or|&)_(?:older|over|above)|\.)?",
    re.ASCII,
)
_AT_LEAST = re.compile(r"(?:>=|\u2265)_?(.+)")
_UNNUMBERED_PLUS_GROUP = re.compile(r"(?:age_?|x)?(?:[+.]_?(?:gp|grp|group)|\+|plus(?:[_.-]?(?:gp|group))?|pg|gp)")


def with_plus_groups_numbered(labels: list[str]) -> list[str]:
    """The labels with ">=8" as "8+", and so too "+gp" where the oldest numbered age is 7."""
    labels = [f"{match[1]}+" if (match := _AT_LEAST.fullmatch(label)) else label for label in labels]
    matches = [match for label in labels if (match := _BIN.fullmatch(label))]
    ages = sorted({int(match["edge"]) for match in matches if match["edge"].isdecimal()})
    if not ages or ages[-1] - ages[0] >= len(ages) or any(match["plus"] for match in matches):
        return labels
    return [f"{ages[-1] + 1}+" if _UNNUMBERED_PLUS_GROUP.fullmatch(label) else label for label in labels]


def bin_edge(label: str) -> tuple[float, bool] | None:
    """The age or the lower edge that a label stands for, and whether it is a plus group."""
    number = parse_number(label, ".") if "," not in label and not label.endswith(".") else None
    match = _BIN.fullmatch(label if number is None else as_text(number))
    return (float(match["edge"].replace(",", ".")), bool(match["plus"])) if match else None


def _read_seasons_and_marks(table: Table) -> None:
    """Put the plain year in place of 2010/11, 2010* or a date."""
    written = table.columns["year"]
    odd = {cell: year for cell in dict.fromkeys(written) if not is_number(cell) and (year := year_in(cell)) is not None}
    if odd:
        table.columns["year"] = [float(odd[cell]) if cell in odd else cell for cell in written]
        cell, year = next(iter(odd.items()))
        table.note(f"{quoted(cell)} is read as the year {year}{', and others likewise' * (len(odd) > 1)}.")


def row_labels(table: Table, column: str) -> Integers:
    """The `year` or `age` of each row."""
    if column == "year":
        _read_seasons_and_marks(table)
    values = table.numbers(column)
    largest, most = (9999, MAX_YEARS) if column == "year" else (MAX_AGES, MAX_AGES)
    valid = (values >= 0) & (values <= largest) & (values == np.round(values))
    table.refuse(~valid, column, f"Give every row its {column}, as a whole number from 0 to {largest}.")
    if np.ptp(values) >= most:
        raise table.error(
            int(np.argmax(np.abs(values - np.median(values)))),
            f"the {column}s run from {values.min():.0f} to {values.max():.0f}, over the limit of {most} {column}s. "
            f"Check this row's {column}.",
        )
    return values.astype(np.int64)


def row_ages(table: Table) -> Integers:
    """The `age` of each row, of which the oldest may be written as a plus group."""
    written = table.columns["age"]
    labels = with_plus_groups_numbered([normal_name(as_text(cell)) for cell in written])
    edges = [None if is_number(cell) else bin_edge(label) for cell, label in zip(written, labels, strict=True)]
    is_plus_group = np.array([bool(edge and edge[1]) for edge in edges])
    table.columns["age"] = [edge[0] if edge else cell for cell, edge in zip(written, edges, strict=True)]
    ages = row_labels(table, "age")
    table.refuse(is_plus_group & (ages < ages.max()), "age", "Only the oldest age can be a plus group; remove the +.")
    return ages


def in_order(table: Table, labels: Integers, entries: Sequence[int] | Integers, subject: str) -> Integers:
    """The entries sorted by label, none repeated. `subject` is like "year" or "'glm' in"."""
    ordered = np.asarray(entries, dtype=np.int64)
    ordered = ordered[np.argsort(labels[ordered], kind="stable")]
    for place in np.flatnonzero(np.diff(labels[ordered]) == 0):
        first, second = ordered[place : place + 2]
        raise table.error(second, f"{subject} {labels[second]} is also in {table.place(first)}. Keep one of them.")
    return ordered


def warn_of_stray_years(table: Table, years: Integers, entries: Sequence[int] | Integers) -> None:
    """One year out of order, in a row where a year is missing, may be a slip for that year."""
    written = years[np.asarray(entries, dtype=np.int64)]
    backward = np.flatnonzero(np.diff(written) < 0)
    if len(written) < 6 or len(backward) != 1:
        return
    for place in {backward[0], backward[0] + 1} - {0, len(written) - 1}:
        before, year, after = written[place - 1 : place + 2]
        if after - before > 1 and not np.isin(written, range(before + 1, after)).any():
            cause = f"{year} stands between {before} and {after}, though the other years are in order. Check the year."
            table.warn(int(entries[place]), cause)


def entries_where(faulty: NDArray[np.bool_]) -> list[int]:
    return np.flatnonzero(faulty).tolist()


def grouped(keys: Iterable[Key]) -> dict[Key, list[int]]:
    """The entries that have each key."""
    groups: dict[Key, list[int]] = {}
    for entry, key in enumerate(keys):
        groups.setdefault(key, []).append(entry)
    return groups


def check_count(table: Table, items: Sized, limit: int, what: str) -> None:
    if len(items) > limit:
        raise table.error(None, f"there are {len(items)} {what}, over the limit of {limit}. Merge or remove some.")


def unbroken_order(table: Table, labels: Integers, column: str, advice: str = "") -> Integers:
    """All entries sorted by year or age, none repeated and none left out."""
    order = in_order(table, labels, range(len(labels)), column)
    for place in np.flatnonzero(np.diff(labels[order]) > 1):
        before, after = labels[order[place : place + 2]]
        raise table.error(
            order[place + 1], f"the {column}s jump from {before} to {after}. Add a row for every {column}{advice}."
        )
    return order


def bin_columns(table: Table, *besides: str | None) -> tuple[list[str], Floats]:
    """The columns that are ages or length bins, and their lower edges, in ascending order."""
    data_columns = table.data_columns(*besides)
    bins: dict[float, str] = {}
    plus_groups = []
    for column, label in zip(table.columns, with_plus_groups_numbered(list(table.columns)), strict=True):
        found = bin_edge(label)
        if found is None:
            if column in data_columns:
                raise table.error(
                    None, f"column {quoted(column)} is not an age or a length. Name it like 3 or 8+, or delete it."
                )
            continue
        edge, is_plus_group = found
        if edge in bins:
            raise table.error(None, f"columns '{bins[edge]}' and '{column}' are the same bin. Keep one of them.")
        bins[edge] = column
        if is_plus_group:
            plus_groups.append(edge)
    if not bins:
        raise table.error(None, "no column is named for an age or a length. Name them like 0, 1, 2, 3+.")
    if len(bins) > MAX_LENGTH_BINS:
        raise table.error(None, f"there are {len(bins)} bins, over the limit of {MAX_LENGTH_BINS}. Merge some.")
    edges = sorted(bins)
    if plus_groups and min(plus_groups) < edges[-1]:
        raise table.error(
            None, f"'{bins[min(plus_groups)]}' is a plus group, but '{bins[edges[-1]]}' is above it. Delete one."
        )
    return [bins[edge] for edge in edges], np.array(edges)


def age_columns(table: Table, *besides: str | None) -> tuple[list[str], Integers]:
    """The columns of an unbroken run of ages, and those ages."""
    columns, ages = bin_columns(table, *besides)
    for place, (column, age) in enumerate(zip(columns, ages, strict=True)):
        if age != round(age) or age > MAX_AGES:
            raise table.error(None, f"column '{column}' is not an age. Use whole numbers from 0 to {MAX_AGES}.")
        if age != ages[0] + place:
            raise table.error(None, f"the ages jump from {ages[place - 1]:g} to {age:g}. Add a column for every age.")
    return columns, ages.astype(np.int64)
