"""Turn each kind of table into its checked record. `name` labels the table in messages."""

import numpy as np

from hakejax.inputs import remarks
from hakejax.inputs.limits import MAX_LENGTH_BINS, MAX_YEARS
from hakejax.inputs.tables.axes import (
    age_columns,
    bin_columns,
    entries_where,
    in_order,
    row_ages,
    row_labels,
    unbroken_order,
    warn_of_stray_years,
)
from hakejax.inputs.tables.catches import read_catches
from hakejax.inputs.tables.columns import Table, choose_column
from hakejax.inputs.tables.indices import read_indices
from hakejax.inputs.tables.long_form import widened
from hakejax.inputs.tables.records import AtAge, Compositions, Floats, normal_name
from hakejax.inputs.tables.samples import check_sample_sizes, check_samples
from hakejax.inputs.tables.table import Source, read_table

__all__ = ["read_at_age", "read_catches", "read_compositions", "read_indices", "read_matrix"]


def read_compositions(source: Source, name: str) -> Compositions:
    """Counts, proportions or percentages, with a row a year and a column an age or length bin, or long."""
    table = read_table(source, name, max_rows=MAX_YEARS * MAX_LENGTH_BINS, known=())
    bin_column = table.find("age", "length", "len", "bin", "length_bin", "length_class")
    if bin_column and bin_column in [*table.data_columns(), "age"]:
        table = widened(table, bin_column, None, absent=0.0)
    years = row_labels(table, "year")
    size_column = table.find("sample_size", "n", "ess")
    columns, bins = bin_columns(table, "year", size_column, table.find("total", "sum", "grand_total"))
    counts = np.column_stack([table.numbers(column) for column in columns])
    sampled = (np.nan_to_num(counts) != 0).any(axis=1)
    for column, values in zip(columns, counts.T, strict=True):
        table.refuse(values < 0, column, "It cannot be negative; leave the row empty if the year was not sampled.")
        table.refuse(np.isnan(values) & sampled, column, "The year was sampled, so write 0 if there were no such fish.")
    if not sampled.any():
        raise table.error(None, "every row is empty or zero. Add at least one sampled year.")
    order = in_order(table, years, np.flatnonzero(sampled), "year")
    warn_of_stray_years(table, years, np.flatnonzero(sampled))
    check_samples(table, columns, counts[order], order, years[order])
    if not sampled.all():
        table.ignore(f"the empty or zero rows of {remarks.spans(years[~sampled])} are taken as years with no sample.")
    sample_size = None
    if size_column and not np.isnan(sizes := table.numbers(size_column)).all():
        table.refuse(sampled & ~(sizes > 0), size_column, "Give every sampled year a positive sample size.")
        sample_size = sizes[order]
        check_sample_sizes(table, size_column, sample_size, order)
    totals = counts[order].sum(axis=1)
    return Compositions(years[order], bins, counts[order] / totals[:, None], sample_size, totals)


def read_at_age(source: Source, name: str, column: str | None = None) -> AtAge:
    """A quantity with a row a year and a column an age, or in one `column` of a table with a row an age (and year)."""
    table = read_table(source, name, keys=("year", "age"), known=[normal_name(column)] if column else [])
    if "year" not in table.columns:
        return _same_in_every_year(table, column)
    if "age" in table.columns:
        table = widened(table, "age", column, absent="")
    elif column is not None:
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
    for entry in entries_where(np.abs(totals - 1) > 0.02 + 1e-12):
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
