"""Chapter 4 of Rademeyer (2003) for the west coast, equation by equation in NumPy, from the example's CSV files."""

import functools

import numpy as np
from models.projects import example_table

AGE, SIGMA_R = np.arange(8), 0.25
table = functools.cache(functools.partial(example_table, "west_coast"))


def weight(age):
    return 0.0055 * (230.3 * (1 - np.exp(-0.046 * (age + 0.825)))) ** 3.084


def logistic(p, name):
    curve = (AGE > 0) / (1 + np.exp(-(AGE - p[f"{name}.midpoint"]) / p[f"{name}.width"]))  # 4.25
    return curve / curve.max()


def population(p):
    """For each year: numbers at its start and at mid-year, the catch in numbers, and the trawl's selectivity."""
    M = p["M_alpha"] + p["M_beta"] / (np.maximum(AGE, 2) + 1)  # 4.23
    spawning = (AGE >= 4) * weight(AGE)
    N = np.exp(-np.concatenate([[0], np.cumsum(M[:-1])]))
    N[-1] /= 1 - np.exp(-M[-1])
    R1 = p["K"] / (spawning @ N)  # 4.8
    alpha, beta = 4 * p["h"] * R1 / (5 * p["h"] - 1), p["K"] * (1 - p["h"]) / (5 * p["h"] - 1)  # 4.6, 4.7
    N, early, late, years = R1 * N, logistic(p, "early"), logistic(p, "late"), {}
    for year, catch in table("catch").itertuples(index=False):
        ssb = spawning @ N  # 4.5
        N[0] = alpha * ssb / (beta + ssb)  # 4.4
        if 1973 <= year <= 1995:
            N[0] *= np.exp(p[f"deviation.{year}"] - SIGMA_R**2 / 2)
        S = early + (late - early) * min(max((year - 1984) / 9, 0), 1)
        F = catch / np.sum(weight(AGE + 0.5) * N * np.exp(-M / 2) * S)  # 4.9
        C = N * np.exp(-M / 2) * S * F  # 4.18
        years[year] = {"begin": N, "mid": N * np.exp(-M / 2) * (1 - S * F / 2), "caught": C, "S": S, "ssb": ssb}
        left = (N * np.exp(-M / 2) - C) * np.exp(-M / 2)
        N = np.concatenate([[0], left[:-2], [left[-2] + left[-1]]])  # 4.2, 4.3
    return years


def likelihood(p):
    """The negative log likelihood by component, named as the package names them."""
    years = population(p)
    africana, nansen = (np.array([p[f"{name}.age_0"], p[f"{name}.age_1"], *[1] * 6]) for name in ("africana", "nansen"))
    surveys = {"summer": (africana, "begin"), "winter": (africana, "mid"), "nansen": (nansen, "begin")}
    parts = {"recruitment": sum(p[f"deviation.{year}"] ** 2 for year in range(1973, 1996)) / 2 / SIGMA_R**2}  # 4.22
    for name, rows in table("indices").groupby("series"):
        if name in surveys:
            S, when = surveys[name]
            B = [np.sum(weight(AGE + 0.5 * (when == "mid")) * S * years[y][when]) for y in rows.year]  # 4.11, 4.12
            variance = (rows.se.values / rows.value.values) ** 2 + p["summer.additional_sd"] ** 2
            error = np.log(rows.value.values / B)
            error -= np.average(error, weights=1 / variance)  # 4.16
        elif name in ("icseaf", "glm"):
            B = [np.sum(weight(AGE + 0.5) * years[y]["S"] * years[y]["mid"]) for y in rows.year]  # 4.10
            error = np.log(rows.value.values / B)
            error -= error.mean()
            variance = np.mean(error**2) + {"icseaf": 0.25, "glm": 0.1}[name] ** 2
        else:
            continue
        parts[f"index.{name}"] = np.sum(np.log(np.sqrt(variance)) + error**2 / (2 * variance))  # 4.14
    for name in ("trawl", *surveys):
        rows = table(f"ages_{name}").values
        if name == "trawl":
            seen, expected = rows[:, 1:], np.array([years[y]["caught"] for y in rows[:, 0]])
            seen, expected = (np.column_stack([part[:, :3].sum(axis=1), part[:, 3:]]) for part in (seen, expected))
        else:
            S, when = surveys[name]
            seen, expected = rows[:, 1:], np.array([S * years[y][when] for y in rows[:, 0]])  # 4.20, 4.21
        seen, expected = ((part / part.sum(axis=1, keepdims=True))[seen > 0] for part in (seen, expected))
        squares = expected * np.log(seen / expected) ** 2
        sigma = np.sqrt(squares.mean())  # 4.19
        parts[f"ages.{name}"] = np.sum(np.log(sigma / np.sqrt(expected)) + squares / (2 * sigma**2))  # 4.17
    return parts
