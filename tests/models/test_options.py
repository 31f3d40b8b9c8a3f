"""Each option of the model file, at known parameter values, against the NumPy simulator. The data are made up."""

import numpy as np
import pandas as pd
import pytest
from models.projects import by_year, evaluate, write_project
from models.simulator import Stock, logistic
from numpy.testing import assert_allclose
from scipy import optimize, stats

from hakejax.inputs.model.read import read_model
from hakejax.models.build import build_model
from hakejax.models.quantities import evaluate_at, row_of

YEARS, AGES = np.arange(1990, 2011), np.arange(2, 10)  # the last year has no catch
RANDOM = np.random.default_rng(5)
CATCH = RANDOM.uniform(10.0, 40.0, (len(YEARS), 2)) * (YEARS < 2010)[:, None] * [1.0, 0.5]
CATCH[0, 1] = 0.0
WEIGHT, MID_WEIGHT = 0.1 * AGES**1.5, 0.1 * (AGES + 0.5) ** 1.5
M, MATURITY = 0.15 + 0.6 / (np.maximum(AGES, 3) + 1), logistic(AGES, 4.0, 0.8)
DEVIATIONS = dict(zip(range(1992, 2007), RANDOM.normal(0.0, 0.4, 15), strict=True))
STEPS = {(year, age): RANDOM.normal(0.0, 0.1) for year in range(1995, 2006, 2) for age in (2, 3, 4)}
FIRST_AGES = np.concatenate([[0.0], RANDOM.normal(0.0, 0.3, len(AGES) - 1)])
INDEX = RANDOM.lognormal(0.0, 0.2, (4, len(YEARS) - 1))

DOCUMENT = {
    "ages": [2, 9],
    "spawning_time": 0.2,
    "stock": {
        "K": 900.0,
        "K_shift": {"years": [1996, 2000], "ratio": 0.7},
        "M": {"alpha": 0.15, "beta": 0.6, "from_age": 3},
        "weight": WEIGHT.tolist(),
        "mid_year_weight": MID_WEIGHT.tolist(),
        "maturity": {"age": 4, "width": 0.8},
        "recruitment": "ricker",
        "h": 0.8,
        "gamma": 0.7,
        "deviations": [1992, 2006],
        "sigma_r": 0.4,
        "rho": "estimate",
        "initial_F": 0.15,
        "initial_deviation_sd": 0.3,
    },
    "selectivity": {
        "early": {"form": "logistic", "midpoint": 3.0, "width": 0.5, "slope": 0.1, "slope_after": 6},
        "late": {"form": "double_normal", "peak": 5.0, "width": 1.5, "falling_width": 4.0},
        "line": {"form": "by_age", "values": [0.1, 0.4, 1.0], "young_factor": 0.5, "young_until": 3},
    },
    "fleets": {
        "trawl": {
            "selectivity": [{"curve": "early", "until": 1995}, {"curve": "late", "from": 2000}],
            "random_walk": {"years": [1995, 2005], "ages": [2, 4], "sd": 0.1, "every": 2},
        }
    },
    "indices": {
        "cpue": {"fleet": "trawl", "q": 0.01, "q_trend": 0.02, "sigma": 0.3, "recency": 0.1, "weight": 0.5},
        "count": {"selectivity": "line", "timing": 0.7, "units": "numbers", "q": 2.0, "cv": "lognormal"},
        "recruits": {"ages": 2, "timing": 0.4, "before_catch": True, "units": "numbers", "q": 1.0},
        "eggs": {
            "units": "spawning_biomass",
            "timing": 0.2,
            "q": 1.0,
            "calibration": {"from": 2001, "log_ratio": 0.3, "se": 0},
        },
    },
    "compositions": {"trawl": {"minus": 3, "plus": 7}, "count": {}},
}
VALUES = {
    "rho": 0.5,
    **{f"deviation.{year}": value for year, value in DEVIATIONS.items()},
    **{f"trawl.walk.{year}.{age}": value for (year, age), value in STEPS.items()},
    **{f"initial_deviation.{age}": value for age, value in zip(AGES[1:], FIRST_AGES[1:], strict=True)},
}
STARTS = {
    "pope_fished": {"catch_equation": "pope"},
    "pope_depleted": {"catch_equation": "pope", "stock": DOCUMENT["stock"] | {"initial_depletion": 0.6}},
    "baranov_fished": {"catch_equation": "baranov"},
}


def selectivities():
    early = logistic(AGES, 3.0, 0.5) * np.exp(-0.1 * np.maximum(AGES - 6, 0))
    late = np.exp(-0.5 * ((AGES - 5) / np.where(AGES < 5, 1.5, 4.0)) ** 2)
    change = np.clip((YEARS - 1995) / 5, 0, 1)[:, None]
    trawl = (1 - change) * early / early.max() + change * late
    for (year, age), step in STEPS.items():
        trawl[year - YEARS[0] :, age - AGES[0]] *= np.exp(step)
    return np.stack([trawl, np.tile([0.05, 0.2, *[1.0] * 6], (len(YEARS), 1))], axis=1)[:, :, None]


def scaled_to(ssb, stock, level, pressure, selectivity):
    """The first year's older fish, and the factor on its recruits, that give exactly this spawning biomass."""
    is_older, recruits = AGES[0] < AGES, stock.recruits(ssb)
    factor = ssb / stock.ssb(np.where(is_older, level, recruits), pressure)

    def numbers(scale):
        return np.where(is_older, scale * level * np.exp(FIRST_AGES), factor * recruits)

    def excess(scale):
        fishing = stock.fishing_for(numbers(scale), selectivity, CATCH[0])
        return stock.ssb(numbers(scale), np.tensordot(fishing, selectivity, 1)) - ssb

    return numbers(optimize.brentq(excess, 0.5, 2.0, xtol=1e-14)), factor


def simulate(document):
    baranov, selectivity = document["catch_equation"] == "baranov", selectivities()
    stock = Stock(900.0, 0.8, M[None], (WEIGHT * MATURITY)[None], MID_WEIGHT[None], 0.7, baranov, 0.2, lag=2)
    pressure = 0.15 * selectivity[0, 0]
    ssb = 0.6 * 900.0 if "initial_depletion" in document["stock"] else stock.sustained_ssb(pressure)
    level = stock.per_recruit(pressure) * ssb / stock.ssb_per_recruit(pressure)
    first = level * np.exp(FIRST_AGES)
    strength = [np.exp(DEVIATIONS[year] - 0.08) if year in DEVIATIONS else 1.0 for year in YEARS]
    if "initial_depletion" in document["stock"]:
        first, strength[0] = scaled_to(ssb, stock, level, pressure, selectivity[0])
    capacity = np.interp(YEARS, [1996, 2000], [1.0, 0.7])
    return stock, *stock.run(selectivity, CATCH, strength, capacity, (first, ssb))


@pytest.fixture(scope="module", params=STARTS)
def case(request, tmp_path_factory):
    document, years = DOCUMENT | STARTS[request.param], YEARS[:-1]
    indices = [
        pd.DataFrame({"series": name, "year": years, "value": values, "cv": 0.25 if name == "count" else np.nan})
        for name, values in zip(document["indices"], INDEX, strict=True)
    ]
    ages = by_year(years, AGES, np.ones((len(years), len(AGES))))
    tables = {"catch": {"year": years, "trawl": CATCH[:-1, 0], "line": CATCH[:-1, 1]}, "indices": pd.concat(indices)}
    folder = write_project(tmp_path_factory.mktemp("options"), document, **tables, ages_trawl=ages, ages_count=ages)
    inputs = read_model(folder)
    return inputs, *evaluate(inputs, VALUES), *simulate(document)


def test_numbers_at_age(case):
    _, history, _, _, numbers, _ = case
    assert_allclose(history.numbers[:, 0], numbers, rtol=1e-9)


def expected_indices(stock, numbers, by_fleet):
    pressure, selectivity = by_fleet.sum(axis=1), selectivities()
    cpue = numbers * stock.left(pressure, 0.5) * selectivity[:, 0] * MID_WEIGHT
    counted = numbers * stock.left(pressure, 0.7) * selectivity[:, 1]
    spawners = numbers * stock.left(pressure, 0.2) * WEIGHT * MATURITY
    return np.array(
        [
            0.01 * np.exp(0.02 * (YEARS - 1990)) * cpue.sum(axis=(1, 2)),
            2.0 * counted.sum(axis=(1, 2)),
            numbers[:, 0, 0] * np.exp(-0.4 * M[0]),
            np.exp(0.3 * (YEARS >= 2001)) * spawners.sum(axis=(1, 2)),
        ]
    )


def test_what_each_index_sees(case):
    _, _, comparison, *simulated = case
    assert_allclose(np.exp(comparison.indices.log_expected), expected_indices(*simulated), rtol=1e-9)


def test_the_likelihood_of_the_indices(case):
    _, _, comparison, *simulated = case
    errors, precision = np.log(INDEX / expected_indices(*simulated)[:, :-1]), np.exp(0.1 * (YEARS[:-1] - 2009))
    constant = np.log(2 * np.pi) / 2
    expected = [
        0.5 * (-stats.norm.logpdf(errors[0] * precision**0.5, scale=0.3) - constant),
        -stats.norm.logpdf(errors[1], scale=np.log(1 + 0.25**2) ** 0.5) - constant,
        *(-stats.norm.logpdf(error, scale=np.mean(error**2) ** 0.5) - constant for error in errors[2:]),
    ]
    assert_allclose(comparison.indices.nll[:, :-1], expected, rtol=1e-8)


def test_what_each_sample_sees(case):
    _, _, comparison, stock, numbers, by_fleet = case
    pressure, found = by_fleet.sum(axis=1), comparison.compositions[0].expected
    caught = stock.caught(numbers, pressure, by_fleet[:, 0])[:-1, 0]
    caught = np.add.reduceat(caught, [0, 2, 3, 4, 5], axis=1)
    counted = (numbers * stock.left(pressure, 0.7) * selectivities()[:, 1])[:-1, 0]
    assert_allclose(found[:, 0, 1:6], caught / caught.sum(axis=1, keepdims=True), rtol=1e-9)
    assert_allclose(found[:, 1], counted / counted.sum(axis=1, keepdims=True), rtol=1e-9)


def test_the_penalties(case):
    lags = np.abs(np.arange(15)[:, None] - np.arange(15))
    recruitment = stats.multivariate_normal(cov=0.4**2 * 0.5**lags).logpdf(list(DEVIATIONS.values()))
    expected = {
        "collapse": 0.0,
        "recruitment": -recruitment - 15 * np.log(2 * np.pi) / 2,
        "initial_ages": np.sum(FIRST_AGES**2) / 2 / 0.3**2,
        "selectivity_walk": sum(step**2 for step in STEPS.values()) / 2 / 0.1**2,
    }
    assert {name: float(value) for name, value in case[2].penalties.items()} == pytest.approx(expected)


@pytest.mark.long
def test_status_takes_the_last_years_k_and_fleet_mix(case):
    inputs, _, _, stock, numbers, by_fleet = case
    derived = row_of(evaluate_at(build_model(inputs), inputs.parameters.vector(VALUES)[None]), 0).derived
    pressure = by_fleet[-2].sum(axis=0)
    assert derived["depletion"] == pytest.approx(stock.ssb(numbers[-2], pressure) / (0.7 * 900.0), rel=1e-9)
    assert derived["fishing"] == pytest.approx(pressure.max(), rel=1e-9)
    assert_allclose(derived["biomass_by_year"][:, 0], (numbers * WEIGHT).sum(axis=(1, 2)), rtol=1e-9)
    for found, selectivity in zip([derived["msy"], *derived["fleet_msy"]], [pressure, *by_fleet[-2]], strict=True):
        yields = [stock.sustained_yield(f * selectivity / selectivity.max()) for f in np.linspace(0.01, 0.99, 99)]
        assert found == pytest.approx(0.7 * max(yields), rel=1e-3)


def test_biology_by_year_with_mean_recruitment(tmp_path):
    random, years = np.random.default_rng(6), YEARS[:-1]
    traits = {"M": M, "weight": WEIGHT, "mid_year_weight": MID_WEIGHT, "maturity": MATURITY}
    traits = {name: values * random.uniform(0.7, 1.0, (len(years), len(AGES))) for name, values in traits.items()}
    document = {
        "ages": [2, 9],
        "stock": {"K": 900.0, "recruitment": "mean"} | {name: f"{name}.csv" for name in traits},
        "selectivity": {"trawl": {"form": "by_age", "values": [0.5, 1.0]}},
        "indices": {"cpue": {"fleet": "trawl", "q": 1.0}},
    }
    tables = {name: by_year(years, AGES, values) for name, values in traits.items()}
    tables |= {"catch": {"year": years, "trawl": CATCH[:-1, 0]}, "indices": {"year": years[5:], "cpue": INDEX[0, 5:]}}
    history, comparison = evaluate(read_model(write_project(tmp_path, document, **tables)))
    stocks = [Stock(900.0, 1.0, m[None], w * f, mid) for m, w, mid, f in zip(*traits.values(), strict=True)]
    recruits, curve, seen = 900.0 / stocks[0].ssb_per_recruit(0.0), np.array([[[0.5, *[1.0] * 7]]]), []
    numbers = recruits * stocks[0].per_recruit(0.0)
    for year, stock in enumerate(stocks):
        numbers[:, 0] = recruits
        assert_allclose(history.numbers[year, 0], numbers, rtol=1e-9)
        pressure = stock.fishing_for(numbers, curve, CATCH[year, :1]) * curve[0]
        seen.append(np.sum(numbers * stock.left(pressure, 0.5) * curve[0] * stock.catch_weight))
        numbers = stock.older(numbers, pressure)
    assert_allclose(np.exp(comparison.indices.log_expected[0, :-1]), seen[5:], rtol=1e-9)
