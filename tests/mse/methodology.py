"""Equations 1-34 of Rademeyer and Butterworth (2010a) in plain NumPy, sharing no code with the package.

The limit of equations 10-18 is left out, since the package departs from it: see tests/kernels/test_allocation.py.

Arrays run over species (M. paradoxus, then M. capensis), sex (female, then male) and age.
"""

import numpy as np

PARA, CAP = 0, 1


def biomass(weight, selectivity, numbers):
    return (weight * selectivity * numbers).sum(axis=(-2, -1))


def catch_at_age(mid_year, weight, selectivity, quotas, ratios):
    """Equations 4-6: the catch in numbers by fleet."""
    exploitable = biomass(weight, selectivity, mid_year)
    f_cap = quotas / (ratios * exploitable[:, PARA] + exploitable[:, CAP])
    fishing = np.stack([f_cap * ratios, f_cap], axis=1)
    catch = mid_year * fishing[:, :, None, None] * selectivity
    assert (catch.sum(axis=0) <= 0.9 * mid_year).all()
    return catch


def next_year(left, mortality):
    """Equations 8, 9, 19 and 20, before the recruits arrive."""
    survivors = left * np.exp(-mortality / 2)
    numbers = np.zeros_like(left)
    numbers[..., 1:] = survivors[..., :-1]
    numbers[..., -1] += survivors[..., -1]
    return numbers


def spawning(numbers, maturity, weight):
    """Equation 23."""
    return (maturity * weight * numbers)[:, 0, 1:].sum(axis=1)


def recruits(ssb, K, R0, h, gamma=None):
    """Equations 21 and 22, with the Ricker alpha divided by K."""
    if gamma is None:
        return 4 * h * R0 * ssb / (K * (1 - h) + (5 * h - 1) * ssb)
    beta = np.log(5 * h) / (K**gamma * (1 - 5.0**-gamma))
    return R0 * np.exp(beta * K**gamma) / K * ssb * np.exp(-beta * ssb**gamma)


def unfished(mortality):
    """Numbers for each recruit."""
    numbers = np.full(mortality.shape, 0.5)
    numbers[..., 1:] *= np.exp(-np.cumsum(mortality, axis=-1))[..., :-1]
    numbers[..., -1] /= 1 - np.exp(-mortality[..., -1])
    return numbers


def cpue_fit(observed, exploitable):
    """Equations 26 and 27: ln q and sigma."""
    ratios = np.log(observed / exploitable)
    return np.nanmean(ratios), np.nanstd(ratios)


def survey_sd(se, observed, additional):
    """Equations 33 and 34."""
    return np.sqrt(np.log(1 + np.mean(se / observed) ** 2) + additional**2)
