"""Catch with error: in one year's fishing, and through the fit, the bootstrap, the posterior and the closed loop."""

import jax
import numpy as np
import pytest
from models import noisy_catch
from numpyro.infer.util import log_density
from pytest import approx

import hakejax
from hakejax.diagnostics.hindcast import _predicted
from hakejax.diagnostics.retrospective import fit_peels
from hakejax.inference.bootstrap import simulated_model
from hakejax.inference.fit import fit_model
from hakejax.inputs.model.arrays import CatchErrors
from hakejax.inputs.model.read import read_model
from hakejax.kernels.dynamics import Rules, Year
from hakejax.kernels.given_fishing import GivenFishing, harvest_with
from hakejax.models.likelihoods.catches import catch_terms


@pytest.mark.parametrize("baranov", [False, True])
def test_one_fleet_has_its_f_while_another_takes_its_catch(baranov):
    numbers, mortality, weight = np.array([100.0, 60, 30]), np.array([0.4, 0.3, 0.2]), np.array([1.0, 2, 3])
    selectivity, fishing = np.array([[0.2, 0.7, 1], [1, 0.5, 0.1]]), np.array([0.3, 0.15])
    deaths = mortality + fishing @ selectivity
    exposed = -np.expm1(-deaths) / deaths if baranov else np.exp(-mortality / 2)
    catch = np.array([[999.0], [fishing[1] * (numbers * exposed * weight) @ selectivity[1]]])
    cells = (values[..., None, None, :] for values in (mortality, np.exp(-mortality / 2), weight, selectivity))
    year = Year(*cells, (selectivity * weight)[:, None, None])
    given = GivenFishing(np.array([[0.3], [0.0]]), np.array([[1.0], [0.0]]), False)
    harvest = jax.jit(harvest_with, static_argnums=0)(Rules(baranov, 0.0, 1), year, numbers[None, None], catch, given)
    assert np.ravel(harvest.fishing) == approx(fishing)
    assert np.ravel(harvest.pressure) == approx(deaths - mortality)


def test_the_likelihood_with_an_offset_is_that_of_stock_synthesis():
    observed, estimated, expected = np.array([[100.0, 1], [1, 0], [80, 0]]).reshape(3, 2, 1, 1)
    errors = CatchErrors(observed, estimated, 0.05, 2 * estimated, 0.1, None)
    assert catch_terms(errors, expected, estimated)["catch"] == approx((np.log(110 / 90) / 0.05) ** 2)


@pytest.mark.parametrize(
    ("error", "message"),
    [({"cv": 0.1, "sd": 0.1}, "either `cv`"), ({"weight": 2.0}, "either `cv`"), ({"cv": 0.0}, "greater than 0")],
)
def test_refusals(error, message):
    with pytest.raises(hakejax.InputError, match=message):
        read_model(noisy_catch.project(error))


def test_only_years_with_a_catch_up_to_a_peel_have_a_parameter():
    names = [name for name in read_model(noisy_catch.project(), until=1993).parameters.table if ".F." in name]
    assert names == ["trawl.F.1991", "trawl.F.1992", "trawl.F.1993"]


@pytest.fixture(scope="module")
def fit():
    return fit_model(read_model(noisy_catch.project()))


@pytest.mark.long
def test_the_fit_recovers_the_truth_within_its_errors(fit):
    assert fit.converged
    for name, truth in (("ssb", noisy_catch.simulate()[1]), ("fleet_fishing", noisy_catch.TRAWL_F)):
        value, sd = (np.reshape(part, (31, -1))[:-1, 0] for part in fit.series[name][1:])
        assert np.abs((value - truth) / sd).max() < 3.5
        assert np.median(sd / value) < 0.25
    assert fit.series["fitted_catch"][1][:, 1] == approx(fit.optimum.inputs.catch[:, 1])


@pytest.mark.long
def test_a_tiny_error_gives_the_fit_and_reference_points_of_exact_catches():
    project = noisy_catch.project({"sd": 0.001})
    nearly, exact = (fit_model(read_model(project, exact_catches=flag)).estimates for flag in (False, True))
    for name in ("K", "ssb", "msy", "f_spr", "fishing"):
        assert nearly[name] == approx(exact[name], rel=2e-3)


@pytest.mark.long
def test_the_bootstrap_redraws_only_the_uncertain_catches(fit):
    comparison = fit.evaluation.comparison
    drawn = np.array([simulated_model(fit.optimum.model, comparison, 0, n).fleets.errors.observed for n in range(40)])
    residuals = np.log(drawn[:, :-1, 0] / comparison.catch[:-1, 0])
    assert (residuals.mean(), residuals.std()) == approx((0, noisy_catch.CATCH_SD), abs=0.012)
    assert np.ptp(drawn[:, :, 1]) == 0


@pytest.mark.long
def test_a_hindcast_takes_the_catches_that_its_peel_did_not_see(fit):
    (peel,), _ = fit_peels(fit.optimum, 1, {})
    unfished = np.exp(peel.comparison.indices.log_expected[0, -1])
    assert _predicted(fit.optimum, peel.optimum)[0, -1] < 0.95 * unfished


@pytest.mark.long
def test_the_posterior_has_the_catch_likelihood_and_is_flat_in_log_f(fit):
    values = fit.optimum.values
    point = {name: value for name, value in values.items() if not name.startswith("deviation")}
    point |= {"deviations": np.array([values[f"deviation.{year}"] for year in noisy_catch.YEARS])}
    model = hakejax.numpyro_model(noisy_catch.project())
    slopes = jax.jit(jax.grad(lambda at: log_density(model, (), {}, at | {"q_noise": np.zeros(1)})[0]))(point)
    for name in ("trawl.F.2005", "R0", "initial_numbers.3"):  # the likelihood is level here, which leaves 1 / x
        assert slopes[name] * values[name] == approx(-1, abs=1e-3)


@pytest.mark.long
def test_the_loop_replays_the_estimated_catches(fit):
    """The survey's last value is still to come, so the loop starts in a year whose catch is past."""
    study = {"projection": {"years": 2, "uncertainty": "none"}, "observations": {"survey": {"lag": 1}}}
    study |= {"procedures": {"closed": {"rule": "constant", "catch": 0}}}
    paths = hakejax.run_mse(noisy_catch.project(study=study), replicates=2).data["trajectories"]
    assert paths["year"][0] == 2020
    assert fit.series["fitted_catch"][1][-2, 0] != approx(fit.optimum.inputs.catch[-2, 0], rel=1e-3)
    assert np.ravel(paths["ssb"].sel(year=2021)) == approx(fit.series["ssb"][1][-1, 0], rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["bootstrap", "sample"])
def test_draws_agree_with_the_fit_and_its_errors(fit, method):
    settings = {"draws": 100} if method == "bootstrap" else {"draws": 400, "warmup": 300, "chains": 2}
    result = getattr(hakejax, method)(noisy_catch.project(), **settings)
    value, sd = fit.estimates["ssb"]
    drawn = result.summary["estimates"]["ssb"]
    print(method, value, sd, drawn, result.warnings)
    assert abs(drawn["median"] - value) < sd
    assert (drawn["p95"] - drawn["p05"]) / 3.29 == approx(sd, rel=0.35)
