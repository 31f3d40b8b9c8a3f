"""What a report is made of."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

from hakejax.reports.axes import Axes
from hakejax.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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
    """A grid of panels. Each is an SVG image of its own, so that a narrow screen can show fewer in a line."""

    title: str
    caption: str
    images: Sequence[bytes]
    wide: bool
    legend: Sequence[Key]
    panels: Sequence[Axes]
    columns: int
    panel_size: tuple[int, int]

    def figure(self) -> "Figure":
        from hakejax.reports.figure import as_figure  # a report itself has no need of Matplotlib

        return as_figure(self)


@dataclass(frozen=True)
class Table:
    """The first `text_columns` hold words, and the rest numbers. A `folded` table opens on a click."""

    title: str
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1
    folded: bool = False


@dataclass(frozen=True)
class Fold:
    """Parts that open on a click. Paper has no clicks, so there they are shown or left out."""

    title: str
    parts: Sequence["Part"]
    printed: bool = False


Part = Verdict | Plot | Table | Fold
# Yields nothing where the result has nothing of its kind to show.
Maker = Callable[[Result], Iterable[Part]]


@dataclass(frozen=True)
class Layout:
    """One kind of report: what opens it, above the warnings, and then its sections by title."""

    name: str
    opening: Sequence[Maker]
    sections: dict[str, Sequence[Maker]]
    failure: str  # what it means that the result is not `ok`
