"""One reader for every table: delimited text, Excel sheets and data frames."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from hakejax.errors import InputError
from hakejax.inputs.limits import MAX_SERIES, MAX_YEARS
from hakejax.inputs.tables import headers, layouts, workbooks
from hakejax.inputs.tables.assemble import assemble
from hakejax.inputs.tables.cells import MAX_CELLS, Row
from hakejax.inputs.tables.columns import Table, choose_column
from hakejax.inputs.tables.delimited import SEPARATORS, split_rows
from hakejax.inputs.tables.frames import frame_rows
from hakejax.inputs.tables.text import decode, read_bytes

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Source", "Table", "choose_column", "read_table", "split_sheet"]

Source: TypeAlias = "Path | pd.DataFrame"


def read_table(
    source: Source,
    name: str,
    keys: Sequence[str] = ("year",),
    max_rows: int = MAX_YEARS * MAX_SERIES,
    known: Collection[str] | None = None,
) -> Table:
    """Read the table whose header names one of `keys`. A path may end in `#Sheet`.

    With `known`, the names that the model file uses, any other column loses the unit after its name.
    """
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
    return assemble(_within_limits(rows, max_rows, name), keys, separator, name, known)


def split_sheet(path: Path) -> tuple[Path, str | None]:
    """`data.xlsx#Catch` as the file and the sheet."""
    match = re.fullmatch(r"(.+?\.xls[xm]?)#(.+)", path.name, re.IGNORECASE)
    return (path.with_name(match[1]), match[2]) if match else (path, None)


def _find_separator(text: str, keys: Sequence[str], name: str) -> str:
    """The separator that reveals a header, for choice one with numbers under it."""
    opening = text[:200_000].lstrip()
    fallback = other_layout = None
    for separator in SEPARATORS:
        rows: list[Row] = []
        with contextlib.suppress(InputError):  # reported in the full reading, if this separator is chosen
            for row in split_rows(opening, separator, name):
                rows.append(row)
                if len(rows) == headers.ROWS_SEARCHED:
                    break
        rows = layouts.with_row_names(rows, keys)
        if "year" in keys and other_layout is None and layouts.has_years(rows):
            other_layout = separator
        if found := headers.find_header(rows, keys):
            if found[2]:
                return separator
            if separator != " ":  # any title with the word "year" would pass
                fallback = fallback or separator
    return other_layout or fallback or max(SEPARATORS[:3], key=opening.partition("\n")[0].count)


def _within_limits(rows: Iterable[Row], max_rows: int, name: str) -> list[Row]:
    kept: list[Row] = []
    widest = 0
    for row in rows:
        kept.append(row)
        widest = max(widest, len(row.cells))
        if len(kept) > max_rows + headers.ROWS_SEARCHED or len(kept) * widest > MAX_CELLS:
            raise InputError(f"{name} is over the limit of {max_rows:,} rows or {MAX_CELLS:,} cells. Shorten it.")
    return kept
