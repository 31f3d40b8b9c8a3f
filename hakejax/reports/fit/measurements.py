"""Plots of the model against data that are one number each: discards, and mean sizes."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from hakejax.reports.canvas import BLUE, GREY, INK, PALE, Axes, Panels
from hakejax.reports.parts import Key, Plot
from hakejax.results.intervals import Z_90
from hakejax.results.result import Result


def _by_year(axes: Axes, source: xr.Dataset) -> None:
    years, observed, expected, sd = (source[name].to_numpy() for name in ("year", "observed", "expected", "sd"))
    if source.attrs["distribution"] == "lognormal":
        low, high = observed * np.exp(-Z_90 * sd), observed * np.exp(Z_90 * sd)
    else:
        low, high = observed - Z_90 * sd, observed + Z_90 * sd
    axes.vlines(years, low, high, color=PALE, linewidth=1.2)
    axes.plot(years, expected, "o", color=BLUE, markersize=5, fillstyle="none")
    axes.plot(years, observed, "o", color=INK, markersize=3)


def _by_age(axes: Axes, source: xr.Dataset) -> None:
    axes.x.label = "Age"
    axes.plot(source["age"], source["observed"], "o", color=INK, markersize=3, alpha=0.6)
    axes.plot(source["age"] + 0.3, source["expected"], "o", color=BLUE, markersize=4, fillstyle="none", alpha=0.6)


def measurements(result: Result) -> Iterator[Plot]:
    groups = (group for name, group in result.data.items() if name.startswith("measurement_"))
    if not (sources := [group for group in groups if group.sizes["observation"]]):
        return
    panels = Panels([source.attrs["name"] for source in sources], "Year", "", columns=3)
    for axes, source in zip(panels, sources, strict=True):
        axes.y.label = source.attrs["of"].replace("_", " ").capitalize()
        (_by_age if "age" in source.coords else _by_year)(axes, source)
    legend = [Key("Observed", INK, "dot"), Key("1.645 standard deviations each way", GREY), Key("Model", BLUE, "ring")]
    caption = "Sizes at age are those of every year and sex, with the model's a little to the right."
    yield panels.from_zero().plot("Other measurements", caption * any("age" in one.coords for one in sources), legend)
