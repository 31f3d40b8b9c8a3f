"""Summaries over replicates, which may come from several scenarios with different weights."""

from collections.abc import Sequence

import numpy as np

from hakejax.inputs.tables.records import Floats


def pool(parts: Sequence[Floats], weights: Sequence[float]) -> tuple[Floats, Floats]:
    """All the scenarios' replicates along the first axis, and a weight for each that sums to one."""
    shares = [np.full(len(part), weight / max(len(part), 1)) for part, weight in zip(parts, weights, strict=True)]
    return np.concatenate(parts), np.concatenate(shares) / sum(weights)


def quantiles(values: Floats, weights: Floats, levels: Sequence[float]) -> Floats:
    """Each value stands at the middle of its share of the weight. Values that are not finite are left out."""
    finite = np.isfinite(values)
    if not finite.any():
        return np.full(len(levels), np.nan)
    order = np.argsort(values[finite])
    ranked, shares = values[finite][order], weights[finite][order]
    return np.interp(levels, (np.cumsum(shares) - shares / 2) / shares.sum(), ranked)


def mean(values: Floats, weights: Floats) -> float:
    finite = np.isfinite(values)
    return float(np.average(values[finite], weights=weights[finite])) if finite.any() else np.nan


def mean_error(parts: Sequence[Floats], weights: Sequence[float], draws: int | None = None) -> float:
    """The Monte Carlo error of a pooled mean. Scenarios share their random numbers, so a replicate is the unit.

    If the replicates take `draws` operating models in turn, then all those with one model are the unit.
    """
    combined = np.average(parts, axis=0, weights=weights)
    kept = np.flatnonzero(np.isfinite(combined))
    units = kept % (draws or len(combined))
    count = np.count_nonzero(np.bincount(units))
    if count < 2:
        return np.nan
    totals = np.bincount(units, combined[kept] - combined[kept].mean())
    return float(np.sqrt((totals**2).sum() * count / (count - 1)) / len(kept))


def quantile_error(parts: Sequence[Floats], weights: Sequence[float], level: float) -> float:
    """The Monte Carlo error of a pooled quantile: that of the share below it, carried over by the local spacing."""
    values, shares = pool(parts, weights)
    [point] = quantiles(values, shares, [level])
    error = mean_error([np.where(np.isfinite(part), part <= point, np.nan) for part in parts], weights)
    if not np.isfinite(error):
        return np.nan
    low, high = quantiles(values, shares, [level - 2 * error, level + 2 * error])
    return float(high - low) / 4
