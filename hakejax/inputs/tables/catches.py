"""Read a table of catches."""

from collections.abc import Collection

import numpy as np

from hakejax.inputs.limits import MAX_FLEETS, MAX_STOCKS, MAX_YEARS
from hakejax.inputs.tables.axes import check_count, grouped, in_order, row_labels
from hakejax.inputs.tables.catch_names import is_removal, only_catches
from hakejax.inputs.tables.cells import as_text
from hakejax.inputs.tables.columns import Table
from hakejax.inputs.tables.labels import in_tonnes
from hakejax.inputs.tables.records import Catches, Floats, Integers, normal_name
from hakejax.inputs.tables.table import Source, read_table
from hakejax.inputs.tables.totals import without_totals

_FLEET_NAMES: tuple[str, ...] = (
    "gear",
    "gear_type",
    "metier",
    "m\u00e9tier",
    "fishery",
    "sector",
    "method",
    "fleet_name",
)
_FLEET_NAMES += ("vessel_type", "vessel_class", "segment", "variable", "name")  # the last two from pandas and R
_PLACE_NAMES = ("country", "nation", "flag", "area", "region")
_CATCH_NAMES = ("catch", "catches", "total_catch", "removals", "landings", "landed", "yield", "tonnes", "tons")


def read_catches(source: Source, name: str, known: Collection[str] = ()) -> Catches:
    """Catches with a column a fleet, or long as `year,fleet,catch`; either may have a `stock` column.

    `known` holds the fleets and stocks that the model file names. They are taken as catches, however they look.
    """
    table = read_table(source, name, max_rows=MAX_YEARS * MAX_STOCKS * MAX_FLEETS, known=known)
    years = row_labels(table, "year")
    unnamed = [None] * len(years)
    stock_column = table.find("stock") or _naming_known(table, ["species"], known)
    stocks = table.names(stock_column) if stock_column else unnamed
    fleet_column = _fleet_column(table, len(set(zip(stocks, years, strict=True))) < len(years), known)
    fleets = table.names(fleet_column) if fleet_column else unnamed
    columns = table.data_columns("year", stock_column, fleet_column)
    check_count(table, set(stocks), MAX_STOCKS, "stocks")
    check_count(table, set(fleets) if fleet_column else columns, MAX_FLEETS, "fleets")
    if fleet_column:
        columns, taken = [_long_column(table, columns)], only_catches(table, list(dict.fromkeys(fleets)), known)
    else:
        columns = taken = only_catches(table, columns, known, years)
    if not columns:
        raise table.error(None, "there is no column of catches. Add one for each fleet, holding only numbers.")
    is_catch = np.array([fleet is None or fleet in taken for fleet in fleets])
    catches = {column: _catch_column(table, column, is_catch) for column in columns}

    all_years = np.arange(years[is_catch].min(), years[is_catch].max() + 1)
    by_stock_and_fleet, entries_of = {}, {}
    for (stock, fleet), entries in grouped(zip(stocks, fleets, strict=True)).items():
        if is_catch[entries[0]]:
            label = " by ".join(f"'{part}'" for part in (stock, fleet) if part)
            order = _every_year(table, years, entries, all_years, f"the catch of {label} in" if label else "year")
            for column, values in catches.items():
                by_stock_and_fleet[stock, fleet or column] = values[order]
                entries_of[stock, fleet or column] = order
    parts = without_totals(table, by_stock_and_fleet, entries_of, known)
    used = columns if fleet_column else list(dict.fromkeys(column for _, column in parts))
    return Catches(all_years, parts, _unit(table, used))


def _naming_known(table: Table, columns: Collection[str], known: Collection[str]) -> str | None:
    """The first of these columns that holds only names from the model file."""
    for column in columns:
        if column in table.columns and all(normal_name(as_text(cell)) in known for cell in table.columns[column]):
            return column
    return None


def _fleet_column(table: Table, years_repeat: bool, known: Collection[str]) -> str | None:
    if column := table.find("fleet"):
        return column
    present = [column for column in (*_FLEET_NAMES, *_PLACE_NAMES) if column in table.columns]
    if years_repeat:
        return next((column for column in present if len(set(table.columns[column])) > 1), None)
    return None if table.columns.keys() & known else _naming_known(table, present, known)


def _long_column(table: Table, columns: list[str]) -> str:
    usual = [name for name in _CATCH_NAMES if name in columns]
    chosen = table.find("catch") or next(iter(usual), columns[0] if len(columns) == 1 else None)
    chosen = chosen or table.require("catch")
    for column in columns:
        if column != chosen and is_removal(column) and not _includes_the_rest(table, chosen, columns):
            table.warn(None, f"only '{chosen}' is taken as the catch. If '{column}' is further catch, add it in.")
    return chosen


def _includes_the_rest(table: Table, chosen: str, columns: list[str]) -> bool:
    """Whether the chosen column is the sum of the other kinds of removal."""
    parts = [table.peek(other) for other in columns if other != chosen and is_removal(other)]
    return bool(np.allclose(np.nansum(parts, axis=0), table.peek(chosen), rtol=0.01))


def _catch_column(table: Table, column: str, is_catch: np.ndarray) -> Floats:
    values = table.numbers(column)
    table.refuse(np.isnan(values) & is_catch, column, "Every year needs a catch; write 0 if nothing was caught.")
    table.refuse((values < 0) & is_catch, column, "A catch cannot be negative; write 0 if nothing was caught.")
    return values


def _every_year(table: Table, years: Integers, entries: list[int], all_years: Integers, subject: str) -> Integers:
    order = in_order(table, years, entries, subject)
    for absent in np.setdiff1d(all_years, years[order]):
        raise table.error(
            order[min(absent - all_years[0], len(order) - 1)],
            f"there is no row for {subject} {absent}. Every year from {all_years[0]} to {all_years[-1]} needs "
            "one; write 0 if nothing was caught.",
        )
    return order


def _unit(table: Table, columns: list[str]) -> str:
    written = [table.units.get(column, column.rpartition("_")[2] if "_" in column else "") for column in columns]
    written += [normal_name(as_text(cell)) for name in ("unit", "units") for cell in table.columns.get(name, ())]
    masses = {size: unit.replace("_", " ") for unit in dict.fromkeys(written) if (size := in_tonnes(unit))}
    if len(masses) > 1:
        listed = " and ".join(f"'{unit}'" for unit in masses.values())
        table.warn(None, f"the catches are in {listed}, and are added up as they stand. Put them all in one unit.")
    return next(iter(masses.values())) if len(masses) == 1 else ""
