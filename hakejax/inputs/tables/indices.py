"""Read a table of abundance indices."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from hakejax.inputs.limits import MAX_SERIES
from hakejax.inputs.tables.axes import check_count, entries_where, grouped, in_order, row_labels, warn_of_stray_years
from hakejax.inputs.tables.cells import as_text
from hakejax.inputs.tables.columns import Table
from hakejax.inputs.tables.labels import in_tonnes
from hakejax.inputs.tables.records import Floats, Integers, Series, normal_name
from hakejax.inputs.tables.table import Source, read_table

_SPELLINGS = {
    "cv": ("cv", "c.v.", "c.v", "rse", "relative_se", "relative_standard_error", "coefficient_of_variation"),
    "se": ("se", "s.e.", "s.e", "stderr", "std_error", "std.error", "standard_error"),
}
_SERIES_NAMES = ("survey", "index", "name", "fleet", "index_name", "series_name", "survey_name", "variable")
_VALUE_NAMES = ("value", "index", "estimate", "obs", "observed", "biomass", "abundance", "cpue", "mean")
_PRECISION_LOOKALIKE = re.compile(r"(?:^|[\W_])(?:log)?(?:cv|c\.v|se|s\.e|sd|std|stdev|stderr|error|sigma)(?:$|[\W_])")
_OTHER_PRECISION = re.compile(
    r"(?:^|[\W_])(?:var|variance|lower|upper|lwr|upr|[lu]?c[il]|pse|precision|uncertainty|err|sem|se_?log|sd_?log)"
    r"(?:$|[\W_\d])"
)


class _Observations(NamedTuple):
    """A value for every row, NaN where it is not given."""

    values: Floats
    cv: Floats
    from_se: np.ndarray


def read_indices(source: Source, name: str, known: Collection[str] = ()) -> dict[str, Series]:
    """Indices long as `series,year,value[,se][,cv]`, or wide as `year,<series>[,<series>_se][,<series>_cv]`."""
    table = read_table(source, name, known=known)
    years = row_labels(table, "year")
    series_column = _series_column(table, years, known)
    indices = _long_indices(table, years, series_column) if series_column else _wide_indices(table, years, known)
    observed = {series: index for series, index in indices.items() if len(index.years)}
    if not observed:
        raise table.error(None, "there are no index values. Add them, in columns that hold only numbers.")
    return observed


def _series_column(table: Table, years: Integers, known: Collection[str]) -> str | None:
    if column := table.find("series"):
        return column
    is_wide = any(column in known and not table.is_words(column) for column in table.columns)
    if is_wide or not (known or "value" in table.columns or len(set(years)) < len(years)):
        return None
    return next((column for column in _SERIES_NAMES if column in table.columns and table.is_words(column)), None)


def _first_of(names: Collection[str], columns: Collection[str]) -> str | None:
    return next((name for name in names if name in columns), None)


def _long_indices(table: Table, years: Integers, series_column: str) -> dict[str, Series]:
    names = table.names(series_column)
    check_count(table, set(names), MAX_SERIES, "series")
    se_column, cv_column = (_first_of(_SPELLINGS[kind], table.columns) for kind in ("se", "cv"))
    others = table.data_columns("year", series_column, se_column, cv_column)
    for column in others if not (se_column or cv_column) else ():
        if _PRECISION_LOOKALIKE.search(column):
            raise table.error(None, f"it is unclear what '{column}' measures. {_naming('se', 'cv')}")
        if _OTHER_PRECISION.search(column):
            table.warn(None, f"'{column}' looks like a measure of precision, but is not used. {_naming('se', 'cv')}")
    usual = [column for column in others if column in _VALUE_NAMES]
    candidates = usual or others
    value_column = candidates[0] if len(candidates) == 1 and not table.find("value") else table.require("value")
    observed = _observations(table, years, names, value_column, se_column, cv_column)
    return {series: _series(table, series, entries, years, observed) for series, entries in grouped(names).items()}


def _naming(se: str, cv: str) -> str:
    return (
        f"Name it '{se}' if it is a standard error in the units of the index, or '{cv}' if it is one as a fraction of "
        "the index or on the log scale."
    )


def _precision_names(series: str, kind: str, alone: bool) -> list[str]:
    """A bare `se` or `cv` can only belong to a lone series."""
    forms = ["{word}"] * alone + ["{series}_{word}", "{series}.{word}", "{word}_{series}", "{series}_({word})"]
    return [form.format(series=series, word=word) for word in _SPELLINGS[kind] for form in forms]


def _wide_indices(table: Table, years: Integers, known: Collection[str]) -> dict[str, Series]:
    columns = table.data_columns("year")
    if "value" in columns:
        table.require("series")  # a long table whose series would otherwise be run together
    spelt = {name for series in columns for kind in _SPELLINGS for name in _precision_names(series, kind, True)}
    names = [
        column for column in columns if (column in known or column not in spelt) and not column.endswith(("_se", "_cv"))
    ]
    check_count(table, names, MAX_SERIES, "series")
    rest = [column for column in columns if column not in names]
    precision = {
        series: [_first_of(_precision_names(series, kind, len(names) == 1), rest) for kind in ("se", "cv")]
        for series in names
    }
    for column in rest:
        is_plain = column in ("se", "cv") or column.endswith(("_se", "_cv"))
        if is_plain and not any(column in pair for pair in precision.values()):
            raise table.error(
                None,
                f"'{column}' belongs to no series. Name columns like survey, survey_se and survey_cv, or lay the "
                "table out as series, year, value, se, cv.",
            )
    indices = {}
    for series, (se_column, cv_column) in precision.items():
        observed = _observations(table, years, [series] * len(years), series, se_column, cv_column)
        indices[series] = _series(table, series, list(range(len(years))), years, observed)
    for series in (name for name in names if name in known and not any(precision[name])):
        for column in (column for column in columns if column not in known):
            word = column.removeprefix(series) if column.startswith(series) or len(known) == 1 else ""
            if _PRECISION_LOOKALIKE.search(word) or _OTHER_PRECISION.search(word):
                naming = _naming(f"{series}_se", f"{series}_cv")
                table.warn(None, f"'{column}' looks like a measure of precision, but is not used. {naming}")
                break
    return indices


def _cv_column(table: Table, column: str) -> Floats:
    cv = table.numbers(column)
    if column.rpartition("_")[2] != "cv":
        table.note(f"'{column}' is read as a CV.")
    # A cell with its own per cent sign, or in a spreadsheet's per cent format, is a fraction already.
    if table.units.get(column) in ("%", "percent", "per_cent") and (cv > 2).any():
        return cv / 100
    return cv


def _observations(
    table: Table, years: Integers, names: list[str], value_column: str, se_column: str | None, cv_column: str | None
) -> _Observations:
    values, absent = table.numbers(value_column), np.full(len(years), np.nan)
    se = table.numbers(se_column) if se_column else absent
    cv = _cv_column(table, cv_column) if cv_column else absent
    for entry in entries_where(values < 1e-100):
        raise table.error(
            entry,
            f"'{names[entry]}' is {values[entry]:g} in {years[entry]}. An index must be positive; leave the cell "
            "empty if there was no observation.",
            value_column,
        )
    for column, precision in ((se_column, se), (cv_column, cv)):
        if column:
            advice = "It must be positive; leave the cell empty if unknown."
            table.refuse((precision <= 0) & (values > 0), column, advice)
    implied = se / values
    # The tolerance allows for a CV printed to two decimals, and for a rounded s.e.
    for entry in entries_where(np.abs(implied - cv) > 0.005 + 0.05 * cv):
        raise table.error(
            entry,
            f"'{names[entry]}' has a CV of {cv[entry]:g} in {years[entry]}, but its s.e. of {se[entry]:g} implies "
            f"{implied[entry]:.3g}. Correct one, or leave one empty.",
        )
    return _Observations(values, np.where(np.isnan(cv), implied, cv), np.isnan(cv) & ~np.isnan(se))


def _series(table: Table, series: str, entries: list[int], years: Integers, observed: _Observations) -> Series:
    entries = [entry for entry in entries if not np.isnan(observed.values[entry])]
    order = in_order(table, years, entries, f"'{series}' in")
    warn_of_stray_years(table, years, entries)
    unit_column = _first_of(("unit", "units"), table.columns)
    units = {in_tonnes(normal_name(as_text(table.columns[unit_column][entry]))) for entry in entries if unit_column}
    if len(units - {None}) > 1:
        table.warn(None, f"'{series}' is given in more than one unit, and nothing is converted. Put it all in one.")
    return Series(years[order], observed.values[order], observed.cv[order], bool(observed.from_se[order].any()))
