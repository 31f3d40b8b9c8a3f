"""What a report is made of."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from hakejax.results.result import Result

Tone = Literal["plain", "good", "doubtful", "bad"]


@dataclass(frozen=True)
class Finding:
    """One figure for the first screen."""

    label: str
    figure: str
    detail: str = ""
    tone: Tone = "plain"


@dataclass(frozen=True)
class Verdict:
    """A conclusion in plain words, and the figures behind it."""

    text: str
    findings: Sequence[Finding] = ()


class Key(NamedTuple):
    """One entry of a plot's legend, which the page sets as text so that long names wrap."""

    label: str
    colour: str
    mark: Literal["line", "dashes", "dot", "ring", "band"] = "line"


@dataclass(frozen=True)
class Plot:
    title: str
    caption: str
    svg: bytes
    wide: bool
    legend: Sequence[Key] = ()


@dataclass(frozen=True)
class Table:
    """The first `text_columns` hold words, and the rest numbers. A `folded` table opens on a click."""

    title: str
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1
    folded: bool = False


Part = Verdict | Plot | Table
# Yields nothing where the result has nothing of its kind to show.
Maker = Callable[[Result], Iterable[Part]]


@dataclass(frozen=True)
class Layout:
    """One kind of report: what opens it, above the warnings, and then its sections by title."""

    name: str
    opening: Sequence[Maker]
    sections: dict[str, Sequence[Maker]]
    failure: str  # what it means that the result is not `ok`
