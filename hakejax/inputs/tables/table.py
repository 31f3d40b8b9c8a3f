"""One reader for every table: delimited text, Excel sheets and data frames."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hakejax.errors import InputError, suggest
from hakejax.inputs.limits import MAX_SERIES, MAX_YEARS
from hakejax.inputs.tables import cells, headers, workbooks
from hakejax.inputs.tables.cells import MAX_CELLS, Cell, Row, as_text, is_missing, is_number, quoted
from hakejax.inputs.tables.delimited import SEPARATORS, split_rows
from hakejax.inputs.tables.frames import frame_rows
from hakejax.inputs.tables.records import Floats, normal_name
from hakejax.inputs.tables.text import decode, read_bytes

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "Path | pd.DataFrame"

_NOTES = frozenset(["note", "notes", "comment", "comments", "remark", "remarks", "source", "unit", "units"])


@dataclass(frozen=True)
class Table:
    """Named columns of cells, which know where they came from. `entry` arguments count data rows from 0."""

    name: str
    header_row: int
    rows: list[int]
    columns: dict[str, list[Cell]]
    separator: str | None  # None for a sheet or a data frame

    def error(self, entry: int | None, message: str) -> InputError:
        """An error at a data row or, with None, at the header."""
        return InputError(f"{self.name}, row {self.header_row if entry is None else self.rows[entry]}: {message}")

    def find(self, *names: str) -> str | None:
        """The column with one of these names, which units in brackets may follow."""
        found = [column for column in self.columns if re.sub(r"_?[(\[].*", "", column) in names]
        if len(found) > 1 and names[0] not in found:
            raise self.error(None, f"'{found[0]}' and '{found[1]}' could both be the {names[0]}. Keep one of them.")
        return names[0] if names[0] in found else next(iter(found), None)

    def require(self, *names: str) -> str:
        column = self.find(*names)
        if column is None:
            listed = ", ".join(list(self.columns)[:20])
            raise self.error(None, f"there is no '{names[0]}' column among {listed}. Add it, or rename a column.")
        return column

    def data_columns(self, *besides: str | None) -> list[str]:
        """The other columns, less those that hold notes."""
        return [
            column
            for column, values in self.columns.items()
            if column not in besides and column not in _NOTES and not _is_prose(values)
        ]

    def names(self, column: str) -> list[str]:
        names = [normal_name(as_text(cell)) for cell in self.columns[column]]
        if "" in names:
            raise self.error(names.index(""), f"'{column}' is empty. Fill it in on every row.")
        return names

    def numbers(self, column: str) -> Floats:
        """A column's numbers, NaN where missing."""
        mark = self._decimal_mark(column)
        values = np.full(len(self.rows), np.nan)
        for entry, cell in enumerate(self.columns[column]):
            value = cells.parse_number(cell, mark)
            if value is not None:
                values[entry] = value
            elif not is_missing(cell):
                raise self.error(entry, f"'{column}' is {quoted(cell)}, which is not a number. Write only the number.")
        self.refuse(np.abs(values) > 1e100, column, "That is too large to be real; correct it.")
        return values

    def refuse(self, faulty: NDArray[np.bool_], column: str, advice: str) -> None:
        """Stop at the first row where `faulty` holds."""
        if faulty.any():
            entry = int(np.argmax(faulty))
            cell = self.columns[column][entry]
            shown = "missing" if is_missing(cell) else as_text(cell) if is_number(cell) else quoted(cell)
            raise self.error(entry, f"'{column}' is {shown}. {advice}")

    @cached_property
    def _evidence(self) -> cells.DecimalEvidence:
        columns = (values for column, values in self.columns.items() if column not in _NOTES)
        return cells.weigh_decimal_marks(pair for values in columns for pair in zip(self.rows, values, strict=True))

    def _decimal_mark(self, column: str) -> str:
        """The table's decimal mark, provided that it leaves no doubt about a cell like 1,234 in this column."""
        examples = self._evidence.examples
        if len(examples) > 1:
            (first_row, first), (row, second) = sorted(examples.values())
            raise InputError(
                f"{self.name}, row {row}: {quoted(second)} and {quoted(first)} in row {first_row} have different "
                "decimal marks. Use the point or the comma throughout."
            )
        mark = next(iter(examples), ".")
        if self._evidence.marks_thousands:
            return mark
        texts = [cell if isinstance(cell, str) else "" for cell in self.columns[column]]
        thousands = cells.OTHER_MARK[mark]
        if examples:
            # Beside decimals or unmarked thousands, the other mark is as likely a slip of the hand.
            unmarked = any(mark in text or (text.isdigit() and len(text) > 3) for text in texts if is_number(text))
            doubtful_marks = thousands if unmarked else ""
        else:
            # Semicolons are the sign of a locale in which 1.234 is a thousand and more; so is 950 next to it.
            has_whole_numbers = any(re.fullmatch(r"[1-9]\d\d?", text) for text in texts)
            doubtful_marks = ",." if self.separator == ";" or (self.separator != "," and has_whole_numbers) else ","
        for entry, text in enumerate(texts):
            if any(doubtful in text for doubtful in doubtful_marks) and is_number(text):
                fraction, whole = text.replace(",", "."), re.sub("[.,]", "", text)
                decimal = f"{text}0" if not examples else text.replace(thousands, mark)
                raise self.error(
                    entry,
                    f"'{column}' is {quoted(text)}, which is ambiguous: the mark could be a decimal ({fraction}) or a "
                    f"thousands separator ({whole}). Write it as {decimal} for a decimal, or save the table without "
                    "thousands separators.",
                )
        return mark


def read_table(
    source: Source, name: str, keys: Sequence[str] = ("year",), max_rows: int = MAX_YEARS * MAX_SERIES
) -> Table:
    """Read the table whose header names one of `keys`. A path may end in `#Sheet`."""
    separator = None
    rows: Iterable[Row]
    if isinstance(source, str | os.PathLike):
        path, sheet = split_sheet(Path(source))
        data = read_bytes(path)
        if workbooks.is_workbook(data):
            rows = workbooks.sheet_rows(data, sheet, name)
        else:
            text = decode(data, name)
            separator = _find_separator(text, keys, name)
            rows = split_rows(text, separator, name)
    else:
        rows = frame_rows(source, name)
    return _assemble(_within_limits(rows, max_rows, name), keys, separator, name)


def split_sheet(path: Path) -> tuple[Path, str | None]:
    """`data.xlsx#Catch` as the file and the sheet."""
    match = re.fullmatch(r"(.+?\.xls[xm]?)#(.+)", path.name, re.IGNORECASE)
    return (path.with_name(match[1]), match[2]) if match else (path, None)


def _find_separator(text: str, keys: Sequence[str], name: str) -> str:
    """The separator that reveals a header, for choice one with numbers under it."""
    opening = text[:200_000].lstrip()
    fallback = None
    for separator in SEPARATORS:
        rows: list[Row] = []
        with contextlib.suppress(InputError):  # reported in the full reading, if this separator is chosen
            for row in split_rows(opening, separator, name):
                rows.append(row)
                if len(rows) == headers.ROWS_SEARCHED:
                    break
        if found := headers.find_header(rows, keys):
            if found[2]:
                return separator
            if separator != " ":  # any title with the word "year" would pass
                fallback = fallback or separator
    return fallback or max(SEPARATORS[:3], key=opening.partition("\n")[0].count)


def _within_limits(rows: Iterable[Row], max_rows: int, name: str) -> list[Row]:
    kept: list[Row] = []
    widest = 0
    for row in rows:
        kept.append(row)
        widest = max(widest, len(row.cells))
        if len(kept) > max_rows + headers.ROWS_SEARCHED or len(kept) * widest > MAX_CELLS:
            raise InputError(f"{name} is over the limit of {max_rows:,} rows or {MAX_CELLS:,} cells. Shorten it.")
    return kept


def _assemble(rows: list[Row], keys: Sequence[str], separator: str | None, name: str) -> Table:
    if not rows:
        raise InputError(f"{name} is empty. It needs a row of column names, and the data below it.")
    found = headers.find_header(rows, keys)
    if found is None:
        wanted = " or ".join(f"'{key}'" for key in keys)
        seen = ", ".join(quoted(cell) for cell in rows[0].cells[:8])
        raise InputError(
            f"{name}, row {rows[0].number}: found {seen}, but no header with a column named {wanted} and at least "
            "one more. Name the columns in the first row."
        )
    header = rows[found[0]]
    body = headers.data_rows(rows, found[0], found[1], name)
    table = Table(name, header.number, [row.number for row in body], {}, separator)
    if not body:
        raise table.error(None, "there are no data below the column names. Add them.")
    _check_row_lengths(table, header, body)
    for place in range(max(len(row.cells) for row in [header, *body])):
        column = headers.column_name(header.cells[place]) if place < len(header.cells) else ""
        values = [row.cells[place] if place < len(row.cells) else "" for row in body]
        if column in table.columns:
            raise table.error(None, f"two columns are named '{column}'. Rename or delete one.")
        if column:
            table.columns[column] = values
        elif not (place == 0 and _is_row_numbers(values)):
            for entry, cell in enumerate(values):
                if is_number(cell):
                    raise table.error(
                        entry,
                        f"{quoted(cell)} is in column {place + 1}, which has no name. Name or delete the column, "
                        "or remove a stray separator (such as a comma inside a number) from the row.",
                    )
    return table


def _check_row_lengths(table: Table, header: Row, body: list[Row]) -> None:
    """Refuse rows whose cells may have slipped into the wrong columns."""
    expected = len(header.cells)
    all_end_in_separator = all(len(row.cells) == expected + 1 and row.cells[-1] == "" for row in body)
    for entry, row in enumerate(body):
        counts = f"there are {len(row.cells)} cells under {expected} column names."
        if table.separator == " " and len(row.cells) != expected:
            raise table.error(entry, f"{counts} Write NA for a missing value, or separate the cells with commas.")
        if table.separator == "," and len(row.cells) > expected and not all_end_in_separator:
            raise table.error(entry, f"{counts} Remove the extra comma, and write numbers like 1234.5.")


def _is_row_numbers(values: list[Cell]) -> bool:
    """Whether an unnamed first column is the row labels that R and pandas write."""
    return all(as_text(cell).isdigit() for cell in values) and len(set(values)) == len(values)


def _is_prose(values: list[Cell]) -> bool:
    filled = [as_text(cell) for cell in values if not is_missing(cell)]
    return bool(filled) and not any(re.match(r"[^A-Za-z]*\d|[#=]", text) for text in filled)


def choose_column(table: Table, wanted: str, among: list[str]) -> str:
    """The column that the user has named."""
    if normal_name(wanted) not in table.columns:
        raise table.error(None, f"there is no column '{wanted}'. {suggest(wanted, among)}")
    return normal_name(wanted)
