"""A fit's catches and indices as labelled data; docs/results.md describes them."""

from typing import Any

import numpy as np
import xarray as xr

from hakejax.inputs.model.read import ModelInputs
from hakejax.models.base import AssessmentModel
from hakejax.models.traits import Variables


def index_variables(inputs: ModelInputs, model: AssessmentModel, comparison: Any) -> Variables:
    observed, compared = inputs.observed_indices, comparison.indices
    expected, sd = (
        np.pad(values, ((0, 0), (model.indices.first, 0)), constant_values=np.nan)
        for values in (np.exp(compared.log_expected), np.sqrt(compared.variance))
    )
    sd = np.where(np.isnan(observed), np.nan, sd)
    arrays = {"observed": observed, "expected": expected, "sd": sd, "residual": np.log(observed / expected) / sd}
    return {f"index_{name}": (("series", "year"), values) for name, values in arrays.items()}


def with_catches_and_indices(
    fit: xr.Dataset, inputs: ModelInputs, model: AssessmentModel, comparison: Any
) -> xr.Dataset:
    data: Variables = {
        "catch": (("year", "fleet", "stock"), inputs.catch),
        "is_cpue": (("series",), np.array(inputs.is_cpue, np.int8)),
    }
    fit = fit.assign(data | index_variables(inputs, model, comparison))
    fit.attrs |= {"last_catch_year": inputs.frame.until, "catch_equation": inputs.spec.catch_equation}
    after = inputs.frame.years > inputs.frame.until  # no catch is known, so nothing that depends on one is
    for name in map(str, fit.data_vars):
        if name.removesuffix("_sd") in ("catch", "fitted_catch", "fishing", "fbar", "fleet_fishing", "exploitable"):
            fit[name] = fit[name].where(~xr.DataArray(after, dims="year"))
    return fit
