"""Plots of a state-space model against its data at age, and of its residuals."""

from collections.abc import Iterator
from statistics import NormalDist

import numpy as np
import xarray as xr

from hakejax.reports.canvas import BLUE, GREY, INK, ORANGE, PALE, Panels, level
from hakejax.reports.parts import Fold, Key, Plot
from hakejax.results.by_source import NO_AGE
from hakejax.results.intervals import Z_90
from hakejax.results.result import Result

_LARGEST_BUBBLE, _ROOM = 45, 7000  # areas for a residual of one, and for all of a panel's


def _by_source(group: xr.Dataset) -> dict[str, xr.Dataset]:
    sources = group["source"].to_numpy()
    return {str(name): group.isel(row=sources == name) for name in dict.fromkeys(sources)}


def _fit_at_age(name: str, source: xr.Dataset) -> Plot:
    years = source["year"].to_numpy()
    panels = Panels([f"Age {age}" for age in source["age"].to_numpy()], "Year", "Numbers", wide=True, even=False)
    arrays = (source[key].to_numpy() for key in ("observed", "expected", "sd"))
    for axes, observed, expected, sd in zip(panels, *arrays, strict=True):
        axes.vlines(years, observed * np.exp(-Z_90 * sd), observed * np.exp(Z_90 * sd), color=PALE, linewidth=1.2)
        axes.plot(years, expected, color=BLUE)
        axes.plot(years, observed, "o", color=INK, markersize=2.5)
    legend = [Key("Observed", INK, "dot"), Key("90% interval", PALE), Key("Model", BLUE)]
    return panels.from_zero().plot(f"Fit at age: {name}", "In the units of its table.", legend)


def fits_at_age(result: Result) -> Iterator[Fold]:
    sources = _by_source(result.data["observations"]) if "observations" in result.data else {}
    if plots := [_fit_at_age(name, rows) for name, rows in sources.items() if int(rows["age"][0]) != NO_AGE]:
        yield Fold("Catches and surveys, age by age", plots, printed=True)


def _residuals(group: xr.Dataset, title: str, caption: str) -> Plot:
    """Bubbles by year and age. A source without ages has its residuals on the upright axis."""
    sources, years = _by_source(group), group["year"].to_numpy()
    panels = Panels(list(sources), "Year", "Age", columns=3, height=2.0)
    area = min(_LARGEST_BUBBLE, _ROOM / max(rows["residual"].size for rows in sources.values()))
    for axes, rows in zip(panels, sources.values(), strict=True):
        row, year = np.nonzero(np.isfinite(rows["residual"].to_numpy()))
        values, ages = rows["residual"].to_numpy()[row, year], rows["age"].to_numpy()[row]
        colours = np.where(values > 0, BLUE, ORANGE)
        if int(rows["age"][0]) == NO_AGE:
            axes.y.label = "Residual"
            axes.vlines(years[year], 0, values, color=PALE, linewidth=1)
            axes.scatter(years[year], values, s=16, c=colours)
            level(axes, 0)
        else:
            axes.scatter(years[year], ages, s=area * np.abs(values), c=colours, alpha=0.7)
            axes.y.whole = True
        axes.margins(0.08)
    largest = float(np.nan_to_num(np.abs(group["residual"])).max())
    legend = [Key("Higher than the model expects", BLUE, "dot"), Key("Lower", ORANGE, "dot")]
    return panels.plot(title, f"{caption} The largest is {largest:.1f} standard deviations.", legend)


def process_residuals(result: Result) -> Iterator[Plot]:
    if (group := result.data.get("process_residuals")) is not None:
        yield _residuals(
            group,
            "Process residuals",
            "The yearly errors of the states, in one random draw of them. If the model is right they are independent "
            "and standard normal. `diagnose` gives the like for the data: their one-step-ahead residuals.",
        )


def one_step(result: Result) -> Iterator[Plot]:
    if (group := result.data.get("one_step")) is None:
        return
    caption = "Each observation against what the earlier ones predict. Bands or blocks of one colour show a misfit."
    yield _residuals(group, "One-step-ahead residuals", caption)
    sources = _by_source(group)
    panels = Panels(list(sources), "Standard normal quantile", "Residual")
    for axes, rows in zip(panels, sources.values(), strict=True):
        values = rows["residual"].to_numpy().ravel()
        ordered = np.sort(values[np.isfinite(values)])
        normal = [NormalDist().inv_cdf((rank + 0.5) / len(ordered)) for rank in range(len(ordered))]
        axes.plot([-3, 3], [-3, 3], "--", color=GREY, linewidth=1.1)
        axes.plot(normal, ordered, "o", color=BLUE, markersize=2.5)
    yield panels.plot("Are the residuals normal?", "If the model is right, the points lie near the dashes.")
