"""A table of settings with a row a year, such as the CVs of each fleet's catch."""

from hakejax.inputs.tables.axes import in_order, row_labels
from hakejax.inputs.tables.records import Floats, Integers, normal_name
from hakejax.inputs.tables.table import Source, choose_column, read_table


def read_by_year(source: Source, name: str, wanted: str) -> tuple[Integers, Floats]:
    """The years, and the values in the column called `wanted` or in the only one. An empty cell is NaN."""
    table = read_table(source, name)
    years, columns = row_labels(table, "year"), table.data_columns("year")
    is_only = len(columns) == 1 and normal_name(wanted) not in table.columns
    column = columns[0] if is_only else choose_column(table, wanted, columns)
    values = table.numbers(column)
    table.refuse(values < 0, column, "It cannot be negative; correct it.")
    order = in_order(table, years, range(len(years)), "year")
    return years[order], values[order]
