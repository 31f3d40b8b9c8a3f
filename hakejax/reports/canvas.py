"""Plots of one or many panels, and the colours and marks that they share."""

import colorsys
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from hakejax.reports.axes import INK, Axes
from hakejax.reports.parts import Key, Plot
from hakejax.reports.scale import Scale
from hakejax.reports.svg import images, shortened

__all__ = ["INK", "Axes", "shortened"]

GREY, PALE = "#7b8794", "#cbd2d9"
BLUE, ORANGE, GREEN, RED = "#0b63a8", "#d9730d", "#11865b", "#c2311f"
# The first seven are Okabe and Ito's, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#333333")
_COLOURS += ("#7b3294", "#8c6d31", "#a6b800", "#00a6b2", "#999999")  # type: ignore[assignment]
_DARK_TO_LIGHT = np.array([(70, 52, 128), (48, 106, 142), (33, 145, 140), (60, 175, 110), (140, 185, 40)])
_GOLDEN_TURN = 0.381966
_WIDE, _HALF, _INCH = 1000, 490, 85  # in an image's units
_MOST_COLUMNS_WITH_NAMES, _LONGEST_ROW_NAME = 3, 26


def _as_hex(channels: Any) -> str:
    return "#" + "".join(f"{round(channel):02x}" for channel in channels)


def colour(number: int) -> str:
    """No two numbers share one."""
    if number < len(_COLOURS):
        return _COLOURS[number]
    return _as_hex(255 * np.array(colorsys.hls_to_rgb(number * _GOLDEN_TURN % 1, 0.3 + 0.15 * (number % 3), 0.6)))


def shades(count: int) -> list[str]:
    """For things in order: dark to light."""
    places, known = np.linspace(0, 1, count), np.linspace(0, 1, len(_DARK_TO_LIGHT))
    return [_as_hex(shade) for shade in np.transpose([np.interp(places, known, one) for one in _DARK_TO_LIGHT.T])]


class Panels:
    """A grid of axes with a title each. Index or iterate it for the axes, then call `plot`."""

    def __init__(
        self,
        titles: Sequence[object],
        x: str,
        y: str,
        *,
        columns: int = 4,
        height: float | None = None,
        wide: bool | None = None,
        rows: Sequence[object] | None = None,
        even: bool = True,
    ) -> None:
        """`rows` names the positions 0, 1, ... down the left, in place of a numeric axis. `height` is in inches.

        With `even`, the panels spread over fewer `columns` if that takes no more lines.
        """
        names = [shortened(name, _LONGEST_ROW_NAME) for name in rows or ()]
        columns = min(columns, _MOST_COLUMNS_WITH_NAMES) if names else columns
        self.wide = len(titles) > 1 if wide is None else wide
        self.columns = math.ceil(len(titles) / math.ceil(len(titles) / columns)) if even else columns
        self.height = _INCH * (height or (0.2 + 0.21 * len(names) if names else 2.3 if self.columns < 3 else 1.6))
        counted = x.lower().startswith(("year", "age"))
        self.axes = [Axes(str(title), Scale(x, counted), Scale(y)) for title in titles]
        for axes in self.axes if names else ():
            axes.y.named = list(enumerate(names))
            axes.set_ylim(len(names) - 0.4, -0.6)

    def __iter__(self) -> Iterator[Axes]:
        return iter(self.axes)

    def __getitem__(self, number: int) -> Axes:
        return self.axes[number]

    def from_zero(self) -> "Panels":
        for axes in self.axes:
            axes.set_ylim(0, max(1.03 * axes.get_ylim()[1], 1e-12))
        return self

    def alike(self) -> "Panels":
        """One vertical scale for all, so that they can be compared by eye."""
        limits = np.array([axes.get_ylim() for axes in self.axes if axes.y.fixed or axes.y.least <= axes.y.most])
        for axes in self.axes if len(limits) else ():
            axes.set_ylim(limits.min(), limits.max())
        return self

    def plot(self, title: str, caption: str, legend: Sequence[Key] = ()) -> Plot:
        size = round((_WIDE if self.wide else _HALF) / self.columns), round(self.height)
        return Plot(title, caption, images(self.axes, *size), self.wide, legend, self.axes, self.columns, size)


def band(axes: Axes, x: Any, low: Any, high: Any, colour: str = BLUE, alpha: float = 0.18) -> None:
    axes.fill_between(x, low, high, color=colour, alpha=alpha)


def level(axes: Axes, value: float, colour: str = GREY) -> None:
    if np.isfinite(value):
        axes.axhline(value, color=colour, linewidth=1.1, linestyle="--")


def note(axes: Axes, text: str) -> None:
    """In the top right corner, for which it makes room."""
    low, high = axes.get_ylim()
    axes.set_ylim(low, high + 0.12 * (high - low))
    axes.note = text


def intervals(axes: Axes, rows: Any, middle: Any, low: Any, high: Any, colour: Any = BLUE) -> None:
    """A dot on a horizontal bar, for each row."""
    axes.hlines(rows, low, high, color=colour, linewidth=2, alpha=0.55)
    axes.scatter(middle, rows, s=26, c=colour)
