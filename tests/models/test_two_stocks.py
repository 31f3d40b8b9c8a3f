"""Two stocks of two sexes, with lengths, simulated by the NumPy code. All of these data are synthetic."""

import numpy as np
import pandas as pd
import pytest
from models.projects import by_year, evaluate, values_of, write_project
from models.simulator import Stock, length_shares, logistic, weight_at
from numpy.testing import assert_allclose

from hakejax.inference.fit import fit_model
from hakejax.inputs.model.read import read_model

YEARS, AGES, BINS = np.arange(1981, 2011), np.arange(9), np.arange(10.0, 95.0, 5.0)
SHAPE = np.interp(YEARS, [1981, 1993, 2000, 2010], [0.2, 1.0, 0.4, 0.5])
CATCH = {"deep": SHAPE[:, None] * [120.0, 20.0], "shallow": SHAPE[:, None] * [25.0, 25.0]}  # year, fleet
TRUTH = {
    "deep.K": 600.0,
    "deep.h": 0.8,
    "deep.M": 0.35,
    "deep.female.kappa": 0.15,
    "deep.female.length_cv": 0.12,
    "shallow.K": 300.0,
    "shallow.h": 0.8,
    "shallow.male.l_inf": 80.0,
    "trawl.midpoint": 35.0,
    "trawl.width": 4.0,
    "line.midpoint": 4.0,
    "line.width": 0.7,
    "survey.midpoint": 22.0,
    "survey.width": 3.0,
    "trawl.female_factor": 0.7,
}
GROWTH = {
    "deep": [{"l_inf": 100.0, "kappa": 0.15, "cv": 0.12}, {"l_inf": 75.0, "kappa": 0.2, "cv": 0.1}],
    "shallow": [{"l_inf": 110.0, "kappa": 0.14, "cv": 0.1}, {"l_inf": 80.0, "kappa": 0.2, "cv": 0.1}],
}
GROWTH = {stock: [sex | {"t0": -0.7, "a": 1e-5, "b": 3.0} for sex in sexes] for stock, sexes in GROWTH.items()}
SAMPLES = {"likelihood": "multinomial", "sample_size": 200}


def document(distribution):
    (deep_female, deep_male), (shallow_female, shallow_male) = GROWTH.values()
    return {
        "ages": [0, 8],
        "lengths": {"first": 10, "last": 90, "step": 5, "distribution": distribution},
        "stocks": {
            "deep": {
                "M": "estimate",
                "maturity": {"age": 3},
                "female": {"growth": deep_female | {"kappa": {"start": 0.2}, "cv": "estimate"}},
                "male": {"growth": deep_male},
            },
            "shallow": {
                "recruitment": "ricker",
                "female": {"M": 0.3, "maturity": {"age": 4}, "growth": shallow_female},
                "male": {"M": 0.4, "growth": shallow_male | {"l_inf": {"start": 95}}},
            },
        },
        "selectivity": {
            "trawl": {"form": "logistic", "over": "length"},
            "survey": {"form": "logistic", "over": "length"},
            "line": {"form": "logistic"},
        },
        "fleets": {"trawl": {"female_factor": "estimate"}},
        "indices": {
            "cpue": {"fleet": "trawl", "sigma": 0.1},
            **{stock: {"selectivity": "survey", "timing": "begin", "stocks": stock, "sigma": 0.1} for stock in GROWTH},
        },
        "compositions": {
            "trawl": SAMPLES | {"by": "length"},
            "line": SAMPLES | {"by": "length"},
            "deep": SAMPLES | {"by": "length"},
            "shallow": SAMPLES,
        },
    }


def simulate_stock(name, lognormal):
    """The stock's part in each index and in each sample."""
    weight, shares, lengths = {}, {}, BINS + 2.5
    for time in (0.0, 0.5):
        weight[time] = np.array([weight_at(AGES + time, growth) for growth in GROWTH[name]])
        shares[time] = np.array([length_shares(AGES + time, growth, BINS, lognormal) for growth in GROWTH[name]])

    def curve(gear, x):
        values = logistic(x, TRUTH[f"{gear}.midpoint"], TRUTH[f"{gear}.width"])
        return values / values.max()

    def at_age(gear, time):
        return shares[time] @ (curve(gear, lengths) * lengths**3) / (shares[time] @ lengths**3)

    M, mature, gamma = {"deep": ([0.35, 0.35], 3, None), "shallow": ([0.3, 0.4], 4, 1.0)}[name]
    fecundity, female = weight[0.0] * (mature <= AGES) * [[1.0], [0.0]], np.array([[0.7], [1.0]])
    stock = Stock(TRUTH[f"{name}.K"], TRUTH[f"{name}.h"], np.outer(M, np.ones(9)), fecundity, weight[0.5], gamma)
    selectivity = np.array([female * at_age("trawl", 0.5), np.tile(curve("line", AGES) * (AGES > 0), (2, 1))])
    numbers, by_fleet = stock.run(selectivity, CATCH[name])
    exposed, fishing = numbers * np.exp(-stock.M / 2), by_fleet[..., -1, -1] / selectivity[:, -1, -1]
    cpue = numbers * stock.left(by_fleet.sum(axis=1), 0.5) * selectivity[0] * weight[0.5]
    surveyed = numbers * at_age("survey", 0.0)
    samples = {
        "trawl": np.einsum("y,yga,gal->yl", fishing[:, 0], exposed * female, shares[0.5]) * curve("trawl", lengths),
        "line": np.einsum("yga,gal->yl", exposed * by_fleet[:, 1], shares[0.5]),
        "survey_lengths": np.einsum("yga,gal->yl", numbers, shares[0.0]) * curve("survey", lengths),
        "survey_ages": surveyed.sum(axis=1),
    }
    return {"cpue": cpue.sum(axis=(1, 2)), "survey": (surveyed * weight[0.0]).sum(axis=(1, 2))} | samples


def simulate(distribution):
    deep, shallow = (simulate_stock(name, distribution == "lognormal") for name in GROWTH)
    indices = {"cpue": 0.01 * (deep["cpue"] + shallow["cpue"]), "deep": deep["survey"], "shallow": shallow["survey"]}
    samples = {f"lengths_{fleet}": deep[fleet] + shallow[fleet] for fleet in ("trawl", "line")}
    samples |= {"lengths_deep": deep["survey_lengths"], "ages_shallow": shallow["survey_ages"]}
    return indices, {name: numbers / numbers.sum(axis=1, keepdims=True) for name, numbers in samples.items()}


def project(folder, distribution, indices, samples):
    catch = [by_stock(name, catch) for name, catch in CATCH.items()]
    tables = {name: by_year(YEARS, AGES if "ages" in name else BINS, values) for name, values in samples.items()}
    tables |= {"catch": pd.concat(catch), "indices": {"year": YEARS} | indices}
    return read_model(write_project(folder, document(distribution), **tables))


def by_stock(name, catch):
    return pd.DataFrame({"year": YEARS, "stock": name, "trawl": catch[:, 0], "line": catch[:, 1]})


@pytest.mark.parametrize("distribution", ["normal", "lognormal"])
def test_indices_and_samples_match_the_simulator(tmp_path, distribution):
    indices, samples = simulate(distribution)
    _, comparison = evaluate(project(tmp_path, distribution, indices, samples), TRUTH)
    assert_allclose(np.exp(comparison.indices.log_q), [0.01, 1.0, 1.0], rtol=1e-9)
    assert_allclose(np.exp(comparison.indices.log_expected[:, :-1]), list(indices.values()), rtol=1e-9)
    found = [source for group in comparison.compositions for source in group.expected.swapaxes(0, 1)]
    for shares, (name, expected) in zip(found, samples.items(), strict=True):
        assert_allclose(shares, expected, rtol=1e-8, atol=1e-14, err_msg=name)


@pytest.mark.long
def test_data_without_noise_return_the_true_parameters(tmp_path):
    fit = fit_model(project(tmp_path, "lognormal", *simulate("lognormal")))
    assert fit.converged
    assert {parameter.name for parameter in fit.optimum.free} == set(TRUTH)
    assert {name: values_of(fit)[name] for name in TRUTH} == pytest.approx(TRUTH, rel=1e-5)


@pytest.mark.long
def test_noisy_data_return_them_within_their_standard_errors(tmp_path):
    random, (indices, samples), scores = np.random.default_rng(3), simulate("lognormal"), []
    for _ in range(8):
        seen = {name: values * random.lognormal(0.0, 0.1, len(YEARS)) for name, values in indices.items()}
        counts = {name: random.multinomial(200, shares) for name, shares in samples.items()}
        fit = fit_model(project(tmp_path, "lognormal", seen, counts))
        assert fit.converged
        scores += [(fit.estimates[name][0] - truth) / fit.estimates[name][1] for name, truth in TRUTH.items()]
    assert np.abs(scores).max() < 4
    assert 0.7 < np.mean(np.square(scores)) ** 0.5 < 1.3
