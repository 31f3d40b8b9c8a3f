"""Split delimited text into rows of cells."""

import csv
import io
import re
from collections.abc import Iterator

from hakejax.errors import InputError
from hakejax.inputs.tables.cells import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, Cell, Row, clean

SEPARATORS = (",", ";", "\t", "|", " ")


def split_rows(text: str, separator: str, name: str) -> Iterator[Row]:
    """The rows that hold anything, each numbered by the line on which it starts."""
    if text.count("\n") > MAX_ROWS or (separator != " " and text.count(separator) > 2 * MAX_CELLS):
        raise InputError(f"{name} has too many rows or cells. Delete the empty ones and any that you do not need.")
    lines = (_tidy(line, separator) for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    number = 1
    try:
        for fields in reader:
            if len(fields) > MAX_COLUMNS and any(fields[MAX_COLUMNS:]):
                raise InputError(f"{name}, row {number}: over {MAX_COLUMNS} columns. Keep only those that you need.")
            if reader.line_num > number and _swallows_a_row(fields, separator):
                raise csv.Error
            if any(fields):
                cells: list[Cell] = [clean(field) for field in fields[:MAX_COLUMNS]]
                if any(cells):
                    yield Row(number, cells)
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f'{name}, row {number}: a quotation mark (") is unmatched, or a cell is far too long. Remove it.'
        ) from None


def _tidy(line: str, separator: str) -> str:
    if line.startswith("```"):
        return "\n"
    if separator == " ":
        return line.replace("\t", " ").strip() + "\n"
    # The strict reader, needed to catch an unclosed quote, refuses a space after a closing one.
    return re.sub(rf'" ++(?=[{separator}\n]|$)', '"', line) if '" ' in line else line


def _swallows_a_row(fields: list[str], separator: str) -> bool:
    """Whether two stray quotes, such as ditto marks, have made one cell of what lies between them."""
    return any("\n" in field and field.count(separator) >= max(len(fields) - 1, 1) for field in fields)
