"""Numbers and fishing at age, as plots and tables."""

from collections.abc import Iterator

import numpy as np

from hakejax.reports.canvas import BLUE, ORANGE, Panels
from hakejax.reports.parts import Plot, Table
from hakejax.reports.wording import fishing_name, number, stock_names, with_unit
from hakejax.results.result import Result

_YEARS_DRAWN, _YEARS_TABLED = 30, 15
_ROOM = (380, 150)  # the width and height of a panel's bubbles, in points


def _latest(result: Result, name: str, count: int) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The latest years that have values, and those values by year and age for each stock and sex."""
    fit = result.data["fit"]
    values, sexes = fit[name].to_numpy(), stock_names(fit["sex"])
    shown = np.flatnonzero(np.isfinite(values).any(axis=(1, 2, 3)))[-count:]
    return fit["year"].to_numpy()[shown], {
        ", ".join(filter(None, (stock, sex))): values[shown, first, second]
        for first, stock in enumerate(stock_names(fit["stock"]))
        for second, sex in enumerate(sexes)
    }


def _bubbles(result: Result, years: np.ndarray, grids: dict[str, np.ndarray], shade: str) -> Panels:
    ages, panels = result.data["fit"]["age"].to_numpy(), Panels(list(grids), "Year", "Age", columns=2)
    largest = max(np.nan_to_num(grid).max() for grid in grids.values()) or 1.0
    diameter = min(1.7 * _ROOM[0] / len(years), 1.1 * _ROOM[1] / len(ages), 16)
    for axes, grid in zip(panels, grids.values(), strict=True):
        areas = diameter**2 * grid.ravel() / largest
        axes.scatter(np.repeat(years, len(ages)), np.tile(ages, len(years)), areas, shade, alpha=0.7)
        axes.y.whole = True
        axes.margins(x=0.03, y=0.08)
    return panels


def plots(result: Result) -> Iterator[Plot]:
    if "numbers_at_age" not in result.data["fit"]:
        return
    years, numbers = _latest(result, "numbers_at_age", _YEARS_DRAWN)
    if len(years):
        relative = {name: grid / grid.mean(axis=0) for name, grid in numbers.items()}
        caption = "Areas are in proportion to the numbers over their mean at that age. A strong cohort is a diagonal."
        yield _bubbles(result, years, relative, BLUE).plot("Numbers at age", caption)
    years, fishing = _latest(result, "fishing_at_age", _YEARS_DRAWN)
    if len(years):
        largest = number(max(np.nan_to_num(grid).max() for grid in fishing.values()), 2)
        caption = f"{fishing_name(result)}, of all fleets together. Areas are in proportion; the largest is {largest}."
        yield _bubbles(result, years, fishing, ORANGE).plot("Fishing at age", caption)


def tables(result: Result) -> Iterator[Table]:
    if "numbers_at_age" not in result.data["fit"]:
        return
    header = ["Year", *map(str, result.data["fit"]["age"].to_numpy())]
    for name, title in (
        ("numbers_at_age", with_unit(result, "Numbers at age at the start of the year", "number_unit")),
        ("fishing_at_age", f"{fishing_name(result)} at age"),
    ):
        years, grids = _latest(result, name, _YEARS_TABLED)
        for whose, grid in grids.items():
            rows = [[str(year), *map(number, row)] for year, row in zip(years, grid.tolist(), strict=True)]
            caption = "The latest years, at the best fit. The saved result has every year."
            yield Table(title + f": {whose}" * bool(whose), caption, header, rows[::-1], folded=True)
