"""What a reader has to say about input that it accepts."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field


@dataclass
class Remarks:
    warnings: list[str] = field(default_factory=list)  # input that is odd enough to be a mistake
    ignored: list[str] = field(default_factory=list)  # rows and columns that were not read
    notes: list[str] = field(default_factory=list)  # how something was read
    columns: dict[tuple[str, str], bool] = field(default_factory=dict)  # by table and column, whether it was read


_current: ContextVar[Remarks | None] = ContextVar("remarks", default=None)


@contextmanager
def collecting() -> Iterator[Remarks]:
    """Gather the remarks that are made while one table is read."""
    token = _current.set(gathered := Remarks())
    try:
        yield gathered
    finally:
        _current.reset(token)


def current() -> Remarks:
    return _current.get() or Remarks()


def combined(parts: Sequence[Remarks]) -> Remarks:
    """Each remark once. A column counts as ignored if no reading of its table took it."""
    read = {key for part in parts for key, was_read in part.columns.items() if was_read}
    unread: dict[str, list[str]] = {}
    for table, column in dict.fromkeys(key for part in parts for key in part.columns if key not in read):
        unread.setdefault(table, []).append(f"'{column}'")
    columns = [
        f"{table}: the column{'s' * (len(names) > 1)} {', '.join(names)} {'are' if names[1:] else 'is'} ignored."
        for table, names in unread.items()
    ]
    return Remarks(
        warnings=list(dict.fromkeys(text for part in parts for text in part.warnings)),
        ignored=list(dict.fromkeys(text for part in parts for text in part.ignored)) + columns,
        notes=list(dict.fromkeys(text for part in parts for text in part.notes)),
    )


def spans(numbers: Iterable[int]) -> str:
    """Such as "1990-1993, 1997"."""
    present = set(map(int, numbers))
    firsts = sorted(number for number in present if number - 1 not in present)
    lasts = sorted(number for number in present if number + 1 not in present)
    return ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True))


_IN_VARIANT = re.compile(r"(?<=\.toml) \(variant [^)]*\)")
_LABELLED = re.compile(r"(?P<label>[A-Z][\w ]*) (?P<name>'[^']*'): (?P<text>.*)", re.DOTALL)


def merged(texts: Iterable[str]) -> list[str]:
    """Each remark once, in order. "Scenario 'a': X" and "Scenario 'b': X" become "Scenario 'a', 'b': X"."""
    unique = dict.fromkeys(texts)
    names: dict[tuple[str, str], list[str]] = {}
    for text in unique:
        if match := _LABELLED.fullmatch(text):
            names.setdefault((match["label"], match["text"]), []).append(match["name"])
        elif (in_base := _IN_VARIANT.sub("", text)) == text or in_base not in unique:  # a variant inherits its faults
            names["", text] = []
    return [f"{label} {', '.join(listed)}: {text}" if label else text for (label, text), listed in names.items()]
