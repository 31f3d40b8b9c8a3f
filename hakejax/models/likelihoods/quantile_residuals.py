"""One-step-ahead quantile residuals of compositions (Trijoulet et al. 2023), in NumPy.

Proportions sum to one, so their plain residuals are correlated. Here each bin is set against the bins after it, which
gives independent standard normals if the model is right. A sample's last bin then has no residual.
Arrays are by sample and bin, and `used` marks the cells that enter the likelihood.
"""

import numpy as np

from hakejax.inputs.tables.records import Floats

_LEAST_TAIL = 1e-15


def _after(values: Floats) -> Floats:
    """For each bin, the sum over the later ones."""
    return np.cumsum(np.pad(values, ((0, 0), (0, 1)))[:, :0:-1], axis=1)[:, ::-1]


def of_logs(observed: Floats, expected: Floats, variance: Floats, used: np.ndarray) -> Floats:
    """Where the logs have independent normal errors before the proportions are scaled to sum to one."""
    with np.errstate(divide="ignore", invalid="ignore"):
        errors, precision = np.where(used, np.log(observed / expected), 0.0), np.where(used, 1 / variance, 0.0)
        later = _after(precision)
        residuals = (errors - _after(precision * errors) / later) / np.sqrt(variance + 1 / later)
    return np.where(used & (later > 0), residuals, np.nan)


def of_counts(
    observed: Floats, expected: Floats, size: Floats, concentration: Floats | None, used: np.ndarray, seed: int = 0
) -> Floats:
    """For multinomial samples, or Dirichlet-multinomial ones with a `concentration` each.

    Counts that are not whole are rounded at random, without bias. A count covers a range of quantiles, and its
    residual is drawn from that range (Dunn and Smyth 1996).
    """
    from scipy.special import bdtr, ndtri  # a fit with no counts need not wait for this

    generator, shares = np.random.default_rng(seed), np.where(used, expected, 0.0)
    running = np.floor(np.cumsum(observed * used, axis=1) * size[:, None] + generator.uniform(size=(len(size), 1)))
    counts = np.diff(running, prepend=0.0).astype(int)
    left, later = counts + _after(counts), _after(shares)
    cells = used & (later > 0) & (left > 0)
    count, trials, own, rest = counts[cells], left[cells], shares[cells], later[cells]
    if concentration is None:
        below, upto = (bdtr(np.maximum(edge, 0), trials, own / (own + rest)) for edge in (count - 1, count))
    else:
        scale = np.broadcast_to(concentration[:, None], used.shape)[cells]
        chances = [_beta_binomial(*cell) for cell in zip(count, trials, scale * own, scale * rest, strict=True)]
        below, upto = (np.array([each[:end].sum() for each in chances]) for end in (-1, None))
    below = below * (count > 0)
    residuals, quantiles = np.full(used.shape, np.nan), below + generator.uniform(size=len(count)) * (upto - below)
    residuals[cells] = ndtri(np.clip(quantiles, _LEAST_TAIL, 1 - _LEAST_TAIL))
    return residuals


def of_likelihood(
    likelihood: str, observed: Floats, expected: Floats, size: Floats, spread: float, used: np.ndarray, seed: int
) -> Floats:
    """`spread` is sigma, or the Dirichlet-multinomial's concentration for each fish in the sample."""
    if likelihood.endswith("multinomial"):
        return of_counts(observed, expected, size, None if likelihood == "multinomial" else spread * size, used, seed)
    precision = {"adjusted_lognormal": expected, "adjusted_lognormal_observed": observed}.get(likelihood, 1.0)
    return of_logs(observed, expected, spread**2 / np.where(used, precision, 1.0), used)


def _beta_binomial(count: int, trials: int, first: float, second: float) -> Floats:
    """The chance of each count from 0 to this one."""
    from scipy.special import betaln

    counts = np.arange(count + 1)
    ways = -np.log(trials + 1) - betaln(counts + 1, trials - counts + 1)
    return np.exp(ways + betaln(counts + first, trials - counts + second) - betaln(first, second))
