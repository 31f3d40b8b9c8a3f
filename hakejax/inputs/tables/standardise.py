"""Standardise CPUE from tow records, by the linear model of the South African horse mackerel OMP (appendix A)."""

from __future__ import annotations

import calendar
import math
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hakejax.errors import InputError
from hakejax.inputs.tables.axes import row_labels
from hakejax.inputs.tables.cells import MAX_ROWS, Cell, as_text, is_missing
from hakejax.inputs.tables.records import Floats, Integers
from hakejax.inputs.tables.table import Source, Table, choose_column, read_table

if TYPE_CHECKING:
    import pandas as pd

_MAX_COEFFICIENTS = 1000
_MAX_DESIGN_CELLS = 50_000_000
_EFFORT_PARTS = ("duration", "speed", "net_height")
_MONTHS = {
    name.lower(): month for month in range(1, 13) for name in (calendar.month_name[month], calendar.month_abbr[month])
}
_CLOCK_TIME = re.compile(r"(\d\d?)[:h]([0-5]\d)(?::[0-5]\d(?:\.\d+)?)?")


def standardise_cpue(
    tows: Source, *, delta: float | None = None, series: str = "cpue", factors: Sequence[str] = ()
) -> pd.DataFrame:
    """A yearly abundance index from tow records, as an indices table with columns series, year, value and cv.

    Fits ln(catch / effort + delta) = mean + year + pair of months + three-hour period + error, and returns
    exp(year effect). The year effects sum to zero, so the index has a geometric mean of 1 and every year has a CV.

    Args:
        tows: A file or data frame with columns year, month, hour, catch, and either effort or all of duration,
            speed and net_height.
        delta: Added to each tow's CPUE so that empty tows have a logarithm; by default 10% of the mean CPUE.
        series: The name of the index.
        factors: Further categorical columns to allow for, such as vessel or area.

    Example:
        >>> import pandas as pd
        >>> tows = pd.DataFrame({"year": [2011, 2011, 2012, 2012], "catch": [90, 110, 45, 55]})
        >>> index = hakejax.standardise_cpue(tows.assign(month=1, hour=4, effort=10), delta=0)
        >>> index["value"].round(2).tolist()
        [1.41, 0.71]
    """
    import pandas as pd

    name = os.fspath(tows) if isinstance(tows, str | os.PathLike) else "tows"
    table = read_table(tows, name, max_rows=MAX_ROWS)
    years, year_codes = np.unique(row_labels(table, "year"), return_inverse=True)
    if len(years) < 2:
        raise InputError(f"{name}: every tow is in {years[0]}. An index needs at least two years.")
    covariates: dict[str, NDArray[Any]] = {
        "year": year_codes,
        "month": (_months(table) - 1) // 2,
        "hour": _hours(table) // 3,
    }
    for factor in [factors] if isinstance(factors, str) else factors:
        column = choose_column(table, factor, list(table.columns))
        if column in covariates:
            raise InputError(f"'{factor}' is in the model already. Leave it out of the further factors.")
        covariates[column] = _categories(table, column)
    effects, variances = _year_effects(_log_cpue(table, delta), covariates, name)
    return pd.DataFrame({"series": series, "year": years, "value": np.exp(effects), "cv": np.sqrt(np.expm1(variances))})


def _months(table: Table) -> Integers:
    column = table.require("month")
    written: list[Cell] = [
        float(_MONTHS[text]) if (text := as_text(cell).lower()) in _MONTHS else cell for cell in table.columns[column]
    ]
    months = replace(table, columns=table.columns | {column: written}).numbers(column)
    table.refuse(~np.isin(months, np.arange(1, 13)), column, "Give every tow its month, from 1 to 12.")
    return months.astype(np.int64)


def _hours(table: Table) -> Integers:
    column = table.require("hour", "time")
    written: list[Cell] = [
        int(time[1]) + int(time[2]) / 60 if (time := _CLOCK_TIME.fullmatch(as_text(cell))) else cell
        for cell in table.columns[column]
    ]
    hours = replace(table, columns=table.columns | {column: written}).numbers(column)
    table.refuse(~((hours >= 0) & (hours <= 24)), column, "Give every tow its hour, from 0 to 24 or like 13:30.")
    if 0 < hours.max() < 1 and not all(":" in as_text(cell) for cell in table.columns[column]):
        raise table.error(None, f"every '{column}' is below 1, like a fraction of a day. Write hours, or like 13:30.")
    return hours.astype(np.int64) % 24


def _categories(table: Table, column: str) -> NDArray[np.object_]:
    missing = np.array([is_missing(cell) for cell in table.columns[column]])
    table.refuse(missing, column, "Fill it in, or delete the tow.")
    return np.array(table.names(column), dtype=object)


def _log_cpue(table: Table, delta: float | None) -> Floats:
    catch_column = table.require("catch")
    catch = table.numbers(catch_column)
    table.refuse(~(catch >= 0), catch_column, "Write 0 for an empty tow, and delete a tow whose catch is unknown.")
    if not catch.any():
        raise table.error(None, "every catch is 0. Check that the right column is named 'catch'.")
    nominal = catch / _effort(table)
    if delta is None:
        delta = 0.1 * float(nominal.mean())
    if not (math.isfinite(delta) and delta >= 0):
        raise InputError(f"delta is {delta}. Give zero or more, or leave it out for 10% of the mean CPUE.")
    table.refuse(nominal + delta == 0, catch_column, "An empty tow has no logarithm when delta is 0; raise delta.")
    return np.log(nominal + delta)


def _effort(table: Table) -> Floats:
    effort_column = table.find("effort")
    if effort_column is None and not any(table.find(part) for part in _EFFORT_PARTS):
        raise table.error(None, "there is no effort. Add a column 'effort', or 'duration', 'speed' and 'net_height'.")
    effort = np.ones(len(table.rows))
    for column in [effort_column] if effort_column else map(table.require, _EFFORT_PARTS):
        values = table.numbers(column)
        table.refuse(~(values > 1e-30), column, "It must be positive; correct it, or delete the tow.")
        effort *= values
    return effort


def _year_effects(response: Floats, covariates: dict[str, NDArray[Any]], name: str) -> tuple[Floats, Floats]:
    """Each year's effect, measured from the mean over years, and its variance."""
    from statsmodels.regression.linear_model import OLS

    design, column_owners = _design(covariates, name)
    is_year = column_owners == "year"
    contrasts = np.zeros((is_year.sum(), design.shape[1]))
    contrasts[:, is_year] = np.eye(is_year.sum()) - 1 / is_year.sum()
    independent = _independent_columns(design, contrasts, column_owners, name)
    if len(response) <= independent.sum():
        raise InputError(f"{name}: {len(response)} tows are too few to estimate every effect and a CV. Add more tows.")
    fit = OLS(response, design[:, independent]).fit()
    contrasts = contrasts[:, independent]
    return contrasts @ fit.params, np.diag(contrasts @ fit.cov_params() @ contrasts.T)


def _design(covariates: dict[str, NDArray[Any]], name: str) -> tuple[Floats, NDArray[np.str_]]:
    """Indicator columns, and the factor of each. The years absorb the intercept; other factors lose a level."""
    coded = {factor: np.unique(values, return_inverse=True)[1] for factor, values in covariates.items()}
    levels = {factor: np.arange(0 if factor == "year" else 1, codes.max() + 1) for factor, codes in coded.items()}
    count, tows = sum(map(len, levels.values())), len(coded["year"])
    if count > _MAX_COEFFICIENTS or count * tows > _MAX_DESIGN_CELLS:
        largest = max(levels, key=lambda factor: len(levels[factor]))
        raise InputError(
            f"{name}: {count} effects for {tows} tows are too many to fit. Group the levels of '{largest}', "
            "which has most, or use fewer tows."
        )
    design = np.hstack([coded[factor][:, None] == levels[factor] for factor in coded]).astype(float)
    return design, np.repeat(list(levels), [len(values) for values in levels.values()])


def _independent_columns(
    design: Floats, contrasts: Floats, column_owners: NDArray[np.str_], name: str
) -> NDArray[np.bool_]:
    """Which columns to fit. Factors may overlap one another, as areas within regions do, but not the years."""
    cross_products = design.T @ design
    eigenvalues, eigenvectors = np.linalg.eigh(cross_products)
    undetermined = eigenvectors[:, eigenvalues < 1e-11 * eigenvalues[-1]]
    entangled = np.abs(undetermined @ (contrasts @ undetermined).T).max(axis=1) > 1e-6
    if entangled.any():
        others = " and ".join(f"'{factor}'" for factor in dict.fromkeys(column_owners[entangled]) if factor != "year")
        raise InputError(
            f"{name}: year is confounded with {others}: some years share none of its levels with the rest, so a "
            "change in abundance cannot be told from it. Add tows that overlap, or drop those years or that factor."
        )
    independent = np.ones(len(column_owners), dtype=bool)
    if undetermined.size:
        from scipy.linalg import qr

        pivots = qr(undetermined.T, pivoting=True)[2]
        independent[pivots[: undetermined.shape[1]]] = False
    return independent
