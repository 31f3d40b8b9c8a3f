"""Decide whether a cell like 1,234 is a little over one, or over a thousand."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from hakejax.inputs.tables import cells
from hakejax.inputs.tables.cells import Cell, DecimalEvidence, is_number


class Reading(NamedTuple):
    mark: str  # the decimal mark
    doubtful: str = ""  # marks that the column's numbers may not hold, as they could be read either way
    is_guess: bool = False  # only the separator between the cells speaks for it


def reading_of(column: Sequence[Cell], evidence: DecimalEvidence, separator: str | None) -> Reading:
    """For a table that has at most one decimal mark in evidence."""
    mark = next(iter(evidence.examples), ".")
    if evidence.marks_thousands:
        return Reading(mark)
    texts = [cell for cell in column if isinstance(cell, str)]
    has_unmarked_thousands = any(text.isdigit() and len(text) > 3 for text in texts)
    if evidence.examples:
        # Beside decimals or unmarked thousands, the other mark is as likely a slip of the hand.
        unmarked = has_unmarked_thousands or any(mark in text and is_number(text) for text in texts)
        return Reading(mark, cells.OTHER_MARK[mark] if unmarked else "")
    marks = {mark for text in texts for mark in ",." if mark in text and is_number(text)}
    has_whole_numbers = any(re.fullmatch(r"[1-9]\d?\d?", text) for text in texts)
    if marks == {","} and not evidence.has_points:
        # Semicolons separate the cells where the comma is the decimal mark, and commas where it is not.
        if separator == ";" and not has_whole_numbers:
            return Reading(",", is_guess=evidence.has_hundreds)
        if separator == "," and not has_unmarked_thousands:
            return Reading(".", is_guess=not evidence.has_hundreds)
    # Semicolons are the sign of a locale in which 1.234 is a thousand and more; so is 950 next to it.
    has_tens = any(re.fullmatch(r"[1-9]\d\d?", text) for text in texts)
    return Reading(mark, ",." if separator == ";" or (separator != "," and has_tens) else ",")
