"""A synthetic stock with random recruitment, survival and F, in plain NumPy and sharing no code with hakejax.

`python tests/state_space/simulated_stock.py` writes the tables of the bundled example `state_space`.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

EXAMPLE = Path(__file__).parents[2] / "hakejax" / "examples" / "state_space"
AGES = np.arange(1, 8)
M = np.array([0.5, 0.3, 0.2, 0.2, 0.2, 0.2, 0.2])
MATURITY = np.array([0, 0.2, 0.6, 0.9, 1, 1, 1])
WEIGHT = np.array([0.1, 0.35, 0.8, 1.4, 2.1, 2.8, 3.9])
CATCH_WEIGHT = np.array([0.2, 0.55, 1.1, 1.75, 2.45, 3.1, 4.1])
F_STATE = [0, 1, 2, 3, 4, 4, 4]
TRUTH = {"alpha": 2.0, "beta": 1.5e-5, "sigma_r": 0.5, "survival_sd": 0.12, "trawl.F_sd": 0.12, "trawl.F_rho": 0.8}
TRUTH |= {"trawl.sigma.1": 0.45, "trawl.sigma.2-7": 0.18, "spring.sigma": 0.3, "autumn.sigma": 0.35, "autumn.rho": 0.5}
TRUTH |= {"eggs.sigma": 0.2, "eggs.q": 0.01}
SPRING_Q, AUTUMN_Q = np.array([2, 4, 5, 5, 5, 5]) * 1e-3, np.array([3, 3, 2, 2]) * 1e-3


class Simulated(NamedTuple):
    tables: dict[str, pd.DataFrame]
    ssb: pd.Series
    fbar: pd.Series


def _correlated(generator, rho, count, years):
    apart = np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
    return generator.standard_normal((years, count)) @ np.linalg.cholesky(rho**apart).T


def _history(generator, count, pull):
    first = np.log([0.04, 0.15, 0.3, 0.38, 0.4])
    log_f, numbers = np.tile(first, (count, 1)), np.zeros((count, len(AGES)))
    steps = TRUTH["trawl.F_sd"] * _correlated(generator, TRUTH["trawl.F_rho"], len(first), count)
    numbers[0] = [80e3, 46e3, 30e3, 18e3, 10e3, 5.5e3, 7e3]
    for year in range(1, count):
        left = numbers[year - 1] * np.exp(-M - np.exp(log_f[year - 1, F_STATE]))
        spawners = numbers[year - 1] @ (WEIGHT * MATURITY)
        expected = [TRUTH["alpha"] * spawners / (1 + TRUTH["beta"] * spawners), *left[:-2], left[-2] + left[-1]]
        sd = np.where(AGES == 1, TRUTH["sigma_r"], TRUTH["survival_sd"])
        numbers[year] = expected * np.exp(sd * generator.standard_normal(len(AGES)))
        log_f[year] = log_f[year - 1] + pull * (first - log_f[year - 1]) + steps[year]
    return numbers, np.exp(log_f[:, F_STATE])


def simulate(seed, catch_years=40, pull=0.0):
    """The surveys go a year past the catches. `pull` draws F back to its start, which a long history needs."""
    generator, years = np.random.default_rng(seed), np.arange(2025 - catch_years, 2026)
    numbers, fishing = _history(generator, len(years), pull)
    deaths, ssb = fishing + M, numbers @ (WEIGHT * MATURITY)

    def table(values, errors, rows):
        observed = (values * np.exp(errors))[rows]
        return pd.DataFrame({"year": years[rows]} | {str(age): column for age, column in enumerate(observed.T, 1)})

    catch_sd = np.where(AGES == 1, TRUTH["trawl.sigma.1"], TRUTH["trawl.sigma.2-7"])
    catch = numbers * fishing / deaths * (1 - np.exp(-deaths))
    spring, autumn = (numbers * np.exp(-0.2 * deaths))[:, :6], (numbers * np.exp(-0.8 * deaths))[:, :4]
    autumn_errors = TRUTH["autumn.sigma"] * _correlated(generator, TRUTH["autumn.rho"], 4, len(years))
    eggs = TRUTH["eggs.q"] * ssb * np.exp(TRUTH["eggs.sigma"] * generator.standard_normal(len(years)))
    spring_errors = TRUTH["spring.sigma"] * generator.standard_normal(spring.shape)
    tables = {
        "catch_trawl.csv": table(catch, catch_sd * generator.standard_normal(catch.shape), slice(-1)),
        "survey_spring.csv": table(SPRING_Q * spring, spring_errors, slice(catch_years // 4, None)),
        "survey_autumn.csv": table(AUTUMN_Q * autumn, autumn_errors, slice(3 * catch_years // 8, -1)),
        "indices.csv": pd.DataFrame({"series": "eggs", "year": years[5:-1:2], "value": eggs[5:-1:2]}),
    }
    return Simulated(tables, pd.Series(ssb, years), pd.Series(fishing[:, 2:6].mean(axis=1), years))


if __name__ == "__main__":
    stock = simulate(seed=4)
    for name, values in stock.tables.items():
        values.to_csv(EXAMPLE / name, index=False, float_format="%.4g")
    truth = pd.DataFrame({"ssb": stock.ssb, "fbar": stock.fbar}).rename_axis("year")
    truth.to_csv(EXAMPLE / "truth.csv", float_format="%.5g")
