"""Bring other layouts to the usual one, which has one row of column names and the years down a column."""

import re
from collections.abc import Collection
from itertools import pairwise, zip_longest

from hakejax.inputs.tables import headers
from hakejax.inputs.tables.cells import Cell, Row, as_text, is_number
from hakejax.inputs.tables.headers import cell_at, column_name
from hakejax.inputs.tables.labels import all_years, is_unit, split_unit, year_in

_OTHER_NAMES_FOR_YEAR = re.compile(
    r"(?:(?:fishing|fishery|calendar|catch|survey|quota)[_.]?)?(?:year|yr|season)s?|date|time|period|y|yy|yyyy|x|row_labels"
    r"|a\u00f1o|ano|anno|ann\u00e9e|annee|jahr|jaar|\u00e5r|\u00e1r|vuosi|rok|\u0433\u043e\u0434|\u5e74"
)
# A heading over several columns that adds nothing to their own names.
_GENERAL_HEADING = re.compile(
    r"(?:catch(?:es)?|landings|fleets?|gears?|ages?|lengths?|indices|(?:\w+_)?at_age)(?:_by_\w+|_class(?:es)?|_groups?)?"
)
_VALUE = frozenset(["value", "index", "estimate", "mean", "biomass", "catch"])
_PRECISION = frozenset(["cv", "se", "rse", "s.e.", "c.v."])


def with_row_names(rows: list[Row], keys: Collection[str]) -> list[Row]:
    """R's write.table puts no name over its row names, so its header is one cell short."""
    header, body = rows[:1], rows[1 : headers.ROWS_SEARCHED]
    if not body or any(len(row.cells) != len(header[0].cells) + 1 for row in body):
        return rows
    if all(row.cells[-1] == "" for row in body):
        return rows
    names = [column_name(cell) for cell in header[0].cells]
    key, first = next((key for key in keys if key in names), None), [row.cells[0] for row in body]
    if key is None:
        is_short = all_years(first) or all_years(header[0].cells)
    else:
        under, beside = ([row.cells[names.index(key) + shift] for row in body] for shift in (0, 1))
        if key == "year":
            is_short = all_years(beside) and (under == beside or not all_years(under))
        else:
            ages = [as_text(cell).removesuffix("+") for cell in beside]
            counts_up = len(ages) > 3 and all(age.isdecimal() and len(age) < 4 for age in ages)
            counts_up = counts_up and all(int(age) + 1 == int(older) for age, older in pairwise(ages))
            is_short = counts_up and is_number(body[0].cells[-1])
    return [Row(header[0].number, ["", *header[0].cells]), *rows[1:]] if is_short else rows


def with_years_named(rows: list[Row]) -> list[Row]:
    """Name the column of years, if it has another usual name or, as R's row names have, none."""
    for place, (row, below) in enumerate(pairwise(rows[: headers.ROWS_SEARCHED])):
        named = [at for at, cell in enumerate(row.cells) if _OTHER_NAMES_FOR_YEAR.fullmatch(column_name(cell))]
        for column in [*named, *[0] * (row.cells[0] == "")]:
            if len(row.cells) > 1 and year_in(cell_at(below, column)) is not None:
                renamed = Row(row.number, [*row.cells[:column], "year", *row.cells[column + 1 :]])
                return [*rows[:place], renamed, *rows[place + 1 :]]
    return rows


def years_across(rows: list[Row]) -> tuple[int, int] | None:
    """In a table with a column a year: the place of the row of years, and the column that names the other rows."""
    found = headers.find_header(rows, ["year"])
    last = found[0] + 1 if found and found[2] else headers.ROWS_SEARCHED
    for place, row in enumerate(rows[:last]):
        columns = [at for at, cell in enumerate(row.cells) if year_in(cell) is not None]
        if len(columns) < 2 or columns[0] not in (1, 2) or any(is_number(cell) for cell in row.cells[: columns[0]]):
            continue
        years, label = [year_in(row.cells[at]) or 0 for at in columns], columns[0] - 1
        steps = [later - earlier for earlier, later in pairwise(years)]
        is_run = 2 * sum(0 < abs(step) <= 10 for step in steps) > len(steps)
        body = [other for other in rows[place + 1 :] if any(map(is_number, other.cells[label + 1 :]))]
        has_one_label = label == 0 or row.cells[0] == ""
        if is_run and has_one_label and body and year_in(cell_at(body[0], label)) is None:
            return place, label
    return None


def has_years(rows: list[Row]) -> bool:
    """Whether the years can be found, though no column is named for them."""
    return with_years_named(rows) is not rows or years_across(rows) is not None


def turned(header: Row, body: list[Row], label: int) -> list[Row]:
    """The columns as rows, each numbered as the column that it was."""
    lines = [["year", *header.cells[label + 1 :]], *(row.cells[label:] for row in body)]
    columns = enumerate(zip_longest(*lines, fillvalue=""), label + 1)
    return [Row(number, list(cells)) for number, cells in columns if any(cell != "" for cell in cells)]


def with_one_header_row(rows: list[Row], place: int, key_column: int) -> list[Row]:
    """Join two rows of column names, of which the upper has headings that span several columns."""
    header = rows[place]
    names = [column_name(cell) for cell in header.cells if cell != ""]
    below = rows[place + 1] if place + 1 < len(rows) else None
    if below and cell_at(below, key_column) == "" and _has_heading_over(header, below, key_column):
        upper = place
    elif len(set(names)) < len(names) and place > 0 and headers.width(rows[place - 1]) > 1:
        upper = place - 1
    else:
        return rows
    joined = _joined(rows[upper].cells, rows[upper + 1].cells, key_column)
    joined[key_column] = header.cells[key_column]
    return [*rows[:upper], Row(rows[upper].number, joined), *rows[upper + 2 :]]


def _has_heading_over(upper: Row, lower: Row, key_column: int) -> bool:
    names = [column_name(cell) for cell in upper.cells]
    spanned = [at for at, cell in enumerate(lower.cells) if cell != "" and at > key_column]
    return any(cell_at(upper, at) == "" or names[at] == names[at - 1] for at in spanned) and len(spanned) > 1


def _joined(upper: list[Cell], lower: list[Cell], key_column: int) -> list[Cell]:
    pairs, heading = [], ""
    for at, (above, below) in enumerate(zip_longest(upper, lower, fillvalue="")):
        heading = "" if at == key_column else column_name(above) or (heading if below != "" else "")
        pairs.append((heading, column_name(below)))
    headings = {heading for heading, _ in pairs if heading}
    has_precision = any(split_unit(name)[0] in _PRECISION for _, name in pairs)
    names: list[Cell] = []
    for heading, name in pairs:
        stem, unit = split_unit(heading)
        if not (heading and name) or split_unit(name)[0] in _VALUE:
            names.append(heading or name)
        elif is_unit(name) and name != "n":
            names.append(f"{stem}_({name.strip('()[]')})")
        elif _GENERAL_HEADING.fullmatch(re.sub(r"_?\(.*", "", stem)) or (len(headings) == 1 and not has_precision):
            names.append(f"{name}_({unit})" if unit and not split_unit(name)[1] else name)
        else:
            names.append(f"{stem}_{name}")
    return names
