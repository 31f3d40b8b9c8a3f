"""Equations 1-34 of Rademeyer and Butterworth (2010a) in plain NumPy, sharing no code with the package.

Arrays run over species (M. paradoxus, then M. capensis), sex (female, then male) and age.
"""

import numpy as np

PARA, CAP = 0, 1


def biomass(weight, selectivity, numbers):
    return (weight * selectivity * numbers).sum(axis=(-2, -1))


def catch_at_age(mid_year, weight, selectivity, quotas, ratios, order, branches):
    """Equations 4-6 and 10-18: the catch in numbers by fleet. Each branch taken is added to `branches`."""
    exploitable = biomass(weight, selectivity, mid_year)
    f_cap = quotas / (ratios * exploitable[:, PARA] + exploitable[:, CAP])
    fishing = np.stack([f_cap * ratios, f_cap], axis=1)
    catch = mid_year * fishing[:, :, None, None] * selectivity
    if (mid_year - catch.sum(axis=0) >= 0.1 * mid_year).all():
        return catch
    left = mid_year.copy()
    for fleet in order:
        (para, cap), available = fishing[fleet], biomass(weight, selectivity[fleet], left)
        branch = "none"
        if para > 0.9 and cap <= 0.9:
            branch, para, cap = "A", 0.9, (quotas[fleet] - 0.9 * available[PARA]) / available[CAP]
        elif cap > 0.9 and para <= 0.9:
            rest = quotas[fleet] - 0.9 * available[CAP]
            branch, cap, para = "B", 0.9, rest / available[PARA] if available[PARA] else 0.0
        if para > 0.9 or cap > 0.9:
            branch, para, cap = branch.replace("none", "") + "C", 0.9, 0.9
        branches.add(branch)
        catch[fleet] = left * np.array([para, cap])[:, None, None] * selectivity[fleet]
        left = left - catch[fleet]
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
