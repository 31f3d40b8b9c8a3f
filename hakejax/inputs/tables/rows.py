"""Tables with a row for each observation, where a year may have several: by sex, by length, or by method of ageing."""

from dataclasses import dataclass

import numpy as np

from hakejax.inputs.tables.axes import bin_columns, in_order, row_ages, row_labels
from hakejax.inputs.tables.records import Floats, Integers
from hakejax.inputs.tables.table import Source, Table, choose_column, read_table

COMBINED, FEMALE, MALE = range(3)
_SEXES = {"combined": COMBINED, "both": COMBINED, "female": FEMALE, "f": FEMALE, "male": MALE, "m": MALE}


@dataclass(frozen=True)
class Labels:
    """What each row is of. `places` are the rows' numbers in the file."""

    places: list[int]
    years: Integers
    sexes: Integers
    methods: list[str]  # of ageing; empty if the table has no such column


@dataclass(frozen=True)
class SampleTable:
    labels: Labels
    lengths: Floats | None  # row; the lower edges of the first and last length bins, NaN for no limit
    sample_size: Floats | None
    bins: Floats
    counts: Floats


@dataclass(frozen=True)
class MeasurementTable:
    labels: Labels
    values: Floats
    se: Floats | None
    cv: Floats | None
    until: Floats | None
    ages: Floats | None
    sample_size: Floats | None


def _labels(table: Table) -> Labels:
    sex, method = table.find("sex"), table.find("method")
    names = table.names(sex) if sex else ["combined"] * len(table.rows)
    table.refuse(np.array([name not in _SEXES for name in names]), sex or "", "Write female, male or combined.")
    sexes = np.array([_SEXES[name] for name in names])
    return Labels(table.rows, row_labels(table, "year"), sexes, table.names(method) if method else [])


def _positive(table: Table, *names: str) -> Floats | None:
    if (column := table.find(*names)) is None:
        return None
    table.refuse(~((values := table.numbers(column)) > 0), column, "Every row needs a number above 0.")
    return values


def read_samples(source: Source, name: str) -> SampleTable:
    """A column for each age or length, after `year` and any of `sex`, `method`, `length`, `last_length` and a size."""
    table = read_table(source, name)
    labels, size = _labels(table), table.find("sample_size", "n", "ess")
    first, last = table.find("length"), table.find("last_length")
    columns, bins = bin_columns(table, "year", "sex", "method", first, last, size, table.find("total", "sum"))
    counts = np.column_stack([table.numbers(column) for column in columns])
    for column, values in zip(columns, counts.T, strict=True):
        table.refuse(~(values >= 0), column, "Every cell needs a number; write 0 if there were no such fish.")
    lengths = None
    if first or last:
        lengths = np.column_stack(
            [table.numbers(column) for column in (table.require("length"), last or first) if column]
        )
        table.refuse(lengths[:, 1] < lengths[:, 0], last or "", "It cannot be below `length`; correct one of them.")
    return SampleTable(labels, lengths, _positive(table, "sample_size", "n", "ess"), bins, counts)


def read_measurements(source: Source, name: str) -> MeasurementTable:
    """`year` and `value`, with an `se` or a `cv`; or, for size at age, with an `age` and a `sample_size`."""
    table = read_table(source, name)
    labels, column = _labels(table), table.require("value")
    table.refuse(~((values := table.numbers(column)) >= 0), column, "Every row needs a value of 0 or more.")
    until, age = (table.numbers(found) if (found := table.find(key)) else None for key in ("until", "age"))
    if until is not None:
        table.refuse(
            (until < labels.years) | (until % 1 > 0), "until", "Give a year from `year` on, or leave it empty."
        )
    if age is not None:
        table.refuse(~(age >= 0), "age", "Every row needs an age.")
    se, cv, size = _positive(table, "se"), _positive(table, "cv"), _positive(table, "sample_size", "n")
    return MeasurementTable(labels, values, se, cv, until, age, size)


def read_ageing_errors(source: Source, name: str) -> dict[str, dict[int, tuple[float, float]]]:
    """By method and true age: the mean and standard deviation of the age as read."""
    table = read_table(source, name, keys=("age",))
    ages, method = row_ages(table), table.find("method")
    mean, sd = (table.numbers(table.require(column)) for column in ("mean", "sd"))
    table.refuse(np.isnan(mean), "mean", "Give the mean age as read; without bias it is the true age plus 0.5.")
    table.refuse(~(sd >= 0), "sd", "Every row needs a standard deviation of 0 or more.")
    methods = np.array(table.names(method) if method else [""] * len(ages))
    return {
        str(one): {
            int(ages[row]): (mean[row], sd[row]) for row in in_order(table, ages, np.flatnonzero(methods == one), "age")
        }
        for one in dict.fromkeys(methods)
    }


def read_covariate(source: Source, name: str, wanted: str) -> tuple[Integers, Floats]:
    """The years and their values, with zero where a cell is empty."""
    table = read_table(source, name)
    years, column = row_labels(table, "year"), choose_column(table, wanted, table.data_columns("year"))
    order = in_order(table, years, range(len(years)), "year")
    return years[order], np.nan_to_num(table.numbers(column))[order]
