"""The recent years of the fishery, which a projection takes as its pattern."""

import numpy as np

from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.study.study_file import Projection


def recent_years(projection: Projection, model: ModelInputs) -> np.ndarray:
    """The positions of the last few years in which anything was caught."""
    return np.flatnonzero(model.catch.any(axis=(1, 2)))[-projection.recent_years :]


def fleet_shares(projection: Projection, model: ModelInputs) -> np.ndarray:
    if given := projection.fleet_shares:
        return np.array([given.get(fleet, 0.0) for fleet in model.fleets])
    recent = model.catch[recent_years(projection, model)].sum(axis=(0, 2))
    return recent / recent.sum()
