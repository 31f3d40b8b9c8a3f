"""An MSE's statistics, as its report reads them."""

from functools import cached_property

import numpy as np
import pandas as pd

from hakejax.reports.fit.estimates import Z_90, Interval
from hakejax.reports.wording import number, of_stock, per_cent, stock_names
from hakejax.results.result import Result

POOL, REFERENCE = "reference_set", "reference"


class Scores:
    """`focus` is the scenario that the report leads with: the pooled set, or else the reference case, or the first."""

    def __init__(self, result: Result) -> None:
        self._table, described = result.tables["statistics"], result.data["statistics"]
        self.about = described[["label", "unit", "is_probability", "outcome_case"]].to_dataframe()
        self.procedures = [str(name) for name in described["procedure"].to_numpy()]
        self.scenarios = [str(name) for name in self._table["scenario"].unique()]
        self.focus = next(name for name in (POOL, REFERENCE, *self.scenarios) if name in self.scenarios)
        self.stocks = stock_names(result.data["bands"]["stock"])

    @property
    def focus_words(self) -> str:
        words = {POOL: "the pooled reference set", REFERENCE: "the reference case"}
        return words.get(self.focus, f"the scenario '{self.focus}'")

    @cached_property
    def _grids(self) -> dict[str, np.ndarray]:
        order = pd.MultiIndex.from_product([self.about.index, self.scenarios, self.procedures])
        table = self._table.set_index(["statistic", "scenario", "procedure"]).reindex(order)
        table = table.mask(table.abs() < 1e-10, 0.0)  # the rounding error of a catch that never changes
        return {str(name): table[name].to_numpy().reshape(order.levshape) for name in table}

    def everywhere(self, statistic: str) -> Interval:
        """By scenario and procedure: a median with 90% of futures, or a chance with its Monte Carlo error."""
        grids = {name: grid[self.about.index.get_loc(statistic)] for name, grid in self._grids.items()}
        if not self.is_chance(statistic):
            return Interval(grids["median"], grids["p05"], grids["p95"])
        chance, margin = grids["mean"], Z_90 * grids["mean_se"]
        return Interval(chance, np.maximum(chance - margin, 0), np.minimum(chance + margin, 1))

    def of(self, statistic: str, scenario: str | None = None) -> Interval:
        return Interval(*(grid[self.scenarios.index(scenario or self.focus)] for grid in self.everywhere(statistic)))

    def by_stock(self, statistic: str) -> np.ndarray:
        return np.array([self.of(of_stock(stock, statistic)).middle for stock in self.stocks])

    def is_chance(self, statistic: str) -> bool:
        return bool(self.about["is_probability"][statistic])

    def title(self, statistic: str) -> str:
        label, unit = (
            self.about["label"][statistic],
            "%" if self.is_chance(statistic) else self.about["unit"][statistic],
        )
        label += ": all stocks together" * (f"{self.stocks[0]}.{statistic}" in self.about.index)
        return f"{label} ({unit})" if unit and not label.endswith(f"({unit})") else str(label)

    def cells(self, statistic: str, scenario: str | None = None, as_share: bool = False) -> list[str]:
        """One for each procedure."""
        interval = self.of(statistic, scenario)
        if self.is_chance(statistic):
            return [per_cent(chance) for chance in interval.middle]
        show = per_cent if as_share else "{:.0f}".format if self.about["unit"][statistic] == "year" else number
        return [f"{show(mid)} ({show(low)} to {show(high)})" for mid, low, high in zip(*interval, strict=True)]
