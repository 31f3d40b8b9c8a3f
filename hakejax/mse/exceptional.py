"""Exceptional circumstances: new data outside the range that the tests predicted (Furman 2015, appendix B)."""

import tempfile
import tomllib
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from hakejax.errors import InputError
from hakejax.inputs.project import MODEL_FILE
from hakejax.inputs.remarks import collecting
from hakejax.inputs.schema import require_known
from hakejax.inputs.study.read import POOL, REFERENCE, Study
from hakejax.inputs.tables.indices import read_indices
from hakejax.inputs.tables.records import normal_name
from hakejax.inputs.tables.table import split_sheet
from hakejax.results.result import Result

_RANGE = [0.025, 0.975]
_COLUMNS = ["scenario", "series", "year", "observed", "low", "high", "outside"]


class Comparison(NamedTuple):
    table: pd.DataFrame  # the ranges are on today's scale of each index
    cautions: list[str]
    notes: list[str]


def _tested_indices(tests: Result) -> dict[str, dict[int, float]]:
    """The real observations that the tests began from, out of the files that every result keeps."""
    try:
        model = tomllib.loads(tests.inputs[MODEL_FILE].decode("utf-8-sig"))
        file = model.get("tables", {}).get("indices", "indices.csv")
        sheet = split_sheet(Path(file))[1]
        columns = {name: normal_name(index.get("series", name)) for name, index in model["indices"].items()}
        with tempfile.TemporaryDirectory() as folder, collecting():
            copy = Path(folder, "indices.xlsx" if sheet else "indices")
            copy.write_bytes(tests.inputs[file.rpartition("#")[0] if sheet else file])
            table = read_indices(f"{copy}#{sheet}" if sheet else copy, file, list(columns.values()))
    except (KeyError, ValueError, InputError):
        return {}
    return {
        name: dict(zip(table[column].years.tolist(), table[column].values, strict=True))
        for name, column in columns.items()
        if column in table
    }


def _change_of_scale(now: dict[int, float], then: dict[int, float]) -> float | None:
    """The geometric mean ratio over the years that both have."""
    ratios = [now[year] / value for year, value in then.items() if np.isfinite(now.get(year, np.nan))]
    return float(np.exp(np.log(ratios).mean())) if ratios else None


def exceptional_circumstances(study: Study, procedure: str, tests: Result) -> Comparison:
    """Each observation made since the tests, beside their range: in the reference set, or else the reference case.

    An index's scale is no information, and changes whenever it is standardised again. So each range is rescaled as
    the index's past values have been.
    """
    bands, model, tested = tests.data["bands"], study.model, _tested_indices(tests)
    scenarios = bands["scenario"].to_numpy().tolist()
    scenario = next(name for name in (POOL, REFERENCE, *scenarios) if name in scenarios)
    ranges = bands["index"].sel(scenario=scenario, procedure=procedure, quantile=_RANGE)
    rows, unscaled, notes = [], [], []
    for name in ranges["series"].to_numpy().tolist():
        require_known(name, model.series, "index in model.toml called", "--mse")
        observed = dict(zip(model.frame.years.tolist(), model.observed_indices[model.series.index(name)], strict=True))
        if (scale := _change_of_scale(observed, tested.get(name, {}))) is None:
            unscaled.append(f"'{name}' shares no past year with the tests, so it is taken to be on their scale.")
        elif not np.isclose(scale, 1):
            notes.append(
                f"The past values of '{name}' are {scale:.4g} times those in the tests, and so are its ranges."
            )
        limits = (scale or 1.0) * ranges.sel(series=name).to_numpy().T
        for year, (low, high) in zip(ranges["year"].to_numpy().tolist(), limits, strict=True):
            value, was_simulated = observed.get(year, np.nan), high > low
            if was_simulated and np.isfinite(value):
                rows.append((scenario, name, year, value, low, high, not low <= value <= high))
    table = pd.DataFrame(rows, columns=_COLUMNS).astype({"outside": bool})
    cautions = [
        f"Exceptional circumstances may apply: '{row['series']}' was {row['observed']:.4g} in {row['year']}, "
        f"outside the 95% range of the tests, {row['low']:.4g} to {row['high']:.4g}."
        for row in table[table["outside"]].to_dict("records")
    ]
    cautions += ["There are no observations yet for the years that the tests simulated."] * table.empty
    return Comparison(table, cautions + unscaled, notes)
