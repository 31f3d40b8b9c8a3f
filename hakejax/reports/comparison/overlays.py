"""The models' histories and estimates, drawn over one another."""

from collections.abc import Iterator

import numpy as np

from hakejax.reports.canvas import INK, Panels, band, colour, intervals
from hakejax.reports.comparison.figures import basis, label, status_quantities
from hakejax.reports.fit.against_msy import KOBE_LABELS, kobe_background, kobe_limits
from hakejax.reports.parts import Key, Plot
from hakejax.reports.wording import stock_names, with_unit
from hakejax.results.result import Result

_MOST_BANDS = 4  # beyond which they hide the lines
_RECENT_YEARS = 20


def _legend(result: Result, shown: np.ndarray | None = None) -> list[Key]:
    keys = [Key(name, colour(number)) for number, name in enumerate(result.tables["models"]["name"])]
    return [key for number, key in enumerate(keys) if shown is None or shown[number]]


def _overlay(result: Result, name: str, title: str, axis: str, years: slice = slice(None)) -> Iterator[Plot]:
    series = result.data["series"].isel(year=years)
    if name not in series or not np.isfinite(values := series[name].to_numpy()).any():
        return
    present, stocks = np.isfinite(values).any(axis=(1, 2)), np.flatnonzero(np.isfinite(values).any(axis=(0, 1)))
    models, x = np.flatnonzero(present), series["year"].to_numpy()
    banded = models if len(models) <= _MOST_BANDS else models[:1]
    panels = Panels([stock_names(series["stock"])[stock] for stock in stocks], "Year", axis, columns=3)
    for stock, axes in zip(stocks, panels, strict=True):
        for model in banded:
            low, high = (series[f"{name}_{end}"].to_numpy()[model, :, stock] for end in ("low", "high"))
            band(axes, x, low, high, colour(model), 0.15)
        for model in models[::-1]:
            axes.plot(x, values[model, :, stock], color=colour(model), linewidth=1.4)
        axes.set_ylim(top=min(axes.get_ylim()[1], 2 * np.nanmax(values[..., stock])))  # whatever the intervals
    whose = "each model" if len(banded) == len(models) else f"'{series['model'].values[models[0]]}' alone"
    yield panels.from_zero().plot(title, f"Shaded: the 90% interval of {whose}.", _legend(result, present))


def histories(result: Result) -> Iterator[Plot]:
    biomass = with_unit(result, "Biomass")
    yield from _overlay(result, "ssb", "Spawning biomass", biomass)
    if result.data["series"].sizes["year"] > 1.5 * _RECENT_YEARS:
        yield from _overlay(result, "ssb", "Recent years", biomass, slice(-_RECENT_YEARS, None))
    yield from _overlay(result, "depletion", "Depletion", "Share of unfished size")
    yield from _overlay(result, "fishing", "Fishing pressure", "Of the most heavily fished age")
    yield from _overlay(result, "fbar", "Mean F", "Mean over ages")
    yield from _overlay(result, "recruits", "Recruitment", with_unit(result, "Recruits", "number_unit"))


def kobe(result: Result) -> Iterator[Plot]:
    estimates, stocks = result.data["estimates"], result.data["series"]["stock"].values.tolist()
    names = {stock: "" if stock == "stock" else f"{stock}." for stock in stocks}
    panels = Panels(stock_names(result.data["series"]["stock"]), *KOBE_LABELS, columns=3)
    colours = [key.colour for key in _legend(result)]
    for axes, prefix in zip(panels, names.values(), strict=True):
        chosen = estimates.reindex(quantity=[f"{prefix}ssb_over_ssb_msy", f"{prefix}f_over_f_msy"])
        (x, y), (left, low), (right, high) = (chosen[name].to_numpy().T for name in ("value", "low", "high"))
        kobe_background(axes)
        axes.scatter(x, y, s=50, c=colours)
        kobe_limits(axes)
        axes.hlines(y, left, right, color=colours, linewidth=1.1)
        axes.vlines(x, low, high, color=colours, linewidth=1.1)
    legend = [key._replace(mark="dot") for key in _legend(result)]
    yield panels.plot("Kobe plot", "Each model in its last catch year, with 90% intervals.", legend)


def status(result: Result) -> Iterator[Plot]:
    quantities, names = status_quantities(result), list(result.tables["models"]["name"])
    panels, rows = Panels([label(result, name) for name in quantities], "", "", rows=names), range(len(names))
    for axes, quantity in zip(panels, quantities, strict=True):
        chosen = result.data["estimates"].sel(quantity=quantity)
        value, low, high = (chosen[name].to_numpy() for name in ("value", "low", "high"))
        if quantity.endswith("_msy"):
            axes.axvline(1, color=INK, linewidth=0.8)
        intervals(axes, rows, value, low, high, [colour(row) for row in rows])
        axes.set_xlim(right=min(axes.get_xlim()[1], 4 * np.fmax.reduce([*value, 0.5])))
    yield panels.plot("Estimates side by side", basis(result))


def indices(result: Result) -> Iterator[Plot]:
    if not (group := result.data["indices"]).sizes["series"]:
        return
    years, panels = group["year"].to_numpy(), Panels(group["series"].values.tolist(), "Year", "Index, in its own units")
    by_series = (group[name].transpose("series", "model", "year").to_numpy() for name in ("observed", "expected"))
    for axes, observed, expected in zip(panels, *by_series, strict=True):
        for model in reversed(range(len(observed))):
            if len(seen := np.flatnonzero(np.isfinite(observed[model]))):
                span = slice(max(seen[0] - 1, 0), seen[-1] + 2)
                axes.plot(years[span], expected[model, span], color=colour(model), linewidth=1.3)
        for values in {values.tobytes(): values for values in observed}.values():
            axes.plot(years, values, "o", color=INK, markersize=3)
    legend = [Key("Observed", INK, "dot"), *_legend(result)]
    yield panels.from_zero().plot("Abundance indices", "Each best fit, for the indices that it uses.", legend)
