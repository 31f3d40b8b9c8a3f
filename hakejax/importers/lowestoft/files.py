"""Read the two kinds of Lowestoft file: a quantity by year and age, and the tuning file of surveys."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hakejax.errors import InputError
from hakejax.importers.draft import spans
from hakejax.importers.tokens import as_number, shown
from hakejax.inputs.limits import MAX_AGES, MAX_SERIES, MAX_YEARS
from hakejax.inputs.tables.cells import is_missing, quoted
from hakejax.inputs.tables.records import Floats, Integers
from hakejax.inputs.tables.text import read_text


@dataclass(frozen=True)
class Quantity:
    """Missing values, written as NA or as a negative number, are NaN."""

    path: Path
    title: str
    years: Integers
    ages: Integers
    values: Floats


@dataclass(frozen=True)
class Survey:
    name: str
    years: Integers
    ages: Integers  # negative for an index of biomass
    timing: float
    values: Floats  # per unit of effort


class _Lines:
    """The lines after the title and the code line, less blank ones."""

    def __init__(self, path: Path, notes: list[str]) -> None:
        self.path, self.notes, self.number = path, notes, 2
        lines = read_text(path).split("\n")
        self.title = lines[0]
        body = [(number, line) for number, line in enumerate(lines[2:], 3) if line.strip(" \t,;\xa0")]
        self._left = body[::-1]
        # Commas separate values only if they do so between the years; elsewhere they may be decimal marks.
        self._commas = any(re.match(r"\s*\d+\s*,\s*\d", line) for _, line in body[:2])

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.number}: {cause}")

    def has_more(self) -> bool:
        return any(not line.lstrip().startswith("#") for _, line in reversed(self._left))

    def text(self, what: str) -> str:
        if not self._left:
            raise self.error(f"the file ends before {what}. Add the rest, or correct the range of years.")
        self.number, line = self._left.pop()
        return line

    def _words(self, what: str) -> list[str]:
        while not (line := self.text(what).partition("#")[0].strip().rstrip(",; \t")):
            pass
        return re.sub(r"\s*[,;]\s*|\s+" if self._commas else r"\s*;\s*|\s+", "\n", " ".join(line.split())).split("\n")

    def header(self, count: int, what: str) -> list[float]:
        """The numbers that start a line, which may go on with a remark."""
        words = self._words(what)[:count]
        values = [value for value in map(as_number, words) if value is not None]
        if len(values) < count:
            raise self.error(f"{quoted(' '.join(words))} stands where {what} should be. Correct this line.")
        return values

    def span(self, what: str, least: int, most: int, longest: int) -> Integers:
        first, last = self.header(2, f"the first and last {what}")
        if first % 1 or last % 1 or not least <= first <= last <= most or last - first >= longest:
            raise self.error(
                f"{first:g} to {last:g} is not a range of {what}s. Give two whole numbers from {least} to {most}, "
                f"in order, and at most {longest} apart."
            )
        return np.arange(int(first), int(last) + 1)

    def _values(self, what: str) -> list[float]:
        words = self._words(what)
        values = [np.nan if is_missing(word) else as_number(word) for word in words]
        if None in values:
            raise self.error(
                f"{quoted(words[values.index(None)])} stands where {what} should be. Write numbers like 1234.5, and "
                "check the range of years."
            )
        return [value for value in values if value is not None]

    def block(self, rows: int, width: int, what: str) -> Floats:
        """A row may run over several lines. Columns beyond the ages named are allowed if every row has them."""
        block: list[list[float]] = []
        for row in range(rows):
            values = self._values(f"row {row + 1} of {rows} of {what}")
            wrapped, first_line, found = len(values) < width, self.number, len(values)
            while len(values) < width and self._left:
                values += self._values(f"the rest of row {row + 1} of {what}")
            expected = width if wrapped or not block else len(block[0])
            if len(values) != expected and (wrapped or block):
                self.number = first_line
                raise self.error(f"this row of {what} has {found} values, not {expected}. Give one for each age.")
            block.append(values)
        if len({len(values) for values in block}) > 1:
            raise self.error(f"the rows of {what} differ in length. Give each {width} values.")
        if len(block[0]) > width:
            self.notes.append(
                f"{shown(self.path.name)} has more columns of {what} than ages. The last ones are not read."
            )
        array = np.array(block)[:, :width]
        return np.where(array < 0, np.nan, array)


def read_quantity(path: Path, notes: list[str]) -> Quantity:
    lines = _Lines(path, notes)
    years, ages = lines.span("year", 0, 9999, MAX_YEARS), lines.span("age", 0, MAX_AGES - 1, MAX_AGES)
    (code,) = lines.header(1, "the layout code")
    shapes = {1.0: (len(years), len(ages)), 2.0: (1, len(ages)), 3.0: (1, 1), 5.0: (len(years), 1)}
    if code not in shapes:
        raise lines.error(
            f"the layout code is {code:g}. Write 1 for a row a year, 2 for one row, 3 for one value or 5 for a "
            "value a year."
        )
    values = lines.block(*shapes[code], "the data")
    if lines.has_more() and as_number(re.split(r"[\s,;]", lines.text("").strip())[0]) is not None:
        raise lines.error("there are more rows than the years and layout code call for. Correct one or the other.")
    return Quantity(path, lines.title, years, ages, np.broadcast_to(values, (len(years), len(ages))))


def read_surveys(path: Path, notes: list[str]) -> list[Survey]:
    """The count of fleets on the second line is often stale, so the file is read to its end."""
    lines, surveys = _Lines(path, notes), list[Survey]()
    while lines.has_more():
        name = lines.text("a survey's name").strip(' \t,;"')
        if all(as_number(word) is not None for word in name.replace(",", " ").split()) and " " in name.expandtabs():
            raise lines.error("numbers stand where a survey's name should be. Check the years of the survey above.")
        years = lines.span("year", 0, 9999, MAX_YEARS)
        *_, start, end = lines.header(4, "two codes, and the start and end of the survey as fractions of a year")
        if not 0 <= start <= end <= 1:
            raise lines.error(f"the survey runs from {start:g} to {end:g}. Give fractions of a year, in order.")
        ages = lines.span("age", -9, MAX_AGES - 1, MAX_AGES)
        ages = ages[:1] if ages[0] < 0 else ages
        rows = lines.block(len(years), 1 + len(ages), "effort and catch")
        if (no_effort := ~(rows[:, 0] > 0) & (rows[:, 1:] > 0).any(axis=1)).any():
            notes.append(f"'{shown(name)}' has a catch but no effort in {spans(years[no_effort])}. That is left out.")
        effort = np.where(rows[:, :1] > 0, rows[:, :1], np.nan)
        surveys.append(Survey(name, years, ages, (start + end) / 2, rows[:, 1:] / effort))
        if len(surveys) > MAX_SERIES:
            raise lines.error(f"there are over {MAX_SERIES} surveys, the most allowed. Remove some.")
    return surveys
