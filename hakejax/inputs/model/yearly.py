"""A setting that is one number, or a table with a row a year."""

import numpy as np

from hakejax.errors import InputError
from hakejax.inputs.model.frame import Frame
from hakejax.inputs.tables.by_year import read_by_year
from hakejax.inputs.tables.records import Floats


def positive_by_year(frame: Frame, given: float | str, column: str, needed: np.ndarray, key: str) -> Floats:
    """In the model's years. A table must cover the years marked `needed`; the others are 1."""
    values = np.full(len(frame.years), np.nan if isinstance(given, str) else given)
    if isinstance(given, str):
        years, listed = frame.project._table(read_by_year, given, column)
        values[np.isin(frame.years, years)] = listed[np.isin(years, frame.years)]
        for year in frame.years[needed & ~(values > 0)]:
            raise InputError(f"{given}: {key} needs a value above 0 for {year}. Add it.")
    return np.where(needed, values, 1.0)
