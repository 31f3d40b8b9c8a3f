"""Runs tests: do a series' residuals change sign as often as independent errors would?"""

from math import comb

import numpy as np
import pandas as pd
import xarray as xr

from hakejax.diagnostics.refit import Diagnostic
from hakejax.inputs.tables.records import Floats

_LEVEL = 0.05


def chance_of_so_few(runs: int, above: int, below: int) -> float:
    """The exact chance of at most so many runs, if every order of the signs is equally likely (Wald and Wolfowitz).

    Residuals all on one side have only one order, so they take the chance of that from fair coins.
    """
    if not (above and below):
        return min(2.0 ** (1 - above - below), 1.0)
    orders = sum(
        comb(above - 1, first - 1) * comb(below - 1, count - first - 1)
        for count in range(2, runs + 1)
        for first in (count // 2, count - count // 2)
    )
    return orders / comb(above + below, above)


def runs_test(residuals: Floats) -> dict[str, float | str]:
    """One-sided, since it is too few runs that show a trend which the model misses. Zeros have no sign."""
    signs = residuals[np.isfinite(residuals) & (residuals != 0)] > 0
    runs, above, below = int((signs[1:] != signs[:-1]).sum()) + bool(len(signs)), int(signs.sum()), int((~signs).sum())
    chance, least = chance_of_so_few(runs, above, below), chance_of_so_few(2, above, below)
    outcome = "patterned" if chance < _LEVEL else "random" if least < _LEVEL else "untestable"
    return {"points": len(signs), "runs": runs, "p": chance, "outcome": outcome}


def _residuals(groups: dict[str, xr.Dataset]) -> dict[str, pd.Series]:
    """Of each index, and of the mean age or length in each source's samples, both in standard deviations."""
    if "one_step" in groups:  # a year's residuals are independent, so their sum is normal too
        by_source = groups["one_step"]["residual"].groupby("source")
        return {
            str(name): (rows.sum("row") / rows.count("row") ** 0.5).to_series().dropna() for name, rows in by_source
        }
    indices = groups["fit"]["index_residual"].to_pandas()
    series = {f"index.{name}": values.dropna() for name, values in indices.iterrows()}  # type: ignore[union-attr]
    for source in (group for name, group in groups.items() if name.startswith("composition_")):
        mean = (source["expected"] * source["bin"]).sum("bin")
        spread = ((source["expected"] * (source["bin"] - mean) ** 2).sum("bin")) ** 0.5
        residual = ((source["observed"] * source["bin"]).sum("bin") - mean) / spread
        series[f"{source.attrs['by']}s.{source.attrs['name']}"] = residual.to_series()
    return series


def runs_tests(groups: dict[str, xr.Dataset]) -> Diagnostic:
    """From the groups that record a fit."""
    series = _residuals(groups)
    tests = {name: runs_test(values.to_numpy()) for name, values in series.items()}
    rows = [(name, year, value) for name, values in series.items() for year, value in values.items()]
    tables = {
        "runs_tests": pd.DataFrame([{"source": name} | test for name, test in tests.items()]),
        "residuals": pd.DataFrame(rows, columns=["source", "year", "residual"]),
    }
    return Diagnostic({"runs_tests": tests}, tables=tables)
