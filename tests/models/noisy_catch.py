"""A synthetic stock whose trawl catch is observed with error, beside a line fleet whose catch is exact."""

import numpy as np
import pandas as pd
from models.projects import by_year

import hakejax

YEARS, AGES, M = np.arange(1991, 2021), np.arange(1, 7), 0.3
WEIGHT, MATURITY = np.array([0.2, 0.5, 0.9, 1.3, 1.7, 2.1]), np.array([0, 0.3, 0.8, 1, 1, 1])
TRAWL_F = 0.15 + 0.35 * np.sin(np.linspace(0, 3, len(YEARS))) ** 2
CATCH_SD, TRUE_SIZE = 0.15, 40


def logistic(midpoint):
    curve = 1 / (1 + np.exp((midpoint - AGES) / 0.5))
    return curve / curve.max()


def simulate(seed=0):
    """The tables, and the true spawning biomass. Every age sample claims five times its true size."""
    chance, rows = np.random.default_rng(seed), []
    numbers = 1000 * np.exp(-0.45 * (AGES - 1))
    for fishing in TRAWL_F:
        numbers[0] = 1000 * np.exp(chance.normal(0, 0.4))
        trawl, line = fishing * logistic(2.5), 0.05 * logistic(4)
        deaths = M + trawl + line
        exposed = numbers * -np.expm1(-deaths) / deaths
        rows.append((exposed * trawl, exposed * line, numbers * logistic(1.5), numbers * MATURITY * WEIGHT))
        left = numbers * np.exp(-deaths)
        numbers = np.array([0, *left[:-2], left[-2:].sum()])
    trawled, lined, surveyed, spawning = map(np.array, zip(*rows, strict=True))
    noise = np.exp(chance.normal(0, [[CATCH_SD], [0.1]], (2, len(YEARS))))
    tables = {
        "catch": pd.DataFrame({"year": YEARS, "trawl": trawled @ WEIGHT * noise[0], "line": lined @ WEIGHT}),
        "indices": pd.DataFrame({"year": YEARS, "survey": surveyed @ WEIGHT * noise[1] / 10, "cv": 0.1})[:-1],
    }
    for name, fish in (("trawl", trawled), ("survey", surveyed)):
        counts = chance.multinomial(TRUE_SIZE, fish / fish.sum(axis=1, keepdims=True))
        tables[f"ages_{name}"] = by_year(YEARS, AGES, counts)
    return tables, spawning.sum(axis=1)


def project(catch_error=None, study=None, **samples):
    curves = {name: {"form": "logistic", "width": 0.5} for name in ("trawl", "survey")}
    samples = {"likelihood": "multinomial", "sample_size": 5 * TRUE_SIZE, "size_factor": 0.2} | samples
    model = {
        "ages": [1, 6],
        "catch_equation": "baranov",
        "stock": {"M": M, "weight": WEIGHT.tolist(), "maturity": MATURITY.tolist(), "recruitment": "mean"}
        | {"R0": {"prior": {"distribution": "uniform", "scale": "log"}}, "initial_numbers": "estimate"}
        | {"sigma_r": 0.4, "bias_correction": False, "deviations": [1991, 2020], "deviation_phase": 2},
        "selectivity": curves | {"line": {"form": "logistic", "midpoint": 4, "width": 0.5}},
        "fleets": {"trawl": {"catch_error": catch_error or {"sd": CATCH_SD}}, "line": {}},
        "indices": {"survey": {"selectivity": "survey", "timing": "begin"}},
        "compositions": {"trawl": samples, "survey": samples},
    }
    return hakejax.Project(model=model, tables=simulate()[0], study=study)
