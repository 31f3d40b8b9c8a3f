"""Sets of parameter values that stand for the uncertainty in a fit, and how a result holds them."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hakejax.inference.draw_checks import checked
from hakejax.inference.fit import Fit
from hakejax.inference.fit_record import coordinates
from hakejax.inference.method import method_for
from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.tables.records import Floats
from hakejax.models.base import AssessmentModel
from hakejax.models.quantities import completed, evaluate_at, named_quantities, series_of

_BANDS = (0.05, 0.25, 0.5, 0.75, 0.95)


@dataclass(frozen=True)
class Draws:
    """A model's vector for each draw, with q and the observation variances written in."""

    source: str
    vectors: Floats
    rejected: int = 0
    problems: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def best_fit_only(fit: Fit) -> Draws:
    vectors = fit.optimum.vector[None]
    return Draws("none", completed(fit.optimum.inputs, vectors, evaluate_at(fit.optimum.model, vectors)))


def hessian_draws(fit: Fit, count: int, seed: int) -> Draws:
    """The quick account of uncertainty: from the fit's curvature, and corrected if the likelihood is not normal."""
    return checked(fit, method_for(fit.optimum.model).hessian_draws(fit, count, seed))


def draws_group(inputs: ModelInputs, model: AssessmentModel, draws: Draws) -> xr.Dataset:
    """Each draw's parameters and quantities, and bands for the series. docs/results.md describes it."""
    evaluation = evaluate_at(model, draws.vectors)
    named = named_quantities(inputs, draws.vectors, evaluation)
    varying = [parameter for parameter in inputs.parameters.table.values() if parameter.role != "fixed"]
    variables: dict[str, Any] = {
        "value": (("draw", "parameter"), draws.vectors[:, [parameter.positions[0] for parameter in varying]]),
        "estimate": (("draw", "quantity"), np.stack(list(named.values()), axis=1)),
    }
    if inputs.parameters.has_states:
        variables["states"] = ("draw", "state_year", "state"), draws.vectors[:, inputs.parameters.positions()["states"]]
    for name, (axes, values) in series_of(evaluation).items():
        variables[name] = (("quantile", *axes), np.quantile(values, _BANDS, axis=0))
    labels = {"parameter": [parameter.name for parameter in varying], "quantity": list(named), "quantile": list(_BANDS)}
    return xr.Dataset(variables, coordinates(inputs) | labels, {"source": draws.source, "rejected": draws.rejected})


def draws_in(inputs: ModelInputs, group: xr.Dataset) -> Draws:
    names = [str(name) for name in group["parameter"].to_numpy()]
    vectors = [inputs.parameters.vector(dict(zip(names, row, strict=True))) for row in group["value"].to_numpy()]
    rows = np.array(vectors)
    if inputs.parameters.has_states:
        rows[:, inputs.parameters.positions()["states"]] = group["states"].to_numpy()
    return Draws(group.attrs["source"], rows, int(group.attrs["rejected"]))


def interval_table(group: xr.Dataset) -> pd.DataFrame:
    low, median, high = np.quantile(group["estimate"].to_numpy(), [0.05, 0.5, 0.95], axis=0)
    return pd.DataFrame({"name": group["quantity"].to_numpy(), "median": median, "p05": low, "p95": high})
