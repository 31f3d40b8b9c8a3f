"""By how much the sample sizes of compositions would have to change, to match how well they are fitted."""

import numpy as np
import xarray as xr

from hakejax.inputs.tables.records import Floats


def francis(observed: Floats, expected: Floats, size: Floats, bins: Floats, group: np.ndarray | None = None) -> float:
    """Method TA1.8 of Francis (2011): one over the variance of the standardised residuals of mean age or length.

    Proportions are by sample and bin. Samples that share a `group`, such as a year's ages at each length, are pooled.
    """
    mean = expected @ bins
    variance = (expected * (bins - mean[:, None]) ** 2).sum(axis=1)
    member = np.arange(len(size)) if group is None else np.unique(group, return_inverse=True)[1]
    gaps, variances = (np.bincount(member, size * part) for part in (observed @ bins - mean, variance))
    residuals = gaps[variances > 0] / np.sqrt(variances[variances > 0])
    spread = residuals.var(ddof=1) if len(residuals) > 1 else 0.0
    return float(1 / spread) if spread > 0 else np.nan


def mcallister_ianelli(observed: Floats, expected: Floats, size: Floats) -> float:
    """The harmonic mean of McAllister and Ianelli's (1997) effective sizes, over the mean size given."""
    variance = (expected * (1 - expected)).sum(axis=1)
    inverse = ((observed - expected) ** 2).sum(axis=1)[variance > 0] / variance[variance > 0]
    return float(1 / inverse.mean() / size.mean()) if inverse.any() else np.nan


def suggested_factors(samples: xr.Dataset) -> dict[str, float]:
    """For one of a fit's compositions, by method. Each is NaN where the samples are too few or are fitted exactly."""
    observed, expected, size = (samples[name].to_numpy() for name in ("observed", "expected", "sample_size"))
    return {
        "francis": francis(observed, expected, size, samples["bin"].to_numpy().astype(float)),
        "mcallister_ianelli": mcallister_ianelli(observed, expected, size),
    }


def with_weights(samples: xr.Dataset, size_factor: float) -> xr.Dataset:
    """With the factor in use, and what each method would multiply it by, if the likelihood is multinomial."""
    if samples.attrs["likelihood"] != "multinomial" or not samples.sizes["sample"]:
        return samples
    return samples.assign_attrs(size_factor=size_factor, **suggested_factors(samples))
