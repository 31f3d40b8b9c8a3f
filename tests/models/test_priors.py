"""Each prior, on the Fox model of the south coast, against SciPy's densities."""

import functools

import numpy as np
import pytest
from models.projects import changed_example, example_document, example_table
from scipy import optimize, stats

from hakejax.inference.optimise.optimum import find_optimum
from hakejax.inputs.model.read import read_model

EXAMPLE, LOWER, UPPER = "south_coast_capensis_2002", 0.1, 0.9
PRIORS = {
    "normal": ({"mean": 0.3, "sd": 0.05}, stats.norm(0.3, 0.05)),
    "lognormal": ({"median": 0.3, "sd": 0.2}, stats.lognorm(0.2, scale=0.3)),
    "gamma": ({"mean": 0.3, "sd": 0.05}, stats.gamma(36, scale=1 / 120)),
    "beta": ({"mean": 0.3, "sd": 0.1}, stats.beta(2.75, 8.25, LOWER, UPPER - LOWER)),
    "uniform": ({}, stats.uniform(LOWER, UPPER - LOWER)),
    "log_uniform": ({}, stats.loguniform(LOWER, UPPER)),
}


@functools.cache
def data():
    catch = example_table(EXAMPLE, "catch").set_index("year").sum(axis=1)
    series = [rows for _, rows in example_table(EXAMPLE, "indices").groupby("series")]
    return catch.values, [(rows.year.values - catch.index[0], rows.value.values, rows.se.values) for rows in series]


def fox_nll(K, rate):
    catch, series = data()
    biomass, nll = [K], 0.0
    for taken in catch:
        biomass.append(max(biomass[-1] * (1 + rate * np.log(K / biomass[-1])) - taken, 1e-3))
    mid_year = (np.array(biomass[1:]) + biomass[:-1]) / 2
    for years, values, se in series:
        errors, has_cvs = np.log(values / mid_year[years]), not np.isnan(se).all()
        errors -= np.average(errors, weights=(values / se) ** 2 if has_cvs else None)
        variance = (se / values) ** 2 if has_cvs else np.mean(errors**2)
        nll += np.sum(np.log(variance) + errors**2 / variance) / 2
    return nll


@pytest.mark.parametrize("name", PRIORS)
def test_a_fit_maximises_the_likelihood_times_the_prior(tmp_path, name):
    (moments, density), document = PRIORS[name], example_document(EXAMPLE)
    document["production"]["r"] = {"lower": LOWER, "upper": UPPER, "prior": {"distribution": name} | moments}
    found = find_optimum(read_model(changed_example(EXAMPLE, tmp_path, document))).values
    expected = optimize.minimize(
        lambda logs: fox_nll(*np.exp(logs)) - density.logpdf(np.exp(logs[1])),
        np.log([400.0, 0.3]),
        method="Nelder-Mead",
        options={"xatol": 1e-8, "fatol": 1e-10},
    )
    assert [found["K"], found["r"]] == pytest.approx(np.exp(expected.x), rel=1e-5)
