"""The assessment that a model is meant to reproduce. Its results serve for comparison only, and no fit reads them."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from hakejax.errors import InputError, suggest
from hakejax.inputs.project import Project
from hakejax.inputs.schema import Positive, Section
from hakejax.inputs.tables import table as tables
from hakejax.inputs.tables.axes import in_order, row_labels
from hakejax.inputs.tables.records import Floats, Integers, normal_name

SERIES = ("ssb", "depletion", "recruits")


class LeftOut(Section):
    """How the model differs from its source, by how much each difference matters."""

    high: list[str] = Field(default_factory=list)
    medium: list[str] = Field(default_factory=list)
    low: list[str] = Field(default_factory=list)


class Source(Section):
    name: str = "the source"
    results: str | None = None
    estimates: dict[str, Positive] = Field(default_factory=dict)
    tolerance: Positive = 0.05
    left_out: LeftOut = Field(default_factory=LeftOut.model_construct)


@dataclass(frozen=True)
class SourceSeries:
    """One stock's series by name, NaN in years without a value."""

    years: Integers
    values: dict[str, Floats]


def _read_results(source: "tables.Source", name: str) -> dict[str | None, SourceSeries]:
    table = tables.read_table(source, name)
    years, stock_column = row_labels(table, "year"), table.find("stock")
    table.require("ssb")
    values = {}
    for series in SERIES:
        if column := table.find(series):
            values[series] = table.numbers(column)
            table.refuse(values[series] <= 0, column, "It must be positive; leave the cell empty if it is not known.")
    stocks: list[str | None] = [*table.names(stock_column)] if stock_column else [None] * len(years)
    found = {}
    for stock in dict.fromkeys(stocks):
        rows = in_order(table, years, [row for row, other in enumerate(stocks) if other == stock], "year")
        found[stock] = SourceSeries(years[rows], {series: column[rows] for series, column in values.items()})
    return found


def read_source_series(project: Project, source: Source, stocks: list[str], years: Integers) -> dict[str, SourceSeries]:
    """The source's results in the years given, by the model's names for its stocks."""
    if source.results is None:
        return {}
    file, known, found = source.results, {normal_name(stock): stock for stock in stocks}, {}
    table = project._table(_read_results, file)
    for name, series in table.items():
        if name is None and len(stocks) > 1:
            raise InputError(f"{file}: the model has several stocks. Add a `stock` column that says whose results.")
        if name is not None and name not in known and (len(stocks) > 1 or len(table) > 1):
            raise InputError(f"{file}: the model has no stock '{name}'. {suggest(name, stocks)}")
        rows = np.isin(series.years, years)
        if np.isnan(series.values["ssb"][rows]).all():
            raise InputError(f"{file}: it has no ssb in the model's years, {years[0]}-{years[-1]}. Check its years.")
        values = {key: column[rows] for key, column in series.values.items()}
        found[known.get(name or "", stocks[0])] = SourceSeries(series.years[rows], values)
    return found
