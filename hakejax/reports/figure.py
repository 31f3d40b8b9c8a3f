"""A report's plot as a Matplotlib figure, for those who want to change it or save it in another format."""

import math
import textwrap
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from hakejax.reports.axes import Axes
from hakejax.reports.marks import Area, Dots, Label, Line, Mark
from hakejax.reports.parts import Key, Plot

_UNITS_PER_INCH = 90


def _within(values: np.ndarray, limits: tuple[float, float]) -> np.ndarray:
    return np.nan_to_num(values, nan=np.nan, neginf=min(limits), posinf=max(limits))


def _draw(mark: Mark, panel: Axes, axes: Any, order: int) -> None:
    x, y = _within(mark.x, panel.x.limits), _within(mark.y, panel.y.limits)
    style: dict[str, Any] = {"color": mark.colour, "zorder": 2 + order / 1000}
    match mark:
        case Line():
            dashes = "--" if mark.dashed else "-"
            axes.plot(x, y, dashes, linewidth=mark.width, alpha=mark.alpha, solid_capstyle="butt", **style)
        case Area() if len(x):
            axes.fill(x, y, linewidth=0, alpha=mark.alpha, **style)
        case Dots():
            style |= {"facecolors": "none", "linewidths": 1} if mark.hollow else {"linewidths": 0}
            axes.scatter(x, y, mark.diameters**2, alpha=mark.alpha, **style)
        case Label() if np.isfinite(x + y)[0]:
            axes.text(x[0], y[0], mark.text, ha=mark.across, va=mark.upright, fontsize="small", **style)


def _fill(axes: Any, panel: Axes) -> None:
    for order, mark in enumerate(panel.marks):
        _draw(mark, panel, axes, order)
    axes.set(xlabel=panel.x.label, ylabel=panel.y.label, xlim=panel.x.limits, ylim=panel.y.limits)
    axes.set_title(textwrap.fill(panel.title, 36), loc="left", fontsize="medium")
    axes.spines[["top", "right"]].set_visible(False)
    for axis, scale in ((axes.xaxis, panel.x), (axes.yaxis, panel.y)):
        if scale.named is None:
            axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=scale.whole))
        else:
            axis.set_ticks([value for value, _ in scale.named], [label for _, label in scale.named])
    if panel.key:
        axes.legend([_handle(Key(*entry)) for entry in panel.key], [name for name, _ in panel.key], fontsize="small")
    if panel.note:
        axes.text(1, 1, panel.note, transform=axes.transAxes, ha="right", va="top", fontsize="small")


def _handle(key: Key) -> Any:
    if key.mark == "band":
        return Patch(color=key.colour, alpha=0.3, linewidth=0)
    if key.mark in ("dot", "ring"):
        fill: Any = "none" if key.mark == "ring" else "full"
        return Line2D([], [], color=key.colour, marker="o", linestyle="", fillstyle=fill)
    return Line2D([], [], color=key.colour, linestyle="--" if key.mark == "dashes" else "-")


def as_figure(plot: Plot) -> Figure:
    lines, (width, height) = math.ceil(len(plot.panels) / plot.columns), plot.panel_size
    size = plot.columns * width / _UNITS_PER_INCH + 0.8, lines * (height / _UNITS_PER_INCH + 0.8) + 0.9
    with mpl.rc_context({"text.parse_math": False}):  # a user's "$" is a dollar
        figure = Figure(figsize=size, layout="constrained")
        figure.suptitle(plot.title, fontweight="bold")
        for number, panel in enumerate(plot.panels, 1):
            _fill(figure.add_subplot(lines, plot.columns, number), panel)
        if plot.legend:
            handles, labels = [_handle(key) for key in plot.legend], [key.label for key in plot.legend]
            figure.legend(handles, labels, loc="outside lower center", ncols=3 + plot.wide, frameon=False)
    return figure
