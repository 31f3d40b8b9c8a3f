"""Make a table of a file's rows, and say which rows were left out."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from hakejax.errors import InputError
from hakejax.inputs import remarks
from hakejax.inputs.tables import headers, layouts
from hakejax.inputs.tables.cells import Cell, Row, as_text, is_missing, is_number, quoted
from hakejax.inputs.tables.columns import Table
from hakejax.inputs.tables.headers import cell_at, column_name
from hakejax.inputs.tables.labels import in_tonnes, is_unit, split_unit, year_in

_ROWS_QUOTED = 5


def assemble(
    rows: list[Row], keys: Sequence[str], separator: str | None, name: str, known: Collection[str] | None
) -> Table:
    if not rows:
        raise InputError(f"{name} is empty. It needs a row of column names, and the data below it.")
    rows, blank = layouts.with_row_names(rows, keys), Table(name, 0, [], {}, separator)
    # A model file may choose one year's column from a table with a row an age.
    may_turn = "year" in keys and not ("age" in keys and any(year_in(column) for column in known or ()))
    across = layouts.years_across(rows) if may_turn else None
    table = _turned_table(blank, rows, *across) if across else _table(blank, rows, keys)
    if known is not None:
        table = _without_units(table, known)
    for column, values in table.columns.items():
        if not all(map(is_missing, values)):
            remarks.current().columns.setdefault((name, column), False)
    return table


def _turned_table(blank: Table, rows: list[Row], place: int, label: int) -> Table:
    header = rows[place]
    below = [row for row in rows[place + 1 :] if not as_text(row.cells[0]).startswith("#")]
    body = [row for row in below if any(is_number(cell) for cell in row.cells[label + 1 :])]
    _check_row_lengths(replace(blank, rows=[row.number for row in body]), header, body)
    _list_ignored(blank, [row for row in rows if row is not header and row not in body])
    table = _table(replace(blank, line="column"), layouts.turned(header, body, label), ["year"])
    table.note(f"the years run across row {header.number}, so each row is read as a column.")
    cell_rows = {column_name(row.cells[label]): [row.number] * len(table.rows) for row in body}
    return replace(table, header_row=header.number, cell_rows=cell_rows)


def _table(blank: Table, rows: list[Row], keys: Sequence[str]) -> Table:
    found = headers.find_header(rows, keys)
    if "year" in keys and not (found and found[2]):
        rows = layouts.with_years_named(rows)
        found = headers.find_header(rows, keys)
    if found is None:
        wanted = " or ".join(f"'{key}'" for key in keys)
        seen = ", ".join(quoted(cell) for cell in rows[0].cells[:8])
        fix = "Name the columns in the first row."
        if sum(year_in(cell) is not None for cell in rows[0].cells) > 2:
            fix = "If the years run across the top, put just one column of names before them."
        raise InputError(
            f"{blank.name}, row {rows[0].number}: found {seen}, but no header with a column named {wanted} and at "
            f"least one more. {fix}"
        )
    rows = layouts.with_one_header_row(rows, *found[:2])
    place, key_column, _ = headers.find_header(rows, keys) or found
    header = rows[place]
    body, units, ignored = headers.sort_rows(rows, place, key_column, blank.name, spaced=blank.separator == " ")
    table = replace(blank, header_row=header.number, rows=[row.number for row in body], columns={}, units={})
    if not body:
        raise table.error(None, "there are no data below the column names. Add them.")
    _check_row_lengths(table, header, body)
    _list_ignored(table, ignored)
    _fill(table, header, body, units)
    return table


def _fill(table: Table, header: Row, body: list[Row], units: Row | None) -> None:
    for place in range(max(len(row.cells) for row in [header, *body])):
        column, values = column_name(cell_at(header, place)), [cell_at(row, place) for row in body]
        if column in table.columns:
            raise table.error(None, f"two columns are named '{column}'. Rename or delete one.")
        if column:
            table.columns[column] = values
            if units and is_unit(unit := column_name(cell_at(units, place))):
                table.units[column] = unit.strip("()[]")
            continue
        if not (place == 0 and _is_row_numbers(values)):
            for entry, cell in enumerate(values):
                if is_number(cell):
                    raise table.error(
                        entry,
                        f"{quoted(cell)} is in column {place + 1}, which has no name. Name or delete the column, "
                        "or remove a stray separator (such as a comma inside a number) from the row.",
                    )
        if any(cell != "" for cell in values):
            table.ignore(f"column {place + 1}, which has no name, is ignored.")


def _list_ignored(table: Table, rows: list[Row]) -> None:
    for row in rows[:_ROWS_QUOTED]:
        text = ", ".join(as_text(cell) for cell in row.cells[:20] if cell != "")
        table.ignore(f"{table.line} {row.number} is ignored: {quoted(text)}.")
    if rest := [row.number for row in rows[_ROWS_QUOTED:]]:
        table.ignore(f"these {table.line}s are ignored too: {remarks.spans(rest)}.")


def _without_units(table: Table, known: Collection[str]) -> Table:
    parts = {column: split_unit(column) for column in table.columns}
    for column in table.columns:
        stem, _, unit = column.rpartition("_")
        if stem in known and in_tonnes(unit):  # trawl_t
            parts[column] = stem, unit.strip("()[]")
    stems = [stem for stem, _ in parts.values()]
    names = {
        column: column if column in known or stems.count(stem) > 1 else stem for column, (stem, _) in parts.items()
    }
    units = {names[column]: unit or table.units.get(column, "") for column, (_, unit) in parts.items()}
    columns = {names[column]: values for column, values in table.columns.items()}
    return replace(table, columns=columns, units={column: unit for column, unit in units.items() if unit})


def _check_row_lengths(table: Table, header: Row, body: list[Row]) -> None:
    """Refuse rows whose cells may have slipped into the wrong columns."""
    expected = len(header.cells)
    all_end_in_separator = all(len(row.cells) == expected + 1 and row.cells[-1] == "" for row in body)
    for entry, row in enumerate(body):
        counts = f"there are {len(row.cells)} cells under {expected} column names."
        if table.separator == " " and len(row.cells) != expected:
            raise table.error(entry, f"{counts} Write NA for a missing value, or separate the cells with commas.")
        if table.separator == "," and len(row.cells) > expected and not all_end_in_separator:
            raise table.error(entry, f"{counts} Remove the extra comma, and write numbers like 1234.5.")


def _is_row_numbers(values: list[Cell]) -> bool:
    """Whether an unnamed first column is the row labels that R and pandas write."""
    return all(as_text(cell).isdigit() for cell in values) and len(set(values)) == len(values)
