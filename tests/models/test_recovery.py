"""Fits to synthetic data from the NumPy simulator: a fished, depleted start and a drifting selectivity."""

import numpy as np
import pytest
from models.projects import by_year, values_of, write_project
from models.simulator import Stock, logistic
from scipy import optimize

from hakejax.inference.fit import fit_model
from hakejax.inputs.model.read import read_model

YEARS, AGES = np.arange(1981, 2011), np.arange(1, 9)
WEIGHT = (1 - np.exp(-0.3 * AGES)) ** 3
CATCH = np.interp(YEARS, [1981, 1992, 2000, 2010], [70.0, 105.0, 30.0, 50.0])
TRUTH = {"K": 1000.0, "h": 0.8, "initial_F": 0.12, "initial_depletion": 0.6, "K_ratio": 0.75}
DRIFT = np.outer(np.clip((YEARS - 1990) / 15, 0, 1), -0.8 * (AGES <= 2))
DOCUMENT = {
    "ages": [1, 8],
    "spawning_time": 0.3,
    "stock": {
        "M": 0.25,
        "weight": WEIGHT.tolist(),
        "maturity": {"age": 3},
        "initial_F": "estimate",
        "initial_depletion": "estimate",
        "K_shift": {"years": [1995, 1998]},
    },
    "selectivity": {"trawl": {"form": "logistic"}, "survey": {"form": "by_age", "values": [1]}},
    "fleets": {"trawl": {"random_walk": {"years": [1984, 2010], "ages": [1, 2], "sd": 0.1, "every": 2}}},
    "indices": {"survey": {"selectivity": "survey", "timing": "begin", "sigma": 0.02}},
    "compositions": {name: {"likelihood": "multinomial", "sample_size": 20_000} for name in ("trawl", "survey")},
}


def first_numbers(stock, curve, ssb):
    """Ages in equilibrium with `initial_F`, which have this spawning biomass after the catch that precedes spawning."""
    level = stock.per_recruit(0.12 * curve) * ssb / stock.ssb_per_recruit(0.12 * curve)

    def excess(scale):
        numbers, by_fleet = stock.run(curve, CATCH[:1, None], start=(scale * level, ssb))
        return stock.ssb(numbers[0], by_fleet[0, 0]) - ssb

    return optimize.brentq(excess, 0.5, 2.0, xtol=1e-14) * level


def fit_to(folder, drift):
    stock = Stock(1000.0, 0.8, np.full((1, 8), 0.25), WEIGHT * (AGES >= 3), WEIGHT, spawning_time=0.3, lag=1)
    curve = logistic(AGES, 2.5, 0.6) / logistic(8, 2.5, 0.6)
    start = first_numbers(stock, curve, 600.0), 600.0
    selectivity, capacity = curve * np.exp(drift), np.interp(YEARS, [1995, 1998], [1.0, 0.75])
    numbers, by_fleet = stock.run(selectivity[:, None, None], CATCH[:, None], capacity=capacity, start=start)
    tables = {
        "catch": {"year": YEARS, "trawl": CATCH},
        "indices": {"year": YEARS, "survey": numbers[:, 0] @ WEIGHT},
        "ages_trawl": by_year(YEARS, AGES, numbers[:, 0] * by_fleet[:, 0, 0]),
        "ages_survey": by_year(YEARS, AGES, numbers[:, 0]),
    }
    fit = fit_model(read_model(write_project(folder, DOCUMENT, **tables)))
    assert fit.converged
    return {name: values_of(fit)[name] for name in TRUTH}, fit.evaluation.detail["selectivity"][
        :-1, 0, 0, 0
    ] / selectivity


@pytest.mark.long
def test_a_depleted_start_and_a_shift_in_k_are_recovered(tmp_path):
    estimates, selectivity_ratio = fit_to(tmp_path, 0 * DRIFT)
    assert estimates == pytest.approx(TRUTH, rel=1e-5)
    assert selectivity_ratio == pytest.approx(1.0, rel=1e-5)


@pytest.mark.long
def test_a_random_walk_follows_a_drift_in_selectivity(tmp_path):
    estimates, selectivity_ratio = fit_to(tmp_path, DRIFT)
    assert estimates == pytest.approx(TRUTH, rel=0.02)
    assert selectivity_ratio == pytest.approx(1.0, rel=0.05)
