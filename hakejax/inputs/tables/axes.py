"""The years, ages and length bins that label a table's rows and columns."""

import re
from collections.abc import Sequence

import numpy as np

from hakejax.inputs.limits import MAX_AGES, MAX_LENGTH_BINS, MAX_YEARS
from hakejax.inputs.tables.cells import as_text, parse_number, quoted
from hakejax.inputs.tables.records import Floats, Integers
from hakejax.inputs.tables.table import Table

_EDGE = r"\d{1,6}(?:[.,]\d+)?"
# R turns the name "8+" into "X8.".
_BIN = re.compile(
    rf"(?:(?:age|a|x|length|len|l)[_.-]?)?(?P<edge>{_EDGE})(?:_?[-\u2013]_?{_EDGE})?(?:_?[cm]m)?(?P<plus>_?\+|_?plus|\.)?",
    re.ASCII,
)


def row_labels(table: Table, column: str) -> Integers:
    """The `year` or `age` of each row."""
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
    is_plus_group = np.array([isinstance(cell, str) and cell.endswith("+") for cell in written])
    table.columns["age"] = [cell.removesuffix("+").strip() if isinstance(cell, str) else cell for cell in written]
    ages = row_labels(table, "age")
    table.refuse(is_plus_group & (ages < ages.max()), "age", "Only the oldest age can be a plus group; remove the +.")
    return ages


def in_order(table: Table, labels: Integers, entries: Sequence[int] | Integers, subject: str) -> Integers:
    """The entries sorted by label, none repeated. `subject` is like "year" or "'glm' in"."""
    ordered = np.asarray(entries, dtype=np.int64)
    ordered = ordered[np.argsort(labels[ordered], kind="stable")]
    for place in np.flatnonzero(np.diff(labels[ordered]) == 0):
        first, second = ordered[place : place + 2]
        raise table.error(second, f"{subject} {labels[second]} is also in row {table.rows[first]}. Keep one of them.")
    return ordered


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
    for column in table.columns:
        number = parse_number(column, ".") if "," not in column and not column.endswith(".") else None
        match = _BIN.fullmatch(column if number is None else as_text(number))
        if match is None:
            if column in data_columns:
                raise table.error(
                    None, f"column {quoted(column)} is not an age or a length. Name it like 3 or 8+, or delete it."
                )
            continue
        edge = float(match["edge"].replace(",", "."))
        if edge in bins:
            raise table.error(None, f"columns '{bins[edge]}' and '{column}' are the same bin. Keep one of them.")
        bins[edge] = column
        if match["plus"]:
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
