"""A sample's log likelihood in the shapes of its data, which ArviZ's `loo_pit` needs."""

import numpy as np
import xarray as xr


def shaped_as_data(log_likelihood: xr.Dataset, observed: xr.Dataset) -> xr.Dataset:
    """Adds a coordinate for each kind of data, so that "data" stays the one variable, as `loo` needs.

    A composition is left out a year at a time, so each of its bins takes the whole year's value. That costs no memory.
    """
    whole, labels = log_likelihood["data"], log_likelihood.indexes["observation"]
    for name, values in observed.data_vars.items():
        if name in log_likelihood.coords or not labels.is_unique:
            continue
        rows = values[values.dims[0]].to_numpy()
        found = labels.get_indexer(rows if values.ndim == 1 else [f"{name}.{year}" for year in rows])
        if (found >= 0).all():
            own = whole.to_numpy()[:, :, found].reshape(*whole.shape[:2], -1, *[1] * (values.ndim - 1))
            shaped = ("chain", "draw", *values.dims), np.broadcast_to(own, whole.shape[:2] + values.shape)
            log_likelihood = log_likelihood.assign_coords({name: shaped, **values.coords})
    return log_likelihood
