"""Groups that hold a row for each age of each source of data, or of each process, as long tables."""

from collections.abc import Mapping

import pandas as pd
import xarray as xr

NO_AGE = -1
_GROUPS = ("observations", "process_residuals")


def long_table(group: xr.Dataset) -> pd.DataFrame:
    """A row for each cell that has a value."""
    names = [str(name) for name in group.data_vars]
    table = group.to_dataframe(["row", "year"]).reset_index().dropna(subset=names[:1], ignore_index=True)
    table["age"] = table["age"].astype("Int64").mask(table["age"] == NO_AGE)
    return table[["source", "year", "age", *names]]


def tables_by_source(groups: Mapping[str, xr.Dataset]) -> dict[str, pd.DataFrame]:
    return {name: long_table(groups[name]) for name in _GROUPS if name in groups}
