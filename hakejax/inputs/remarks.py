"""What a reader has to say about input that it accepts."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field


@dataclass
class Remarks:
    warnings: list[str] = field(default_factory=list)  # input that is odd enough to be a mistake
    ignored: list[str] = field(default_factory=list)  # rows and columns that were not read
    notes: list[str] = field(default_factory=list)  # how something was read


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
