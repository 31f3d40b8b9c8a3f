"""Turn a table with a row for each year and age (or length) into one with a row a year."""

from dataclasses import replace

import numpy as np

from hakejax.inputs.limits import MAX_LENGTH_BINS
from hakejax.inputs.tables.axes import bin_edge, check_count, grouped, row_labels, with_plus_groups_numbered
from hakejax.inputs.tables.cells import Cell, quoted
from hakejax.inputs.tables.columns import Table, choose_column
from hakejax.inputs.tables.records import Floats


def widened(table: Table, bin_column: str, wanted: str | None, absent: Cell) -> Table:
    """`wanted` names the column of values, if the user has. `absent` stands where a year has no row for a bin."""
    by_year = grouped(row_labels(table, "year").tolist())
    edges, plus_groups = _edges(table, bin_column)
    value_column, size_column = _value_columns(table, bin_column, wanted, list(by_year.values()))
    values = table.numbers(value_column)
    bins = _filled(sorted(set(edges))) if absent != "" else sorted(set(edges))
    check_count(table, bins, MAX_LENGTH_BINS, "bins")
    names = {edge: f"{edge:g}{'+' * (edge in plus_groups)}" for edge in bins}
    first_rows = [table.rows[entries[0]] for entries in by_year.values()]
    columns: dict[str, list[Cell]] = {name: [absent] * len(by_year) for name in names.values()}
    cell_rows = {name: list(first_rows) for name in names.values()}
    for place, (year, entries) in enumerate(by_year.items()):
        seen: dict[float, int] = {}
        for entry in entries:
            name = names[edges[entry]]
            if (first := seen.setdefault(edges[entry], entry)) != entry:
                cause = f"{bin_column} {name} of {year} is also in {table.place(first)}. Give one row for each."
                raise table.error(entry, cause)
            columns[name][place], cell_rows[name][place] = _as_cell(values[entry]), table.rows[entry]
    columns["year"] = [float(year) for year in by_year]
    if size_column:
        sizes = table.numbers(size_column)
        if not _is_constant_within(sizes, list(by_year.values())):
            raise table.error(None, f"'{size_column}' differs within a year. Give the year's whole sample on each row.")
        columns["sample_size"] = [_as_cell(np.fmax.reduce(sizes[entries])) for entries in by_year.values()]
    return replace(table, rows=first_rows, columns=columns, cell_rows=cell_rows)


def _as_cell(value: float) -> Cell:
    return "" if np.isnan(value) else float(value)


def _edges(table: Table, column: str) -> tuple[list[float], set[float]]:
    """The bin of each row, and those that are written as plus groups."""
    found = []
    for entry, label in enumerate(with_plus_groups_numbered(table.names(column))):
        if (edge := bin_edge(label)) is None:
            cause = f"'{column}' is {quoted(label)}, which is not an age or a length. Write it like 3 or 8+."
            raise table.error(entry, cause)
        found.append(edge)
    return [edge for edge, _ in found], {edge for edge, is_plus_group in found if is_plus_group}


def _filled(edges: list[float]) -> list[float]:
    """Evenly spaced bins, with those in which no year had a fish."""
    step = float(np.diff(edges).min(initial=np.inf))
    counts = (np.array(edges) - edges[0]) / step
    if counts[-1] >= MAX_LENGTH_BINS or not np.allclose(counts, counts.round()):
        return edges
    given = dict(zip(counts.round().astype(int).tolist(), edges, strict=True))
    return [given.get(count, edges[0] + count * step) for count in range(max(given) + 1)]


def _is_constant_within(values: Floats, groups: list[list[int]]) -> bool:
    return all(len(set(values[entries][~np.isnan(values[entries])])) <= 1 for entries in groups)


def _value_columns(table: Table, bin_column: str, wanted: str | None, years: list[list[int]]) -> tuple[str, str | None]:
    """The column of values, and that of sample sizes."""
    size_column = table.find("sample_size", "ess")
    candidates = table.data_columns("year", bin_column, size_column)
    if wanted is not None:
        return choose_column(table, wanted, candidates), None
    if len(candidates) > 1:
        yearly = [column for column in candidates if _is_constant_within(table.peek(column), years)]
        size_column = size_column or ("n" if "n" in yearly else None)
        candidates = [column for column in candidates if column not in yearly]
    if len(candidates) != 1:
        listed = ", ".join(candidates[:20]) or "none"
        cause = f"expected one column of numbers beside 'year' and '{bin_column}', but found {listed}. Keep one."
        raise table.error(None, cause)
    return candidates[0], size_column
