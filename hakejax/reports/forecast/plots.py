"""The past and the forecast, drawn."""

from collections.abc import Iterator

import numpy as np

from hakejax.reports.canvas import BLUE, GREEN, GREY, INK, ORANGE, RED, Axes, Panels, band, colour, level
from hakejax.reports.forecast.tables import biomass_word, leading_option
from hakejax.reports.parts import Key, Plot
from hakejax.reports.wording import stock_names, with_unit
from hakejax.results.result import Result

_PAST_BESIDE_OPTIONS, _MOST_OPTIONS_DRAWN = 15, 12


def _titles(result: Result) -> dict[str, str]:
    titles = {
        "catch": with_unit(result, "Catch"),
        "recruits": with_unit(result, "Recruits", "number_unit"),
        "fishing": "F",
        "ssb": with_unit(result, biomass_word(result)),
    }
    return {name: title for name, title in titles.items() if name in result.data["past"]}


def _references(axes: Axes, result: Result, name: str, stock: int) -> None:
    status = list(result.summary["status"].values())[stock]
    lines = {"ssb": {"limit": RED, "ssb_msy": GREEN}, "fishing": {"f_msy": GREEN}}.get(name, {})
    for key, shade in lines.items():
        if status[key] is not None:
            level(axes, status[key], shade)


def _reference_keys() -> list[Key]:
    return [Key("At MSY", GREEN, "dashes"), Key("Limit", RED, "dashes")]


def overview(result: Result, height: float | None = None) -> Iterator[Plot]:
    """The whole past, and the first years under the leading option."""
    past, option, titles = result.data["past"], leading_option(result)["option"], _titles(result)
    ahead, stocks = result.data["options"].sel(option=option), stock_names(past["stock"])
    panels, years = Panels(list(titles.values()), "", "", columns=2, height=height), past["year"].to_numpy()
    for axes, name in zip(panels, titles, strict=True):
        later = ahead[name].sel(year=slice(None, result.summary["year"] + (name == "ssb")))
        for stock in range(len(stocks)):
            shade, fitted = BLUE if len(stocks) == 1 else colour(stock), past[name].to_numpy()[..., stock]
            fitted = np.broadcast_to(fitted, (past.sizes["quantile"], len(years)))
            low, _, median, _, high = np.concatenate([fitted, later.to_numpy()[..., stock]], axis=1)
            every_year = np.concatenate([years, later["year"].to_numpy()])
            band(axes, every_year, low, high, shade)
            axes.plot(every_year, median, "-", color=shade)
            axes.plot(every_year[len(years) :], median[len(years) :], "o", color=ORANGE)
        if len(stocks) == 1:
            _references(axes, result, name, 0)
    legend = (
        [Key(stock, colour(number)) for number, stock in enumerate(stocks)] if len(stocks) > 1 else _reference_keys()
    )
    caption = "Lines are medians, and bands hold 90% of the draws." * (result.summary["uncertainty"] != "none")
    yield panels.from_zero().plot("The stock over time", caption, [*legend, Key(f"Under '{option}'", ORANGE, "dot")])


def trajectories(result: Result) -> Iterator[Plot]:
    past, leading = result.data["past"].isel(year=slice(-_PAST_BESIDE_OPTIONS, None)), leading_option(result)["option"]
    ahead, titles = result.data["options"], _titles(result) | {"p_below_limit": "Chance of being below the limit"}
    names = [str(name) for name in ahead["option"].to_numpy()]
    names = list(dict.fromkeys([leading, *names]))[:_MOST_OPTIONS_DRAWN]
    shown = ["ssb", "catch", "fishing", *["p_below_limit"] * (result.summary["uncertainty"] != "none")]
    for number, stock in enumerate(stock_names(past["stock"])):
        panels, years = Panels([titles[name] for name in shown], "Year", "", columns=2), ahead["year"].to_numpy()
        for axes, name in zip(panels, shown, strict=True):
            values = ahead[name].isel(stock=number)
            if name in past:
                before = past[name].isel(stock=number)
                axes.plot(past["year"], before.sel(quantile=0.5) if name != "catch" else before, "-", color=INK)
                low, high = values.sel(option=leading, quantile=[0.05, 0.95]).to_numpy()
                band(axes, years, low, high, colour(0))
                values = values.sel(quantile=0.5)
            for position, option in enumerate(names):
                axes.plot(years, values.sel(option=option), "-", color=colour(position))
            _references(axes, result, name, number)
        legend = [*(Key(name, colour(position)) for position, name in enumerate(names)), *_reference_keys()]
        caption = (
            "Each option is kept up: a catch stays the same, and an F or a rule applies afresh each year. "
            f"Lines are medians, and the band holds 90% of the futures under '{leading}'."
        )
        yield panels.from_zero().plot("The years ahead" + f": {stock}" * bool(stock), caption, legend)


def fishing_impact(result: Result) -> Iterator[Plot]:
    past = result.data["past"]
    if "unfished_ssb" not in past:
        return
    years, titles = past["year"].to_numpy(), [with_unit(result, biomass_word(result)), "Spawning potential"]
    for number, stock in enumerate(stock_names(past["stock"])):
        panels = Panels(titles, "Year", "", columns=2)
        for axes, name, shade in ((0, "unfished_ssb", GREY), (0, "ssb", BLUE), (1, "spawning_potential", BLUE)):
            low, _, median, _, high = past[name].to_numpy()[..., number]
            band(panels[axes], years, low, high, shade)
            panels[axes].plot(years, median, "-", color=shade)
        caption = (
            "Left: what the spawning biomass would have been with no fishing and the same recruitment deviations. "
            "Right: spawning biomass for each recruit at each year's F, as a share of that with no fishing."
        )
        legend = [Key("As fished", BLUE), Key("Never fished", GREY)]
        yield panels.from_zero().plot("The effect of fishing" + f": {stock}" * bool(stock), caption, legend)
