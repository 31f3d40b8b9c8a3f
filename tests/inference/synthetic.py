"""Small projects with synthetic data, simulated in NumPy by code that the package does not share."""

import numpy as np
from models.projects import by_year, write_project
from models.simulator import Stock, logistic

YEARS = np.arange(1981, 2011)
CATCH = np.interp(YEARS, [1981, 1988, 1997, 2001, 2010], [30.0, 135.0, 120.0, 55.0, 60.0])


def schaefer(K, r):
    """Biomass at the start of each year, along a last axis. NaN once the catches cannot be taken."""
    biomass = [K + 0 * r]
    for catch in CATCH[:-1]:
        left = biomass[-1] * (1 + r * (1 - biomass[-1] / K)) - catch
        biomass.append(np.where(left > 0.1 * biomass[-1], left, np.nan))
    return np.stack(biomass, axis=-1)


def schaefer_index(sigma):
    return 0.01 * schaefer(1000.0, 0.4) * np.exp(np.random.default_rng(3).normal(0.0, sigma, len(YEARS)))


def production_project(folder, production, index, values):
    document = {"production": {"form": "schaefer"} | production, "indices": {"cpue": {"timing": "begin"} | index}}
    return write_project(folder, document, catch={"year": YEARS, "all": CATCH}, indices=_long("cpue", values))


def _long(name, values):
    return {"series": name, "year": YEARS, "value": values}


AGES = np.arange(7)
WEIGHT = 0.1 * (AGES + 1.0) ** 1.5


def age_project(folder, truth, random, stock=None, fleet=None, midpoint="estimate"):
    """Data from `truth`, and that stock's final depletion; None if it could not supply the catches."""
    cells = np.ones((1, len(AGES)))
    fish = Stock(truth["K"], truth["h"], truth["M"] * cells, WEIGHT * (AGES >= 3) * cells, WEIGHT * cells)
    selectivity, sigma_r = logistic(AGES, truth["gear.midpoint"], 0.6) * (AGES > 0), truth["sigma_r"]
    selectivity /= selectivity.max()
    strength = np.exp(truth["deviations"] - sigma_r**2 / 2)
    numbers, fishing = fish.run(selectivity, CATCH[:, None], strength)
    if not 0 <= fishing.min() <= fishing.max() < 0.95:
        return None
    seen = numbers[:, 0] * selectivity
    index = truth["survey.q"] * seen @ WEIGHT * np.exp(random.normal(0.0, truth["survey.sigma"], len(YEARS)))
    counts = random.multinomial(100, seen[:, 1:] / seen.sum(axis=1, keepdims=True))
    biology = {"weight": WEIGHT.tolist(), "maturity": {"age": 3}, "deviations": [int(YEARS[0]), int(YEARS[-1])]}
    document = {
        "ages": [0, 6],
        "stock": biology | {"M": "estimate", "sigma_r": "estimate"} | (stock or {}),
        "selectivity": {"gear": {"form": "logistic", "midpoint": midpoint, "width": 0.6}},
        "fleets": {"all": {"selectivity": "gear"} | (fleet or {})},
        "indices": {"survey": {"selectivity": "gear", "timing": "begin"}},
        "compositions": {"survey": {"minus": 1, "likelihood": "multinomial", "sample_size": 100}},
    }
    tables = {"catch": {"year": YEARS, "all": CATCH}, "indices": _long("survey", index)}
    write_project(folder, document, ages_survey=by_year(YEARS, AGES[1:], counts / 100), **tables)
    return fish.ssb(numbers[-1], 0.0) / truth["K"]


def usual_truth(random, sigma_r=0.5):
    values = {"K": 1500.0, "h": 0.75, "M": 0.35, "gear.midpoint": 2.0, "survey.q": 0.5, "survey.sigma": 0.2}
    return values | {"sigma_r": sigma_r, "deviations": random.normal(0.0, sigma_r, len(YEARS))}
