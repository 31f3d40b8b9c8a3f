"""Plots of each stock's past: biomass, catch, fishing pressure and recruitment."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from hakejax.reports.canvas import BLUE, GREEN, GREY, INK, ORANGE, Panels, band, colour, level
from hakejax.reports.fit.estimates import draws_name, headline_basis, headline_interval
from hakejax.reports.parts import Key, Plot
from hakejax.reports.wording import biomass_name, fbar_ages, fishing_name, has_ages, of_stock, stock_names, with_unit
from hakejax.results.intervals import Z_90, lognormal_interval
from hakejax.results.result import Result


def _reference(result: Result, stock: str, name: str) -> float:
    """As the headline has it: the draws' median if there are draws, and otherwise the best fit's value."""
    return float(headline_interval(result, of_stock(stock, name)).middle)


def _series(result: Result, name: str, label: str, at_msy: str | None = None) -> tuple[Panels, list[Key]]:
    """The best fit in its Hessian interval, under the draws' interval if there is one."""
    fit, draws = result.data["fit"], result.data.get("draws")
    stocks, years = stock_names(fit["stock"]), fit["year"].to_numpy()
    panels = Panels(stocks, "Year", label, columns=3)
    for number, (stock, axes) in enumerate(zip(stocks, panels, strict=True)):
        best, low, high = lognormal_interval(*(fit[key].to_numpy()[:, number] for key in (name, f"{name}_sd")))
        band(axes, years, low, high)
        axes.plot(years, best, color=BLUE)
        if draws is not None and name in draws:
            bands = draws[name].isel(stock=number).sel(quantile=[0.05, 0.5, 0.95]).to_numpy()
            bands = np.where(np.isnan(best), np.nan, bands)
            band(axes, years, bands[0], bands[2], ORANGE, 0.25)
            axes.plot(years, bands[1], color=ORANGE)
        level(axes, reference := _reference(result, stock, at_msy) if at_msy else np.nan, GREEN)
        if axes.get_ylim()[1] > (most := np.fmax.reduce([*(4 * best), 1.1 * reference])) > 0:
            axes.set_ylim(top=most)  # a vast interval would flatten the estimate itself
    legend = [Key("Best fit", BLUE), Key("90% interval (Hessian)", BLUE, "band")]
    if draws is not None:
        legend = [Key("Best fit and 90% (Hessian)", BLUE), Key(f"{draws_name(result)} median and 90%", ORANGE)]
    return panels.from_zero(), legend + [Key(f"At MSY ({headline_basis(result)})", GREEN, "dashes")] * bool(at_msy)


def biomass(result: Result) -> Iterator[Plot]:
    name = biomass_name(result)
    panels, legend = _series(result, "ssb", with_unit(result, name), "ssb_msy")
    yield panels.plot(name, "The estimated size of the stock each year, and the size that gives MSY.", legend)


def catch(result: Result) -> Iterator[Plot]:
    fit = result.data["fit"]
    stocks, fleets, years = stock_names(fit["stock"]), fit["fleet"].to_numpy(), fit["year"].to_numpy()
    panels, edges = Panels(stocks, "Year", with_unit(result, "Catch"), columns=3), np.append(years, years[-1] + 1) - 0.5
    for number, (stock, axes) in enumerate(zip(stocks, panels, strict=True)):
        stacked = np.nan_to_num(fit["catch"].to_numpy()[:, :, number]).cumsum(axis=1)
        for fleet in reversed(range(len(fleets))):
            axes.stairs(stacked[:, fleet], edges, color=colour(fleet))
        if "fitted_catch" in fit:
            axes.plot(years, fit["fitted_catch"].to_numpy()[:, :, number].sum(axis=1), color=INK)
        level(axes, _reference(result, stock, "msy"), INK)
    legend = [Key(str(fleet), colour(number), "dot") for number, fleet in enumerate(fleets)]
    legend += [Key("Fitted total", INK)] * ("fitted_catch" in fit)
    caption = "Recorded catches, and the largest catch that could be taken year after year with the latest fleets."
    yield panels.from_zero().plot("Catch", caption, [*legend, Key(f"MSY ({headline_basis(result)})", INK, "dashes")])


def fishing(result: Result) -> Iterator[Plot]:
    if not has_ages(result):
        caption = "The year's catch as a share of the biomass at its start."
    elif result.data["fit"].attrs["catch_equation"] == "baranov":
        caption = "Fishing mortality of the most heavily fished age."
    else:
        caption = "The share of the most heavily fished age that was caught each year."
    panels, legend = _series(result, "fishing", fishing_name(result), "f_msy")
    yield panels.plot("Fishing pressure", caption, legend)


def mean_fishing(result: Result) -> Iterator[Plot]:
    if "fbar" in result.data["fit"]:
        panels, legend = _series(result, "fbar", fishing_name(result), "fbar_msy")
        caption = f"The plain mean over ages {fbar_ages(result)}, which fbar_ages in the model file sets."
        yield panels.plot("Mean F", caption, legend)


def depletion(result: Result) -> Iterator[Plot]:
    panels, legend = _series(result, "depletion", "Share of unfished size", "depletion_msy")
    yield panels.plot("Depletion", f"{biomass_name(result)} over its level without fishing.", legend)


def recruitment(result: Result) -> Iterator[Plot]:
    if has_ages(result):
        panels, legend = _series(result, "recruits", with_unit(result, "Recruits", "number_unit"))
        age = int(result.data["fit"]["age"][0])
        caption = f"Fish of age {age}."
        if "deviation" in result.data["fit"]:
            caption += " Years without a deviation follow the curve, and look surer than they are."
        yield panels.plot("Recruitment", caption, legend)


def stock_and_recruitment(result: Result) -> Iterator[Plot]:
    if not has_ages(result):
        return
    fit = result.data["fit"]
    lag, stocks = int(fit.attrs["recruitment_lag"]), stock_names(fit["stock"])
    labels = with_unit(result, "Spawning biomass"), with_unit(result, "Recruits", "number_unit")
    panels = Panels(stocks, *labels, columns=3)
    for number, axes in enumerate(panels):
        ssb, recruits, curve_ssb, curve_recruits = (
            fit[name].to_numpy()[:, number] for name in ("ssb", "recruits", "curve_ssb", "curve_recruits")
        )
        parents = np.append(np.full(lag, np.nan), ssb)[: len(ssb)]
        estimated = np.isfinite(fit["deviation"].to_numpy()[:, number] if "deviation" in fit else recruits)
        axes.plot(curve_ssb, curve_recruits, color=INK)
        axes.plot(parents[~estimated], recruits[~estimated], "o", color=GREY, fillstyle="none")
        axes.plot(parents[estimated], recruits[estimated], "o", color=BLUE)
        axes.set_xlim(left=0)
    legend = [Key("Fitted curve", INK), Key("Estimated", BLUE, "dot"), Key("Taken from the curve", GREY, "ring")]
    caption = "Each year's recruits against the biomass that spawned them."
    if "deviation" in fit:
        caption += " The curve is before any shift in K."
    else:
        legend = [Key("Median, as the reference points take it", INK), legend[1]]
    yield panels.from_zero().plot("Stock and recruitment", caption, legend)


def deviations(result: Result) -> Iterator[Plot]:
    fit, draws = result.data["fit"], result.data.get("draws", xr.Dataset())
    if "deviation" not in fit or not (known := np.isfinite(fit["deviation"].to_numpy())).any():
        return
    stocks, varying = stock_names(fit["stock"]), np.flatnonzero(known.any(axis=0))
    panels = Panels([stocks[number] for number in varying], "Year", "Log deviation", columns=3)
    for number, axes in zip(varying, panels, strict=True):
        cells = known[:, number], number
        years, values = fit["year"].to_numpy()[cells[0]], fit["deviation"].to_numpy()[cells]
        margin = Z_90 * fit["deviation_sd"].to_numpy()[cells] if "deviation_sd" in fit else np.nan
        level(axes, 0)
        axes.vlines(years, values - margin, values + margin, color=BLUE, alpha=0.55)
        axes.plot(years, values, "o", color=BLUE)
        if "deviation" in draws:
            low, median, high = (band[cells] for band in draws["deviation"].sel(quantile=[0.05, 0.5, 0.95]).to_numpy())
            axes.vlines(years + 0.3, low, high, color=ORANGE, alpha=0.55)
            axes.plot(years + 0.3, median, "o", color=ORANGE)
    legend = [Key("Best fit" + " and 90% (Hessian)" * ("deviation_sd" in fit), BLUE, "dot")]
    legend += [Key(f"{draws_name(result)} median and 90%", ORANGE, "dot")] * ("deviation" in draws)
    caption = "Above zero, more young fish than the curve predicts. Long runs on one side suggest a change of regime."
    yield panels.plot("Recruitment deviations", caption, legend)
