"""Turn each kind of table into its checked record. `name` labels the table in messages."""

import re
from collections.abc import Hashable, Iterable, Sized
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from hakejax.inputs.limits import MAX_FLEETS, MAX_SERIES, MAX_STOCKS, MAX_YEARS
from hakejax.inputs.tables.axes import age_columns, bin_columns, in_order, row_ages, row_labels, unbroken_order
from hakejax.inputs.tables.records import AtAge, Catches, Compositions, Floats, Integers, Series
from hakejax.inputs.tables.table import Source, Table, choose_column, read_table

Key = TypeVar("Key", bound=Hashable)

_PRECISION_LOOKALIKE = re.compile(r"(?:^|[\W_])(?:log)?(?:cv|c\.v|se|s\.e|sd|std|stdev|stderr|error|sigma)(?:$|[\W_])")


def read_catches(source: Source, name: str) -> Catches:
    """Catches with a column a fleet, or long as `year,fleet,catch`; either may have a `stock` column."""
    table = read_table(source, name, max_rows=MAX_YEARS * MAX_STOCKS * MAX_FLEETS)
    years = row_labels(table, "year")
    stock_column, fleet_column = table.find("stock"), table.find("fleet")
    unnamed = [None] * len(years)
    stocks = table.names(stock_column) if stock_column else unnamed
    fleets = table.names(fleet_column) if fleet_column else unnamed
    columns = [table.require("catch")] if fleet_column else table.data_columns("year", stock_column)
    if not columns:
        raise table.error(None, "there is no column of catches. Add one for each fleet, holding only numbers.")
    _check_count(table, set(stocks), MAX_STOCKS, "stocks")
    _check_count(table, set(fleets) if fleet_column else columns, MAX_FLEETS, "fleets")
    catches = _without_total(table, {column: _catch_column(table, column) for column in columns})

    all_years = np.arange(years.min(), years.max() + 1)
    by_stock_and_fleet = {}
    for (stock, fleet), entries in _group(zip(stocks, fleets, strict=True)).items():
        label = " by ".join(f"'{part}'" for part in (stock, fleet) if part)
        subject = f"the catch of {label} in" if label else "year"
        order = in_order(table, years, entries, subject)
        for absent in np.setdiff1d(all_years, years[order]):
            raise table.error(
                order[min(absent - all_years[0], len(order) - 1)],
                f"there is no row for {subject} {absent}. Every year from {all_years[0]} to {all_years[-1]} needs "
                "one; write 0 if nothing was caught.",
            )
        for column, values in catches.items():
            by_stock_and_fleet[stock, fleet or column] = values[order]
    return Catches(all_years, by_stock_and_fleet)


def _catch_column(table: Table, column: str) -> Floats:
    values = table.numbers(column)
    table.refuse(np.isnan(values), column, "Every year needs a catch; write 0 if nothing was caught.")
    table.refuse(values < 0, column, "A catch cannot be negative; write 0 if nothing was caught.")
    return values


def _without_total(table: Table, catches: dict[str, Floats]) -> dict[str, Floats]:
    """Drop a total that stands beside its parts, which would count every catch twice."""
    total = table.find("total", "totals", "total_catch", "sum")
    if total not in catches or len(catches) == 1:
        return catches
    parts = {column: values for column, values in catches.items() if column != total}
    differs = np.abs(sum(parts.values()) - catches[total]) > 0.01 * catches[total].max()
    table.refuse(
        differs, total, "That is not the sum of the other columns. Delete the column or, if a fleet, rename it."
    )
    return parts


def read_indices(source: Source, name: str) -> dict[str, Series]:
    """Indices long as `series,year,value[,se][,cv]`, or wide as `year,<series>[,<series>_se][,<series>_cv]`."""
    table = read_table(source, name)
    years = row_labels(table, "year")
    series_column = table.find("series")
    indices = _long_indices(table, years, series_column) if series_column else _wide_indices(table, years)
    observed = {series: index for series, index in indices.items() if len(index.years)}
    if not observed:
        raise table.error(None, "there are no index values. Add them, in columns that hold only numbers.")
    return observed


def _long_indices(table: Table, years: Integers, series_column: str) -> dict[str, Series]:
    names = table.names(series_column)
    _check_count(table, set(names), MAX_SERIES, "series")
    for column in table.data_columns("se", "cv"):
        if _PRECISION_LOOKALIKE.search(column) and not {"se", "cv"} & table.columns.keys():
            raise table.error(
                None,
                f"it is unclear what '{column}' measures. Name it 'se' if it is in the units of the index, or 'cv' if "
                "it is a fraction of the index or on the log scale.",
            )
    values, cv = _observations(table, years, names, table.require("value"), "se", "cv")
    return {series: _series(table, series, entries, years, values, cv) for series, entries in _group(names).items()}


def _wide_indices(table: Table, years: Integers) -> dict[str, Series]:
    columns = table.data_columns("year")
    if "value" in columns:
        table.require("series")  # a long table whose series would otherwise be run together
    names = [column for column in columns if column not in ("se", "cv") and not column.endswith(("_se", "_cv"))]
    _check_count(table, names, MAX_SERIES, "series")
    for column in columns:
        # A bare `se` or `cv` can only belong to a lone series.
        if column not in names and column[:-3] not in names and not (column in ("se", "cv") and len(names) == 1):
            raise table.error(
                None,
                f"'{column}' belongs to no series. Name columns like survey, survey_se and survey_cv, or lay the "
                "table out as series, year, value, se, cv.",
            )
    indices = {}
    for series in names:
        se_column, cv_column = (kind if kind in columns else f"{series}_{kind}" for kind in ("se", "cv"))
        values, cv = _observations(table, years, [series] * len(years), series, se_column, cv_column)
        indices[series] = _series(table, series, list(range(len(years))), years, values, cv)
    return indices


def _observations(
    table: Table, years: Integers, names: list[str], value_column: str, se_column: str, cv_column: str
) -> tuple[Floats, Floats]:
    """The value and CV of every row, NaN where not given."""
    values, se, cv = (
        table.numbers(column) if column in table.columns else np.full(len(years), np.nan)
        for column in (value_column, se_column, cv_column)
    )
    for entry in _entries(values < 1e-100):
        raise table.error(
            entry,
            f"'{names[entry]}' is {values[entry]:g} in {years[entry]}. An index must be positive; leave the cell "
            "empty if there was no observation.",
        )
    for column, precision in ((se_column, se), (cv_column, cv)):
        table.refuse((precision <= 0) & (values > 0), column, "It must be positive; leave the cell empty if unknown.")
    implied = se / values
    # The tolerance allows for a CV printed to two decimals, and for a rounded s.e.
    for entry in _entries(np.abs(implied - cv) > 0.005 + 0.05 * cv):
        raise table.error(
            entry,
            f"'{names[entry]}' has a CV of {cv[entry]:g} in {years[entry]}, but its s.e. of {se[entry]:g} implies "
            f"{implied[entry]:.3g}. Correct one, or leave one empty.",
        )
    return values, np.where(np.isnan(cv), implied, cv)


def _series(table: Table, series: str, entries: list[int], years: Integers, values: Floats, cv: Floats) -> Series:
    order = in_order(table, years, [entry for entry in entries if not np.isnan(values[entry])], f"'{series}' in")
    return Series(years[order], values[order], cv[order])


def read_compositions(source: Source, name: str) -> Compositions:
    """Counts, proportions or percentages, with a row a year and a column an age or length bin."""
    table = read_table(source, name, max_rows=MAX_YEARS)
    years = row_labels(table, "year")
    size_column = table.find("sample_size", "n", "ess")
    columns, bins = bin_columns(table, "year", size_column, table.find("total", "sum"))
    counts = np.column_stack([table.numbers(column) for column in columns])
    sampled = (np.nan_to_num(counts) != 0).any(axis=1)
    for column, values in zip(columns, counts.T, strict=True):
        table.refuse(values < 0, column, "It cannot be negative; leave the row empty if the year was not sampled.")
        table.refuse(np.isnan(values) & sampled, column, "The year was sampled, so write 0 if there were no such fish.")
    if not sampled.any():
        raise table.error(None, "every row is empty or zero. Add at least one sampled year.")
    order = in_order(table, years, np.flatnonzero(sampled), "year")
    sample_size = None
    if size_column and not np.isnan(sizes := table.numbers(size_column)).all():
        table.refuse(sampled & ~(sizes > 0), size_column, "Give every sampled year a positive sample size.")
        sample_size = sizes[order]
    totals = counts[order].sum(axis=1)
    return Compositions(years[order], bins, counts[order] / totals[:, None], sample_size, totals)


def read_at_age(source: Source, name: str, column: str | None = None) -> AtAge:
    """A quantity with a row a year and a column an age, or in one `column` of a table with a row an age."""
    table = read_table(source, name, keys=("year", "age"))
    if "year" not in table.columns:
        return _same_in_every_year(table, column)
    if "age" in table.columns:
        raise table.error(None, "there are both 'year' and 'age' columns. Give a row a year and a column an age.")
    if column is not None:
        raise table.error(None, f"the table has a row a year, so column '{column}' cannot be chosen. Name no column.")
    years = row_labels(table, "year")
    order = unbroken_order(table, years, "year")
    columns, ages = age_columns(table, "year")
    return AtAge(years[order], ages, _complete_block(table, columns)[order])


def _same_in_every_year(table: Table, column: str | None) -> AtAge:
    ages = row_ages(table)
    order = unbroken_order(table, ages, "age")
    candidates = table.data_columns("age")
    if column is None and len(candidates) != 1:
        listed = ", ".join(candidates[:20]) or "none"
        raise table.error(None, f"expected one column of numbers beside 'age', but found {listed}. Say which to use.")
    chosen = candidates[0] if column is None else choose_column(table, column, candidates)
    return AtAge(None, ages[order], _complete_block(table, [chosen])[order].T)


def read_matrix(source: Source, name: str) -> AtAge:
    """An ageing-error matrix: a row for each true age, returned as `years`, and a column for each age as read."""
    table = read_table(source, name, keys=("age",))
    true_ages = row_ages(table)
    order = unbroken_order(table, true_ages, "age")
    columns, read_ages = age_columns(table, "age", table.find("total", "sum"))
    probabilities = _complete_block(table, columns)
    totals = probabilities.sum(axis=1)
    for entry in _entries(np.abs(totals - 1) > 0.02 + 1e-12):
        raise table.error(
            entry,
            f"the probabilities for true age {true_ages[entry]} sum to {totals[entry]:.4g}. Each row must sum to 1; "
            "check that the rows are true ages and the columns are ages as read.",
        )
    return AtAge(true_ages[order], read_ages, (probabilities / totals[:, None])[order])


def _complete_block(table: Table, columns: list[str]) -> Floats:
    block = np.column_stack([table.numbers(column) for column in columns])
    for column, values in zip(columns, block.T, strict=True):
        table.refuse(~(values >= 0), column, "Every cell needs a number, zero or above.")
    return block


def _entries(faulty: NDArray[np.bool_]) -> list[int]:
    return np.flatnonzero(faulty).tolist()


def _group(keys: Iterable[Key]) -> dict[Key, list[int]]:
    groups: dict[Key, list[int]] = {}
    for entry, key in enumerate(keys):
        groups.setdefault(key, []).append(entry)
    return groups


def _check_count(table: Table, items: Sized, limit: int, what: str) -> None:
    if len(items) > limit:
        raise table.error(None, f"there are {len(items)} {what}, over the limit of {limit}. Merge or remove some.")
