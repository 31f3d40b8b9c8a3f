"""What a fit reports beside its estimates, against hand calculations."""

import numpy as np
import pytest
from mse.pond import pond
from reports.pages import Page
from scipy import stats

import hakejax
from hakejax.inference.sampling.density import sampled_parameters
from hakejax.inference.sampling.prior_densities import prior_densities
from hakejax.inputs.model.read import read_model
from hakejax.models.build import build_model
from hakejax.reports.page import render

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
WEIGHT, MATURITY = np.array([0.1, 0.3, 0.6, 0.9, 1.2]), np.array([0, 0, 0.5, 1, 1])
SELECTIVITY, M, H = np.array([0, 0.5, 1, 1, 1]), 0.4, 0.7


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    model = {"stock": {"K": "estimate", "mid_year_weight": WEIGHT.tolist()}, "fbar_ages": [1, 3]}
    return hakejax.fit(pond(tmp_path_factory.mktemp("pond"), {}, model=model))


def test_numbers_and_fishing_at_age_give_the_biomass_the_catch_and_the_next_year(fitted):
    table, series = fitted.tables["at_age"].set_index(["year", "age"]), fitted.tables["series"]
    numbers, fishing = (table[name].unstack().to_numpy() for name in ("numbers", "fishing"))
    np.testing.assert_allclose(numbers @ (WEIGHT * MATURITY), series["ssb"])
    np.testing.assert_allclose((numbers * np.exp(-M / 2) * fishing)[:-1] @ WEIGHT, 50)
    np.testing.assert_allclose(numbers[1:, 3], (numbers * np.exp(-M) * (1 - fishing))[:-1, 2])
    np.testing.assert_allclose(series["fbar"], series["fishing"] * 2.5 / 3)
    np.testing.assert_allclose(series["fbar_sd"], series["fishing_sd"] * 2.5 / 3, rtol=1e-5)
    assert np.isnan(fishing[-1]).all()  # no catch is known for that year


def test_the_yield_curve_is_that_of_beverton_and_holt(fitted):
    def per_recruit(fishing):
        survival = np.exp(-M) * (1 - fishing * SELECTIVITY)
        numbers = np.append(1, survival[:-1].cumprod()) / np.append(np.ones(4), 1 - survival[-1])
        return numbers @ (WEIGHT * MATURITY), fishing * np.exp(-M / 2) * numbers @ (SELECTIVITY * WEIGHT)

    curve, estimates = fitted.tables["yield_curve"], fitted.tables["estimates"].set_index("name")["value"]
    (ssb, catch), unfished = np.transpose([per_recruit(fishing) for fishing in curve["fishing"]]), per_recruit(0)[0]
    recruits = np.maximum(estimates["K"] / unfished * (4 * H - (1 - H) * unfished / ssb) / (5 * H - 1), 0)
    np.testing.assert_allclose(curve[["ssb", "yield"]].T, [recruits * ssb, recruits * catch], atol=1e-6)
    assert curve["yield"].max() == pytest.approx(estimates["msy"])
    assert estimates["fbar_msy"] == pytest.approx(estimates["f_msy"] * 2.5 / 3)
    kobe = fitted.tables["kobe"]
    np.testing.assert_allclose(kobe["ssb_over_ssb_msy"], fitted.tables["series"]["ssb"][:-1] / estimates["ssb_msy"])
    assert kobe["f_over_f_msy"].iloc[-1] == pytest.approx(estimates["f_over_f_msy"])


def test_the_report_draws_them(fitted):
    page = Page(render(fitted))
    assert {"Kobe plot", "Yield curve", "Mean F", "Numbers at age", "Fishing at age"} <= set(page.plots)
    assert "mean over ages 1-3" in page.text


def test_the_yield_curve_of_foxs_model():
    result = hakejax.fit("west_coast_2002")
    fishing, best = result.tables["yield_curve"]["fishing"], result.values
    np.testing.assert_allclose(
        result.tables["yield_curve"]["yield"], fishing * best["K"] * np.exp(-fishing / best["r"])
    )


def test_mean_f_needs_ages_that_the_model_has(tmp_path):
    with pytest.raises(hakejax.InputError, match=r"fbar_ages.*outside the ages 0-4"):
        hakejax.check(pond(tmp_path, {}, model={"fbar_ages": [2, 5]}))


@pytest.mark.long
def test_deviations_have_the_errors_of_their_parameters_and_samples_are_drawn_by_year():
    result = hakejax.fit("west_coast")
    fit = result.data["fit"]
    errors = fit["deviation_sd"].squeeze().dropna("year")
    spread = fit["parameter_spread"].sel(parameter=[f"deviation.{year}" for year in errors["year"].values])
    np.testing.assert_allclose(errors, np.linalg.norm(spread, axis=1), rtol=1e-4)
    samples = result.tables["compositions"].groupby(["source", "year"])[["observed", "expected"]].sum()
    np.testing.assert_allclose(samples, 1)
    assert {"1978", "1999"} <= set(Page(render(result)).labels)


def test_prior_densities_are_cut_off_at_the_bounds_and_integrate_to_one(tmp_path):
    steepness = {"lower": 0.3, "upper": 0.9, "prior": {"distribution": "normal", "mean": 0.8, "sd": 0.2}}
    inputs = read_model(
        pond(
            tmp_path,
            {},
            model={
                "stock": {"K": {"lower": 100, "upper": 1e5, "prior": {"distribution": "log_uniform"}}, "h": steepness}
            },
        )
    )
    parameters = sampled_parameters(inputs.parameters, build_model(inputs))
    draws = np.array([parameters.vector({"K": size, "h": h}) for size, h in ((900, 0.6), (1100, 0.89))])
    found = prior_densities(parameters, draws)
    size, h = found.sel(parameter="K"), found.sel(parameter="h")
    np.testing.assert_allclose(size["density"], stats.loguniform(100, 1e5).pdf(size["value"]), rtol=1e-4)
    np.testing.assert_allclose(h["density"], stats.truncnorm(-2.5, 0.5, 0.8, 0.2).pdf(h["value"]), rtol=1e-4)
    assert h["value"].max() == 0.9
