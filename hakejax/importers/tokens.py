"""Read a file of free-format numbers, as AD Model Builder programs do, keeping each number's line for messages."""

import re
from pathlib import Path

import numpy as np

from hakejax.errors import InputError
from hakejax.inputs.tables.cells import MAX_CELLS, quoted
from hakejax.inputs.tables.records import Floats
from hakejax.inputs.tables.text import read_text

_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][+-]?\d+)?", re.ASCII)
_LARGEST = 1e30
END_OF_LIST = -9999


def as_number(word: str, clipped: bool = False) -> float | None:
    """The number that a word spells, with a C or Fortran exponent, or None. A huge one is None unless `clipped`."""
    if len(word) > 60 or not _NUMBER.fullmatch(word):
        return None
    value = float(word.lower().replace("d", "e"))
    if clipped:
        return min(max(value, -_LARGEST), _LARGEST)
    return value if abs(value) < _LARGEST else None


def shown(name: str) -> str:
    """A name from the source, as harmless text for a note or a title."""
    return re.sub(r"[^\w .,;()+/-]", "_", " ".join(name.split()))[:80]


def files_in(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if path.is_file() and not path.name.startswith("."))
    except OSError as error:
        raise InputError(f"{folder} cannot be read: {error.strerror}. Check its name and permissions.") from None


def beside(path: Path, written: str) -> Path | None:
    """The file that `path` names. Only its own folder is searched, so a file cannot point elsewhere on the disk."""
    name = re.split(r"[/\\]", written.strip().strip("\"'"))[-1]
    matches = [file for file in files_in(path.parent) if file.name.lower() == name.lower()]
    return next((file for file in matches if file.name == name), matches[0] if matches else None)


class Tokens:
    """The words of a file, less its # comments. `what` names the item being read, for messages.

    With `has_infinity`, 1e30 or more is a valid way to say "no limit".
    """

    def __init__(self, path: Path, has_infinity: bool = False) -> None:
        self.path, self.text, self._next, self._has_infinity = path, read_text(path), 0, has_infinity
        self.list_ended_with = float(END_OF_LIST)
        self._words: list[str] = []
        self._lines: list[int] = []
        for number, line in enumerate(self.text.split("\n"), 1):
            words = line.partition("#")[0].split()
            self._words += words
            self._lines += [number] * len(words)
            if len(self._words) > MAX_CELLS:
                raise InputError(f"{path} holds over {MAX_CELLS:,} values, the most allowed. Remove unused data.")

    def error(self, cause: str) -> InputError:
        """About the word last read."""
        line = self._lines[max(self._next - 1, 0)] if self._lines else 1
        return InputError(f"{self.path}, line {line}: {cause}")

    @property
    def last_word(self) -> str:
        return self._words[-1] if self._words else ""

    def left_on_line(self) -> int:
        """How many words are unread on the line of the next word."""
        end = self._next
        while end < len(self._lines) and self._lines[end] == self._lines[self._next]:
            end += 1
        return end - self._next

    def word(self, what: str) -> str:
        if self._next == len(self._words):
            raise self.error(f"the file ends before {what}. Check that it is whole, and of the format named.")
        self._next += 1
        return self._words[self._next - 1]

    def number(self, what: str, least: float = -_LARGEST, most: float = _LARGEST) -> float:
        word = self.word(what)
        value = as_number(word, self._has_infinity)
        if value is None:
            raise self.error(
                f"{quoted(word)} stands where {what} should be. Write numbers like 1234.5, with spaces between "
                "them, and start comments with #."
            )
        if not least <= value <= most:
            allowed = f"{least:g} or more" if most == _LARGEST else f"from {least:g} to {most:g}"
            raise self.error(f"{what} is {value:g}, but must be {allowed}. Correct it, or look for a slip above it.")
        return value

    def whole(self, what: str, least: int = -(10**9), most: int = 10**9) -> int:
        value = self.number(what, least, most)
        if value != round(value):
            raise self.error(f"{what} is {value:g}, but must be a whole number. Correct it, or look above it.")
        return int(value)

    def numbers(self, count: int, what: str, least: float = -_LARGEST, most: float = _LARGEST) -> Floats:
        return np.array([self.number(what, least, most) for _ in range(count)], float)

    def wholes(self, count: int, what: str, least: int = -(10**9), most: int = 10**9) -> list[int]:
        return [self.whole(what, least, most) for _ in range(count)]

    def line(self, what: str, least: int) -> Floats:
        """A row whose width differs between versions of a format."""
        return self.numbers(max(self.left_on_line(), least), what)

    def _end_line(self, what: str, width: int) -> None:
        """A row that stops in mid-line shows that a value is missing or extra, which would shift all the rest."""
        if 0 < self._next < len(self._lines) and self._lines[self._next] == self._lines[self._next - 1]:
            raise self.error(
                f"the values do not line up with {what}, whose rows have {width}. "
                "Look for a missing or extra value here or just above."
            )

    def matrix(self, rows: int, width: int, what: str, least: float = -_LARGEST, most: float = _LARGEST) -> Floats:
        values = self.numbers(rows * width, what, least, most).reshape(rows, width)
        if rows:
            self._end_line(what, width)
        return values

    def listed(self, width: int, what: str, ends: tuple[int, ...] = (END_OF_LIST,)) -> Floats:
        """Rows up to the one that starts with -9999."""
        rows: list[list[float]] = []
        while True:
            on_line = self.left_on_line()
            first = self.number(f"{what} (a list that ends with a row of {END_OF_LIST})")
            if first in ends:
                self.list_ended_with = first
                self.numbers(on_line - 1, what)
                self._skip_lines_of(width - on_line)
                return np.array(rows, np.float64).reshape(-1, width)
            rows.append([first, *self.numbers(width - 1, what)])
            self._end_line(what, width)

    def _skip_lines_of(self, count: int) -> None:
        """The rest of a row that runs over several lines, if the next lines hold just so many words."""
        end = self._next + count
        if count > 0 and end < len(self._lines) and self._lines[end] != self._lines[end - 1]:
            self._next = end

    def lines_of(self, width: int, what: str) -> list[Floats]:
        """All the next lines that have exactly this many numbers."""
        rows = []
        while self.left_on_line() == width:
            rows.append(self.numbers(width, what))
        return rows
