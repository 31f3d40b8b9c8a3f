"""Tables of observations by year and age, in which cells and years may be missing."""

import numpy as np

from hakejax.inputs.limits import MAX_AGES, MAX_YEARS
from hakejax.inputs.tables.axes import age_columns, in_order, row_labels
from hakejax.inputs.tables.long_form import widened
from hakejax.inputs.tables.records import AtAge
from hakejax.inputs.tables.table import Source, read_table


def read_observations(source: Source, name: str, by_age: bool = True) -> AtAge:
    """A row a year, and a column an age or else one column. An empty cell is NaN."""
    table = read_table(source, name, max_rows=MAX_YEARS * MAX_AGES, known=())
    if by_age and "age" in table.columns:
        table = widened(table, "age", None, absent="")
    years = row_labels(table, "year")
    if by_age:
        columns, ages = age_columns(table, "year")
    else:
        columns, ages = table.data_columns("year"), np.zeros(1, np.int64)
        if len(columns) != 1:
            raise table.error(None, f"there are {len(columns)} columns of numbers beside 'year'. Give exactly one.")
    values = np.column_stack([table.numbers(column) for column in columns])
    for column, cells in zip(columns, values.T, strict=True):
        table.refuse(cells < 0, column, "It cannot be negative; leave the cell empty if there is no value.")
    order = in_order(table, years, range(len(years)), "year")
    return AtAge(years[order], ages, values[order])
