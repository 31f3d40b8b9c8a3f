"""Find a table's header and its data among titles, units, totals and notes."""

import re
from collections.abc import Collection
from typing import NamedTuple

from hakejax.errors import InputError
from hakejax.inputs.tables.cells import Cell, Row, as_text, is_number, quoted
from hakejax.inputs.tables.labels import year_in
from hakejax.inputs.tables.records import normal_name

ROWS_SEARCHED = 200

_SYNONYMS = {
    "year": r"(?:years?|yr)(?:_?\(.*\))?|year_?[/\\]_?(?:age|length)",
    "age": r"(?:ages?|true_age)(?:_?\(.*\))?",
}
_SUMMARY = re.compile(
    r"(?:(?:grand |sub-? ?)?totals?|sum|mean|average|avg|median|min(?:imum)?|max(?:imum)?)\b.{0,40}"
    r"|all(?: years)?|s\.?d\.?",
    re.IGNORECASE,
)
_FOOTNOTE = re.compile(r"#|\*\D|(?:notes?|sources?)\b", re.IGNORECASE)


def column_name(cell: Cell) -> str:
    # numpy.savetxt writes its header as a comment.
    name = normal_name(as_text(cell).removeprefix("# "))
    return next((usual for usual, pattern in _SYNONYMS.items() if re.fullmatch(pattern, name)), name)


def find_header(rows: list[Row], keys: Collection[str]) -> tuple[int, int, bool] | None:
    """The header's place in `rows`, its key's column, and whether a number follows in that column.

    The header is the last row to name a key before the numbers begin, since a title may name one too.
    """
    found = None
    for place, row in enumerate(rows[:ROWS_SEARCHED]):
        names = [column_name(cell) for cell in row.cells if cell != ""]
        key = next((key for key in keys if key in names), None)
        if found and place == found[0] + 1 and _gives_units_in_years(row, rows[found[0]], found[1]):
            continue
        if key is not None and len(names) > 1:
            found = place, [column_name(cell) for cell in row.cells].index(key)
        elif found and _is_label(cell_at(row, found[1])):
            return *found, True
    return (*found, False) if found else None


class Body(NamedTuple):
    data: list[Row]
    units: Row | None
    ignored: list[Row]


def sort_rows(rows: list[Row], header_place: int, key_column: int, name: str, spaced: bool) -> Body:
    """Set aside the rows that cannot be data. Anything doubtful stays, to be refused by name."""
    header = rows[header_place]
    for row in rows[:header_place]:
        if width(row) > 1 and is_number(cell_at(row, key_column)) and width(row) >= width(header) - 2:
            raise InputError(
                f"{name}, row {row.number}: {quoted(row.cells[key_column])} looks like data, but lies above the "
                f"column names in row {header.number}. Move the names to the top, or delete the row."
            )
    below = rows[header_place + 1 :]
    data = [row for row in below if not _is_remark(row, key_column) and row.cells != header.cells]
    units = data.pop(0) if data and _is_units(data[0], key_column) else None
    while data and not _is_label(cell_at(data[-1], key_column)) and _is_sentence(data[-1], spaced):
        data.pop()
    kept = {row.number for row in (header, *data)}
    return Body(data, units, [row for row in rows if row.number not in kept])


def _is_label(cell: Cell) -> bool:
    return is_number(cell) or year_in(cell) is not None


def _is_sentence(row: Row, spaced: bool) -> bool:
    """Whether a row is words. Where spaces separate the cells, a year among them has a cell of its own."""
    text = " ".join(map(as_text, row.cells))[:1000]
    words, numbers = len(re.findall(r"[^\W\d]{2,}", text)), len(re.findall(r"\d+", text))
    return words > 2 * numbers if spaced else words >= max(numbers, 1) and not any(map(is_number, row.cells))


def cell_at(row: Row, column: int) -> Cell:
    return row.cells[column] if column < len(row.cells) else ""


def width(row: Row) -> int:
    return sum(cell != "" for cell in row.cells)


def _is_units(row: Row, key_column: int) -> bool:
    return not re.search(r"\d", as_text(cell_at(row, key_column))) and not any(map(is_number, row.cells))


def _gives_units_in_years(row: Row, header: Row, key_column: int) -> bool:
    """Whether a row like `years,kg` under `age,weight` only seems to be a header."""
    unit = as_text(cell_at(row, key_column)).lower()
    repeats_header = unit == as_text(header.cells[key_column]).lower()
    return unit in ("year", "years", "yr") and not repeats_header and _is_units(row, key_column)


def _is_remark(row: Row, key_column: int) -> bool:
    """Whether a row is a comment, a footnote, or a total with no year or age."""
    first = as_text(row.cells[0])
    if first.startswith("# "):
        return True
    key = cell_at(row, key_column)
    if is_number(key) or first.upper().startswith(("#N", "#REF", "#VALUE", "#DIV", "##")):
        return False
    if year_in(key) is not None and any(map(is_number, row.cells)):  # a starred year is still data
        return False
    return bool(_FOOTNOTE.match(first) or _SUMMARY.fullmatch(as_text(key) or first))
