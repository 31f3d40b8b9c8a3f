"""Find a table's header and its data among titles, units, totals and notes."""

import re
from collections.abc import Collection

from hakejax.errors import InputError
from hakejax.inputs.tables.cells import Cell, Row, as_text, is_number, quoted
from hakejax.inputs.tables.records import normal_name

ROWS_SEARCHED = 200

_SYNONYMS = {
    "year": r"(?:years?|yr)(?:_?\(.*\))?|year_?[/\\]_?(?:age|length)",
    "age": r"(?:ages?|true_age)(?:_?\(.*\))?",
}
_SUMMARY = re.compile(r"(?:grand )?(?:totals?|sum|mean|average):?", re.IGNORECASE)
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
        elif found and is_number(_cell_at(row, found[1])):
            return *found, True
    return (*found, False) if found else None


def data_rows(rows: list[Row], header_place: int, key_column: int, name: str) -> list[Row]:
    """The rows below the header, less those that cannot be data. Anything doubtful stays, to be refused by name."""
    header = rows[header_place]
    for row in rows[:header_place]:
        if _width(row) > 1 and is_number(_cell_at(row, key_column)) and _width(row) >= _width(header) - 2:
            raise InputError(
                f"{name}, row {row.number}: {quoted(row.cells[key_column])} looks like data, but lies above the "
                f"column names in row {header.number}. Move the names to the top, or delete the row."
            )
    body = [row for row in rows[header_place + 1 :] if not _is_remark(row, key_column)]
    return body[1:] if body and _is_units(body[0], key_column) else body


def _cell_at(row: Row, column: int) -> Cell:
    return row.cells[column] if column < len(row.cells) else ""


def _width(row: Row) -> int:
    return sum(cell != "" for cell in row.cells)


def _is_units(row: Row, key_column: int) -> bool:
    return not re.search(r"\d", as_text(_cell_at(row, key_column))) and not any(map(is_number, row.cells))


def _gives_units_in_years(row: Row, header: Row, key_column: int) -> bool:
    """Whether a row like `years,kg` under `age,weight` only seems to be a header."""
    unit = as_text(_cell_at(row, key_column)).lower()
    repeats_header = unit == as_text(header.cells[key_column]).lower()
    return unit in ("year", "years", "yr") and not repeats_header and _is_units(row, key_column)


def _is_remark(row: Row, key_column: int) -> bool:
    """Whether a row is a comment, a footnote, or a total with no year or age."""
    first = as_text(row.cells[0])
    if first.startswith("# "):
        return True
    key = _cell_at(row, key_column)
    if is_number(key) or first.upper().startswith(("#N", "#REF", "#VALUE", "#DIV", "##")):
        return False
    return bool(_FOOTNOTE.match(first) or _SUMMARY.fullmatch(as_text(key) or first))
