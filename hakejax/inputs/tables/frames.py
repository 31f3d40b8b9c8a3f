"""Data frames as rows of cells."""

from __future__ import annotations

import numbers
import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from hakejax.errors import InputError
from hakejax.inputs.tables import cells, headers
from hakejax.inputs.tables.cells import MAX_CELLS, MAX_COLUMNS, Cell, Row
from hakejax.inputs.tables.labels import all_years

if TYPE_CHECKING:
    import pandas as pd


def as_frame(table: Any, name: str) -> pd.DataFrame:
    """A data frame from what is as good as one: a Series, a dictionary of columns, or another library's frame."""
    import pandas as pd

    if isinstance(table, pd.Series):
        return table.to_frame(name if table.name is None else table.name)
    if isinstance(table, Mapping):
        try:
            return pd.DataFrame(table)
        except ValueError as error:
            raise InputError(f"tables: '{name}' is not a table ({error}). Give columns of one length.") from None
    return table.to_pandas() if hasattr(table, "to_pandas") else table


def frame_as_csv(frame: pd.DataFrame) -> str:
    """The frame as a file that reads the same."""
    labels = _index_labels(frame)
    if any(labels):
        return frame.to_csv(index_label=[label or "" for label in labels])
    return frame.to_csv(index=frame.index.name is not None)


def _label(label: object) -> str:
    return re.sub(r"^Unnamed: \d+$", "", str(label))  # as read_csv calls a column with no name


def _index_labels(frame: pd.DataFrame) -> list[str | None]:
    """The name of each level of the index, or None for one that holds no data."""
    taken = {headers.column_name(_label(label)) for label in frame.columns}
    labels, is_default = [], frame.index.tolist() == list(range(len(frame)))
    for level, label in enumerate(frame.index.names):
        values = frame.index.get_level_values(level).tolist()
        if label is None and not taken & {"year", "age"} and all(value in range(1500, 2500) for value in values):
            label = "year"
        elif label is None and all_years([str(column) for column in frame.columns]) and not is_default:
            label = "name"  # of each row, in a table with a column a year
        labels.append(None if label is None or headers.column_name(str(label)) in taken else str(label))
    return labels


def _index_columns(frame: pd.DataFrame) -> list[tuple[str, list[Any]]]:
    labels = enumerate(_index_labels(frame))
    return [(label, frame.index.get_level_values(level).tolist()) for level, label in labels if label is not None]


def frame_rows(frame: pd.DataFrame, name: str) -> Iterable[Row]:
    """A data frame's rows, numbered as they would be in a file with the header in row 1."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{name} is a {type(frame).__name__}. Give the path of a file, or a pandas DataFrame.")
    if frame.columns.nlevels > 1:
        raise InputError(f"{name} has several levels of column names. Flatten them to one.")
    if frame.size > MAX_CELLS or frame.shape[1] > MAX_COLUMNS:
        raise InputError(f"{name} has over {MAX_COLUMNS} columns or {MAX_CELLS:,} cells. Keep only what you need.")

    def as_cell(value: object) -> Cell:
        if value is None or value is pd.NA or value is pd.NaT or (isinstance(value, float) and np.isnan(value)):
            return ""
        if isinstance(value, float) or (isinstance(value, numbers.Real) and not isinstance(value, bool)):
            return float(value) if not isinstance(value, int) or value.bit_length() < 1000 else "inf"
        return cells.clean(str(value))

    columns = [*_index_columns(frame), *((_label(label), values.tolist()) for label, values in frame.items())]
    yield Row(1, [cells.clean(label) for label, _ in columns])
    for number, record in enumerate(zip(*(values for _, values in columns), strict=True), 2):
        row = Row(number, [as_cell(value) for value in record])
        if any(cell != "" for cell in row.cells):
            yield row
