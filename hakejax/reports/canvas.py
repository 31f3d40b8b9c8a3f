"""Figures of one or many panels, drawn to SVG.

Margins are set in inches rather than measured, and text stays text, which together make drawing several times faster.
"""

import io
import math
import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from hakejax.reports.parts import Key, Plot

INK, GREY, PALE = "#1f2933", "#7b8794", "#cbd2d9"
BLUE, ORANGE, GREEN, RED = "#0b63a8", "#d9730d", "#11865b", "#c2311f"
# The first seven are Okabe and Ito's, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#333333")
_COLOURS_AFTER = ("#7b3294", "#8c6d31", "#a6b800", "#00a6b2", "#999999")
_WIDE, _HALF = 11.0, 5.4
_LETTERS_PER_INCH = 13
_NOT_IN_XML = re.compile("[\x00-\x09\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "hakejax",
    "text.parse_math": False,  # a user's "$" is a dollar
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "text.color": INK,
    "axes.titlesize": 9,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.titlepad": 5,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "grid.color": "#e9ecef",
    "xtick.color": "#52606d",
    "ytick.color": "#52606d",
    "xtick.labelsize": 8.5,
    "ytick.labelsize": 8.5,
    "xtick.bottom": False,
    "ytick.left": False,
    "xtick.major.pad": 1,
    "ytick.major.pad": 0,
    "lines.linewidth": 1.6,
    "lines.markersize": 4,
}


@contextmanager
def house_style() -> Iterator[None]:
    """Ours while a report is drawn, whatever the user's own Matplotlib settings; theirs again afterwards."""
    defaults = {name: value for name, value in mpl.rcParamsDefault.items() if name != "backend"}
    with mpl.rc_context(defaults | _STYLE), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser sets the text, in its own fonts
        yield


def colour(number: int) -> str:
    colours = _COLOURS + _COLOURS_AFTER
    return colours[number % len(colours)]


def shades(count: int) -> list[str]:
    """For things in order: dark to light."""
    return [mpl.colors.to_hex(shade) for shade in mpl.colormaps["viridis"](np.linspace(0.15, 0.85, count))]


def shortened(name: object, most: int) -> str:
    """A name that fits a label. Both ends stay, since names often differ only at the end."""
    text = _NOT_IN_XML.sub(" ", str(name)).replace("\n", " ")
    return text if len(text) <= most else f"{text[: (most - 1) // 2]}…{text[-(most // 2) :]}"


def _tick(value: float, _: int) -> str:
    if abs(value) >= 1e6:
        return f"{value / 1e9:g}bn" if 1e9 <= abs(value) < 1e12 else f"{value / 1e6:g}M"
    return f"{value + 0.0:g}".replace("-", "\N{MINUS SIGN}")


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
    ) -> None:
        """`rows` names the positions 0, 1, ... down the left, in place of a numeric axis."""
        lines = math.ceil(len(titles) / columns)
        self.wide = len(titles) > 1 if wide is None else wide
        columns, width = math.ceil(len(titles) / lines), _WIDE if self.wide else _HALF
        names = [shortened(name, 30) for name in rows or ()]
        left = 0.15 + max(map(len, names)) / _LETTERS_PER_INCH if names else 0.25
        gutter, bottom = 0.3 if names else 0.55, 0.28
        inner = height or (0.2 + 0.23 * len(names) if names else 2.3 if columns < 3 else 1.55)
        left -= gutter if names else 0.0
        across = (width - left - 0.2) / columns
        letters = int((across - gutter + 0.2) * 12)
        wrapped = [textwrap.wrap(shortened(title, 3 * letters - 10), letters) for title in titles]
        down = 0.13 + 0.16 * max(map(len, wrapped)) + inner + bottom
        total = lines * down + (0.22 if x else 0.0)
        self.figure = Figure(figsize=(width, total))
        self.figure.text((left + gutter + width) / 2 / width, 0.04 / total, shortened(x, 120), ha="center", va="bottom")
        self.figure.text(0.04 / width, 0.53, shortened(y, int(total * 14)), rotation=90, ha="left", va="center")
        self.axes = list[Axes]()
        for number, title in enumerate(wrapped):
            line, column = divmod(number, columns)
            corner = (left + column * across + gutter) / width, (total - (line + 1) * down + bottom) / total
            axes = self.figure.add_axes((*corner, (across - gutter) / width, inner / total))
            axes.set_title("\n".join(title))
            for axis, inches in ((axes.xaxis, (across - gutter) / 1.5), (axes.yaxis, inner)):
                axis.set_major_locator(MaxNLocator(max(3, min(round(2.4 * inches), 8)), steps=[1, 2, 5, 10]))
                axis.set_major_formatter(FuncFormatter(_tick))
                axis.set_label_coords(0, 0)  # or Matplotlib measures every tick to place an empty label
            if names:
                shown = names if column == 0 else []
                axes.set_yticks(range(len(shown)), shown)
                axes.set_ylim(len(names) - 0.4, -0.6)
                axes.yaxis.grid(False)
            elif x.lower().startswith(("year", "age")):
                axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
            self.axes.append(axes)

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
        limits = np.array([axes.get_ylim() for axes in self.axes])
        for axes in self.axes:
            axes.set_ylim(limits.min(), limits.max())
        return self

    def plot(self, title: str, caption: str, legend: Sequence[Key] = ()) -> Plot:
        stream = io.BytesIO()
        FigureCanvasSVG(self.figure).print_svg(stream, metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
        return Plot(title, caption, stream.getvalue(), self.wide, legend)


def band(axes: Axes, x: Any, low: Any, high: Any, colour: str = BLUE, alpha: float = 0.18) -> None:
    axes.fill_between(np.asarray(x), np.asarray(low), np.asarray(high), color=colour, alpha=alpha, linewidth=0)


def level(axes: Axes, value: float, colour: str = GREY) -> None:
    if np.isfinite(value):
        axes.axhline(value, color=colour, linewidth=1.1, linestyle="--")


def note(axes: Axes, text: str) -> None:
    """In the top right corner, for which it makes room."""
    low, high = axes.get_ylim()
    axes.set_ylim(low, high + 0.12 * (high - low))
    axes.text(1, 1, text, transform=axes.transAxes, ha="right", va="top", fontsize=8.5)


def intervals(axes: Axes, rows: Any, middle: Any, low: Any, high: Any, colour: Any = BLUE) -> None:
    """A dot on a horizontal bar, for each row."""
    axes.hlines(rows, low, high, colors=colour, linewidth=2, alpha=0.55)
    axes.scatter(middle, rows, s=22, c=colour, zorder=3, linewidths=0)
