"""One-step-ahead residuals of a state-space model (Thygesen et al. 2017).

Each observation is set against what the earlier ones predict, in the order of year, source and age. If the model is
right they are independent and standard normal, which the residuals from the fitted states are not.
"""

import numpy as np
import xarray as xr
from scipy.special import wrightomega

from hakejax.diagnostics.refit import Diagnostic
from hakejax.inference.optimise.optimum import Optimum
from hakejax.inference.state_method import StateOptimum
from hakejax.inputs.tables.records import Floats
from hakejax.models.state_space.base import StateSpaceModel
from hakejax.results.by_source import long_table
from hakejax.runtime import progress

_TOLERANCE = 1e-5  # in the states


def residual_from(rise: Floats, slope: Floats) -> Floats:
    """That of the normal whose negative log density at the observation is `rise`, with this slope."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.sign(slope) * np.sqrt(wrightomega(2 * (np.log(np.abs(slope)) + rise) - np.log(2 * np.pi)))


def one_step_residuals(best: StateOptimum) -> Floats:
    """By row of observations and year. They are taken away from the last back, so each search starts near its end."""
    model = best.model
    assert isinstance(model, StateSpaceModel)
    known, states = np.array(model.observations[1]), best.states
    cells = [(row, year) for year, row in np.argwhere(known.T)]
    values, slopes = np.zeros(len(cells) + 1), np.zeros(len(cells))
    with progress.task("One-step-ahead residuals", len(cells)) as advance:
        for count in range(len(cells), -1, -1):
            found = best.surface(model.knowing_only(known.copy())).at(best.working, states, _TOLERANCE)
            values[count], states = found.value if np.isfinite(found.value) else np.nan, found.states
            if count:
                slopes[count - 1], known[cells[count - 1]] = np.asarray(found.gradient[1])[cells[count - 1]], 0.0
                advance(1)
    residuals = np.full(known.shape, np.nan)
    residuals[tuple(np.transpose(cells))] = residual_from(np.diff(values), slopes)
    return residuals


def one_step_ahead(best: Optimum, groups: dict[str, xr.Dataset]) -> Diagnostic:
    """`groups` record the fit."""
    if not isinstance(best, StateOptimum):
        return Diagnostic()
    observations = groups["observations"]
    group = observations[["observed"]].assign(residual=(("row", "year"), one_step_residuals(best)))
    table = long_table(group)
    by_source = table.groupby("source", sort=False)["residual"].agg(["count", "mean", "std"])
    summary = by_source.rename(columns={"count": "points", "std": "sd"}).to_dict("index")
    failed = int(table["residual"].isna().sum())
    caution = f"{failed} one-step-ahead residuals are missing, since the data before them gave the states no mode."
    return Diagnostic({"one_step": summary}, {"one_step": group}, {"one_step": table}, [caution] * bool(failed))
