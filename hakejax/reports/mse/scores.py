"""An MSE's statistics, as its report reads them."""

import copy
from typing import Literal

import numpy as np
import pandas as pd

from hakejax.reports.canvas import colour
from hakejax.reports.parts import Key
from hakejax.reports.wording import number, of_stock, per_cent, stock_names
from hakejax.results.intervals import Z_90, Interval
from hakejax.results.result import Result

POOL, REFERENCE = "reference_set", "reference"


def _as_grids(table: pd.DataFrame, axes: dict[str, list[str]]) -> dict[str, np.ndarray]:
    cells = tuple(pd.Index(labels).get_indexer(table[name]) for name, labels in axes.items())
    grids = {name: np.full([*map(len, axes.values())], np.nan) for name in ("median", "p05", "p95", "mean", "mean_se")}
    for name, grid in grids.items():
        values = table[name].to_numpy(float)
        grid[cells] = np.where(np.abs(values) < 1e-10, 0.0, values)  # the rounding error of a catch that never changes
    return grids


class Scores:
    """`focus` is the scenario that the report leads with: the pooled set, or else the reference case, or the first."""

    def __init__(self, result: Result) -> None:
        table, described = result.tables["statistics"], result.data["statistics"].variables
        columns = {name: described[name].values for name in ("label", "unit", "is_probability", "outcome_case")}
        self.about = pd.DataFrame(columns, described["statistic"].values)
        self.procedures = [str(name) for name in described["procedure"].values]
        self.scenarios = [str(name) for name in table["scenario"].unique()]
        self.focus = next(name for name in (POOL, REFERENCE, *self.scenarios) if name in self.scenarios)
        self._bands = result.data["bands"]
        self.stocks = stock_names(self._bands["stock"])
        axes = {"statistic": list(self.about.index), "scenario": self.scenarios, "procedure": self.procedures}
        self._grids = _as_grids(table, axes)

    def only(self, procedures: list[str]) -> "Scores":
        fewer, positions = copy.copy(self), [self.procedures.index(name) for name in procedures]
        fewer.procedures, fewer._grids = procedures, {name: grid[..., positions] for name, grid in self._grids.items()}
        return fewer

    @property
    def focus_words(self) -> str:
        words = {POOL: "the pooled reference set", REFERENCE: "the reference case"}
        return words.get(self.focus, f"the scenario '{self.focus}'")

    def legend(self, mark: Literal["line", "dot"]) -> list[Key]:
        return [Key(name, colour(number), mark) for number, name in enumerate(self.procedures)]

    def bands(self, name: str, levels: list[float]) -> np.ndarray:
        """In the scenario in focus, by procedure, level and year, and then by any stock."""
        return self._bands[name].sel(scenario=self.focus, procedure=self.procedures, quantile=levels).to_numpy()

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

    def worst_risk(self) -> np.ndarray:
        """By procedure: to any stock, in any scenario."""
        risks = [self.everywhere(of_stock(stock, "risk")).middle for stock in self.stocks]
        return np.fmax.reduce(np.concatenate(risks))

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
