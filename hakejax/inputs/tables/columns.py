"""A table's cells by column, and the numbers and names that they hold."""

import re
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hakejax.errors import InputError, suggest
from hakejax.inputs import remarks
from hakejax.inputs.tables import cells
from hakejax.inputs.tables.cells import Cell, as_text, is_missing, is_number, quoted
from hakejax.inputs.tables.decimals import reading_of
from hakejax.inputs.tables.records import Floats, normal_name

_NOTES = frozenset(["note", "notes", "comment", "comments", "remark", "remarks", "source", "unit", "units"])


@dataclass(frozen=True)
class Table:
    """Named columns of cells, which know where they came from. `entry` arguments count data rows from 0."""

    name: str
    header_row: int
    rows: list[int]
    columns: dict[str, list[Cell]]
    separator: str | None  # None for a sheet or a data frame
    units: dict[str, str] = field(default_factory=dict)  # by column, where the header gives them
    line: str = "row"  # what `rows` count in the file: "column" if the years run across it
    cell_rows: dict[str, list[int]] = field(default_factory=dict)  # by column, if the file has another layout

    def place(self, entry: int | None, column: str | None = None) -> str:
        """Where a data row or one of its cells is in the file or, with None, the header."""
        if entry is None:
            return f"row {self.header_row}"
        if column not in self.cell_rows:
            return f"{self.line} {self.rows[entry]}"
        return f"row {self.cell_rows[column][entry]}" + f", column {self.rows[entry]}" * (self.line == "column")

    def error(self, entry: int | None, message: str, column: str | None = None) -> InputError:
        return InputError(f"{self.name}, {self.place(entry, column)}: {message}")

    def warn(self, entry: int | None, message: str, column: str | None = None) -> None:
        where = "" if entry is None else f", {self.place(entry, column)}"
        remarks.current().warnings.append(f"{self.name}{where}: {message}")

    def note(self, message: str) -> None:
        remarks.current().notes.append(f"{self.name}: {message}")

    def ignore(self, message: str) -> None:
        remarks.current().ignored.append(f"{self.name}: {message}")

    def mark_read(self, column: str) -> None:
        """A column that nothing marks is listed as ignored."""
        remarks.current().columns[self.name, column] = True

    def is_words(self, column: str) -> bool:
        """Whether a column holds names, such as a long table's fleets."""
        return column not in _NOTES and not any(cell == "" or is_number(cell) for cell in self.columns[column])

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
        self.mark_read(column)
        names = [normal_name(as_text(cell)) for cell in self.columns[column]]
        if "" in names:
            raise self.error(names.index(""), f"'{column}' is empty. Fill it in on every row.")
        return names

    def numbers(self, column: str) -> Floats:
        """A column's numbers, NaN where missing."""
        self.mark_read(column)
        mark = self._decimal_mark(column)
        values = np.full(len(self.rows), np.nan)
        for entry, cell in enumerate(self.columns[column]):
            value = cells.parse_number(cell, mark)
            if value is not None:
                values[entry] = value
            elif not is_missing(cell):
                cause = f"'{column}' is {quoted(cell)}, which is not a number. Write only the number."
                raise self.error(entry, cause, column)
        self.refuse(np.abs(values) > 1e100, column, "That is too large to be real; correct it.")
        return values

    def peek(self, column: str) -> Floats:
        """A column's numbers as far as they can be read, to decide what the column is."""
        mark = next(iter(self._evidence.examples), ".")
        return np.array([cells.parse_number(cell, mark) for cell in self.columns[column]], float)

    def refuse(self, faulty: NDArray[np.bool_], column: str, advice: str) -> None:
        """Stop at the first row where `faulty` holds."""
        if faulty.any():
            entry = int(np.argmax(faulty))
            cell = self.columns[column][entry]
            shown = "missing" if is_missing(cell) else as_text(cell) if is_number(cell) else quoted(cell)
            raise self.error(entry, f"'{column}' is {shown}. {advice}", column)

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
                f"{self.name}, {self.line} {row}: {quoted(second)} and {quoted(first)} in {self.line} {first_row} have "
                "different decimal marks. Use the point or the comma throughout."
            )
        mark, doubtful_marks, is_guess = reading_of(self.columns[column], self._evidence, self.separator)
        texts = [cell if isinstance(cell, str) else "" for cell in self.columns[column]]
        for entry, text in enumerate(texts):
            if any(doubtful in text for doubtful in doubtful_marks) and is_number(text):
                fraction, whole = text.replace(",", "."), re.sub("[.,]", "", text)
                decimal = f"{text}0" if not examples else text.replace(cells.OTHER_MARK[mark], mark)
                raise self.error(
                    entry,
                    f"'{column}' is {quoted(text)}, which is ambiguous: the mark could be a decimal ({fraction}) or a "
                    f"thousands separator ({whole}). Write it as {decimal} for a decimal, or save the table without "
                    "thousands separators.",
                    column,
                )
        if not examples and any("," in text and is_number(text) for text in texts):
            reading = "1,234 is read as 1.234" if mark == "," else "1,234 is read as 1234"
            if is_guess:
                fix = "To settle it, write one decimal with a fourth digit, or save without thousands separators."
                self.warn(None, f"a comma could mark decimals or thousands here, and {reading}. {fix}")
            else:
                self.note(f"a number like {reading}.")
        return mark


def _is_prose(values: list[Cell]) -> bool:
    filled = [as_text(cell) for cell in values if not is_missing(cell)]
    return bool(filled) and not any(re.match(r"[^A-Za-z]*\d|[#=]", text) for text in filled)


def choose_column(table: Table, wanted: str, among: list[str]) -> str:
    """The column that the user has named."""
    if normal_name(wanted) not in table.columns:
        raise table.error(None, f"there is no column '{wanted}'. {suggest(wanted, among)}")
    return normal_name(wanted)
