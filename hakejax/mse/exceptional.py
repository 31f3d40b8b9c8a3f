"""Exceptional circumstances: new data outside the range that the tests predicted (Furman 2015, appendix B)."""

import numpy as np
import pandas as pd

from hakejax.errors import InputError
from hakejax.inputs.schema import require_known
from hakejax.inputs.study.read import POOL, REFERENCE, Study
from hakejax.results.result import Result

_RANGE = [0.025, 0.975]


def exceptional_circumstances(study: Study, procedure: str, tests: Result) -> pd.DataFrame:
    """Each observation made since the tests, beside their range: in the reference set, or else the reference case."""
    if tests.kind != "mse":
        raise InputError(f"--mse: this is the result of `{tests.kind}`. Give one that `hakejax mse` saved.")
    bands, model = tests.data["bands"], study.model
    require_known(procedure, bands["procedure"].to_numpy().tolist(), "procedure in this result called", "--mse")
    scenarios = bands["scenario"].to_numpy().tolist()
    scenario = next(name for name in (POOL, REFERENCE, *scenarios) if name in scenarios)
    ranges, rows = bands["index"].sel(scenario=scenario, procedure=procedure, quantile=_RANGE), []
    for name in ranges["series"].to_numpy().tolist():
        require_known(name, model.series, "index in model.toml called", "--mse")
        observed = dict(zip(model.frame.years.tolist(), model.observed_indices[model.series.index(name)], strict=True))
        for year, (low, high) in zip(
            ranges["year"].to_numpy().tolist(), ranges.sel(series=name).to_numpy().T, strict=True
        ):
            if high > low and np.isfinite(
                value := observed.get(year, np.nan)
            ):  # what the tests already had has no range
                rows.append((scenario, name, year, value, low, high, not low <= value <= high))
    table = pd.DataFrame(rows, columns=["scenario", "series", "year", "observed", "low", "high", "outside"])
    return table.astype({"outside": bool})
