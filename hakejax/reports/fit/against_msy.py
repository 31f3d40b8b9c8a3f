"""The stock against its reference points: the Kobe plot and the yield curve."""

from collections.abc import Iterator

import numpy as np

from hakejax.reports.canvas import BLUE, GREEN, GREY, INK, ORANGE, Axes, Panels, band
from hakejax.reports.fit.estimates import draws_name, headline_basis, headline_interval
from hakejax.reports.parts import Key, Plot
from hakejax.reports.wording import biomass_name, fishing_name, of_stock, per_cent, stock_names, with_unit
from hakejax.results.kobe import kobe_track
from hakejax.results.result import Result

_RATIOS = ("ssb_over_ssb_msy", "f_over_f_msy")
_BELOW, _ABOVE = (-np.inf, 1), (1, np.inf)
_QUADRANTS = ((_BELOW, _ABOVE, "#f6c9c4"), (_BELOW, _BELOW, "#fbf0c2"), (_ABOVE, _ABOVE, "#fadfc0"))
_SAFE = "#cdebd9"
_MOST_DRAWS = 400
KOBE_LABELS = ("Biomass over its MSY level", "Fishing over its MSY level")


def kobe_background(axes: Axes) -> None:
    for size, (low, high), shade in (*_QUADRANTS, (_ABOVE, _BELOW, _SAFE)):
        band(axes, size, low, high, shade, 1.0)


def kobe_limits(axes: Axes) -> None:
    axes.set_xlim(0, max(axes.get_xlim()[1], 2))
    axes.set_ylim(0, max(axes.get_ylim()[1], 2))


def kobe(result: Result) -> Iterator[Plot]:
    track, draws = kobe_track(result.data["fit"]), result.data.get("draws")
    sizes, pressures = (track[name].to_numpy().T for name in _RATIOS)
    if not np.isfinite(sizes + pressures).any():
        return
    stocks, years, chances = stock_names(track["stock"]), track["year"].to_numpy(), []
    panels = Panels(stocks, *KOBE_LABELS, columns=3)
    for axes, stock, size, fishing in zip(panels, stocks, sizes, pressures, strict=True):
        names = [of_stock(stock, name) for name in _RATIOS]
        kobe_background(axes)
        if draws is not None:
            x, y = draws["estimate"].sel(quantity=names).to_numpy().T
            axes.scatter(x[:_MOST_DRAWS], y[:_MOST_DRAWS], s=5, c=ORANGE, alpha=0.4)
            chances.append(per_cent(np.mean((x < 1) & (y > 1))) + f" for {stock}" * bool(stock))
        axes.plot(size, fishing, "o-", color=GREY, linewidth=0.9, markersize=2.6)
        axes.plot(size[0], fishing[0], "o", color=INK, markersize=7, fillstyle="none")
        across, up = (headline_interval(result, name) for name in names)
        axes.plot(across.middle, up.middle, "o", color=BLUE, markersize=8)
        kobe_limits(axes)  # before the intervals, since a vast one would squeeze the track
        axes.hlines(up.middle, across.low, across.high, color=BLUE)
        axes.vlines(across.middle, up.low, up.high, color=BLUE)
    legend = [Key(str(years[0]), INK, "ring"), Key("Each year", GREY)]
    legend.append(Key(f"{years[-1]}: {headline_basis(result)} and 90%", BLUE, "dot"))
    caption = "Red is a stock that is both too small and too heavily fished. The MSY levels are those of the last year."
    if draws is not None:
        legend.append(Key(f"{draws_name(result)} draws", ORANGE, "dot"))
        caption += f" The share of draws in the red is {' and '.join(chances)}."
    yield panels.plot("Kobe plot", caption, legend)


def yield_curve(result: Result) -> Iterator[Plot]:
    fit = result.data["fit"]
    if "equilibrium_yield" not in fit or not (fit["equilibrium_yield"].to_numpy() > 0).any():
        return
    stocks, year = stock_names(fit["stock"]), fit.attrs["last_catch_year"]
    best, catches = fit["estimate"].to_series(), fit["catch"].sel(year=year).to_numpy().sum(axis=0)
    for name, at_msy, label, title in (
        ("fishing", "f_msy", fishing_name(result), "Yield curve"),
        ("ssb", "ssb_msy", with_unit(result, biomass_name(result)), "Yield against biomass"),
    ):
        panels = Panels(stocks, label, with_unit(result, "Yield"), columns=3)
        curves = zip(fit[f"equilibrium_{name}"].to_numpy().T, fit["equilibrium_yield"].to_numpy().T, strict=True)
        for axes, stock, catch, (levels, yields) in zip(panels, stocks, catches, curves, strict=True):
            axes.plot(levels, yields, color=BLUE)
            axes.plot(best[of_stock(stock, at_msy)], best[of_stock(stock, "msy")], "o", color=GREEN, markersize=7)
            axes.plot(best[of_stock(stock, name)], catch, "o", color=INK, markersize=7, fillstyle="none")
            axes.set_xlim(left=0)
        caption = (
            "The catch that could be taken year after year at each steady level of fishing, at the best fit."
            if name == "fishing"
            else "The same curve, against the biomass that each level of fishing leaves in the long run."
        )
        legend = [Key("In equilibrium", BLUE), Key("MSY", GREEN, "dot"), Key(f"The catch of {year}", INK, "ring")]
        yield panels.from_zero().plot(title, caption, legend)
