"""What one cell of a table means: a name, a number in either decimal convention, or nothing."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

Cell = str | float  # a float comes from a spreadsheet or data frame, and needs no interpreting


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet counts
    cells: list[Cell]


MAX_ROWS = 1_048_576  # as in Excel
MAX_COLUMNS = 2000
MAX_CELLS = 5_000_000

_MISSING = frozenset(
    ["", ".", "..", "...", "-", "--", "---", "\u2013", "\u2014", "\u2212", "na", "n/a", "n.a.", "#n/a", "<na>", "nan"]
) | {"null", "none"}
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\u200b\u200e\u200f\ufeff]")
_PLAIN_DIGITS = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF1A)} | str.maketrans(
    "\u2212\u00a0\u2009\u202f\u2019", "-   '"
)
OTHER_MARK = {".": ",", ",": "."}
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}([{thousands} '])\d{{3}}(?:\1\d{{3}})*)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?(?: ?%)?",
        re.ASCII,
    )
    for mark, thousands in OTHER_MARK.items()
}


def clean(text: str) -> str:
    """Text without surrounding spaces or invisible characters."""
    if text.isascii() and text.isprintable():
        return text.strip()
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).strip()


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def quoted(cell: Cell) -> str:
    """A cell as a message shows it: short, and on one line."""
    text = as_text(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _MISSING


def parse_number(cell: Cell, decimal_mark: str) -> float | None:
    """The finite number in a cell written with this decimal mark, or None."""
    if isinstance(cell, str):
        text = cell if cell.isascii() else cell.translate(_PLAIN_DIGITS)
        match = _NUMBER[decimal_mark].fullmatch(text) if len(text) < 400 else None
        if match is None:
            return None
        if match[1]:
            text = text.replace(match[1], "")
        cell = float(text.replace(",", ".").rstrip("%")) / (100 if text.endswith("%") else 1)
    return cell if math.isfinite(cell) else None


def is_number(cell: Cell) -> bool:
    return parse_number(cell, ".") is not None or parse_number(cell, ",") is not None


@dataclass(frozen=True)
class DecimalEvidence:
    """What the cells that can be read in only one way say about a table's convention."""

    examples: dict[str, tuple[int, str]]  # for each decimal mark in use, the row and text of its first use
    marks_thousands: bool  # some cell is like 1,234.5 or 1.234.567
    has_points: bool  # some number holds a point
    has_hundreds: bool  # some cell is a whole number like 950


def weigh_decimal_marks(cells: Iterable[tuple[int, Cell]]) -> DecimalEvidence:
    """Gather the evidence from (row, cell) pairs."""
    examples: dict[str, tuple[int, str]] = {}
    marks_thousands = has_points = has_hundreds = False
    for row, cell in cells:
        if isinstance(cell, float):
            continue
        if not ("," in cell or "." in cell):
            has_hundreds |= len(cell) == 3 and cell.isdecimal()
            continue
        if "." in examples and "," not in cell and cell.count(".") == 1:
            continue  # the usual case, which has nothing to add
        marks = [mark for mark in OTHER_MARK if parse_number(cell, mark) is not None]
        has_points |= bool(marks) and "." in cell
        if len(marks) == 1:
            examples.setdefault(marks[0], (row, cell))
            marks_thousands |= OTHER_MARK[marks[0]] in cell
    return DecimalEvidence(examples, marks_thousands, has_points, has_hundreds)
