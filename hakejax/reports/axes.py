"""A panel, which collects marks. Its methods are a small part of Matplotlib's, and marks are drawn in call order.

Matplotlib itself would take longer to import, and to lay out a report's hundred panels, than most fits take.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from hakejax.reports.marks import Area, Dots, Label, Line, Mark
from hakejax.reports.scale import Scale

INK = "#1f2933"
EDGES = (-np.inf, np.inf)
Colours = str | Sequence[str] | np.ndarray  # one for all, or one each


def _floats(*values: Any) -> Sequence[np.ndarray]:
    return np.broadcast_arrays(*(np.atleast_1d(np.asarray(value, float)) for value in values))


def _by_colour(colours: Colours, *values: Any) -> Iterator[tuple[str, Sequence[np.ndarray]]]:
    arrays = _floats(*values)
    if isinstance(colours, str):
        yield colours, arrays
        return
    each = np.resize(np.asarray(colours), len(arrays[0]))
    for colour in dict.fromkeys(each.tolist()):
        yield colour, [array[each == colour] for array in arrays]


def _pieces(*corners: np.ndarray) -> np.ndarray:
    """One coordinate of many small shapes, with a break after each."""
    return np.stack([*corners, np.full(len(corners[0]), np.nan)], axis=1).ravel()


@dataclass
class Axes:
    title: str = ""
    x: Scale = field(default_factory=Scale)
    y: Scale = field(default_factory=Scale)
    note: str = ""  # in the top right corner
    key: list[tuple[str, str]] = field(default_factory=list)  # names and colours, in the bottom right corner
    marks: list[Mark] = field(default_factory=list)

    def _add(self, mark: Mark) -> None:
        drawn = ~(np.isnan(mark.x) | np.isnan(mark.y))
        self.x.include(mark.x[drawn])
        self.y.include(mark.y[drawn])
        self.marks.append(mark)

    def plot(
        self,
        x: Any,
        y: Any,
        style: Literal["-", "--", "o", "o-"] = "-",
        *,
        color: str = INK,
        linewidth: float = 1.6,
        linestyle: Literal["-", "--"] = "-",
        markersize: float = 4,
        fillstyle: Literal["full", "none"] = "full",
        alpha: float = 1.0,
    ) -> None:
        """`y` may have a column for each of several lines."""
        heights = np.asarray(y, float)
        for column in heights.T if heights.ndim > 1 else [heights]:
            across, up, sizes = _floats(x, column, markersize)
            if "-" in style:
                self._add(Line(across, up, color, linewidth, "--" in (style, linestyle), alpha))
            if "o" in style:
                self._add(Dots(across, up, color, sizes, fillstyle == "none", alpha))

    def scatter(self, x: Any, y: Any, s: Any = 30, c: Colours = INK, *, alpha: float = 1.0) -> None:
        """`s` is the square of the diameter."""
        for colour, (across, up, areas) in _by_colour(c, x, y, s):
            self._add(Dots(across, up, colour, np.sqrt(areas), False, alpha))

    def fill_between(self, x: Any, low: Any, high: Any, *, color: str = INK, alpha: float = 1.0) -> None:
        across, below, above = _floats(x, low, high)
        known = np.flatnonzero(~(np.isnan(across) | np.isnan(below) | np.isnan(above)))
        for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
            back = run[::-1]
            self._add(Area(np.append(across[run], across[back]), np.append(below[run], above[back]), color, alpha))

    def vlines(
        self, x: Any, low: Any, high: Any, *, color: Colours = INK, linewidth: float = 1.6, alpha: float = 1.0
    ) -> None:
        for colour, (at, start, end) in _by_colour(color, x, low, high):
            self._add(Line(_pieces(at, at), _pieces(start, end), colour, linewidth, False, alpha))

    def hlines(
        self, y: Any, low: Any, high: Any, *, color: Colours = INK, linewidth: float = 1.6, alpha: float = 1.0
    ) -> None:
        for colour, (at, start, end) in _by_colour(color, y, low, high):
            self._add(Line(_pieces(start, end), _pieces(at, at), colour, linewidth, False, alpha))

    def axhline(self, y: float, **style: Any) -> None:
        self.plot(EDGES, [y, y], **style)

    def axvline(self, x: float, **style: Any) -> None:
        self.plot([x, x], EDGES, **style)

    def bar(
        self, x: Any, height: Any, width: Any = 0.8, bottom: Any = 0, *, color: Colours = INK, alpha: float = 1.0
    ) -> None:
        self.y.base = 0.0
        for colour, (at, size, thickness, base) in _by_colour(color, x, height, width, bottom):
            left, right, top = at - thickness / 2, at + thickness / 2, base + size
            self._add(Area(_pieces(left, left, right, right), _pieces(base, top, top, base), colour, alpha))

    def barh(
        self, y: Any, width: Any, height: Any = 0.8, left: Any = 0, *, color: Colours = INK, alpha: float = 1.0
    ) -> None:
        self.x.base = 0.0
        for colour, (at, size, thickness, base) in _by_colour(color, y, width, height, left):
            low, high, end = at - thickness / 2, at + thickness / 2, base + size
            self._add(Area(_pieces(base, end, end, base), _pieces(low, low, high, high), colour, alpha))

    def stairs(self, values: Any, edges: Any, *, color: str = INK, alpha: float = 1.0) -> None:
        """Filled down to zero."""
        self.y.base = 0.0
        heights = np.concatenate([[0.0], np.repeat(np.nan_to_num(np.asarray(values, float)), 2), [0.0]])
        self._add(Area(np.repeat(np.asarray(edges, float), 2), heights, color, alpha))

    def text(self, x: float, y: float, s: str, *, color: str = INK, ha: str = "left", va: str = "center") -> None:
        across, up = _floats(x, y)
        self.marks.append(Label(across, up, color, s, ha, va))

    def get_xlim(self) -> tuple[float, float]:
        return self.x.limits

    def get_ylim(self) -> tuple[float, float]:
        return self.y.limits

    def set_xlim(self, left: float | None = None, right: float | None = None) -> None:
        self.x.fix(left, right)

    def set_ylim(self, bottom: float | None = None, top: float | None = None) -> None:
        self.y.fix(bottom, top)

    def set_xticks(self, ticks: Any, labels: Sequence[str]) -> None:
        self.x.named = list(zip(map(float, ticks), labels, strict=True))

    def margins(self, both: float | None = None, *, x: float | None = None, y: float | None = None) -> None:
        for scale, margin in ((self.x, x), (self.y, y)):
            scale.margin = next(value for value in (margin, both, scale.margin) if value is not None)
