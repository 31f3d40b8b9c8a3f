"""Draws from the Hessian and the bootstrap, against least squares in NumPy. The data are synthetic."""

from dataclasses import replace

import numpy as np
import pytest
from inference.synthetic import production_project, schaefer, schaefer_index
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

from hakejax.errors import InputError
from hakejax.inference.bootstrap import bootstrap_draws
from hakejax.inference.draw_checks import checked
from hakejax.inference.draws import draws_group, draws_in, hessian_draws
from hakejax.inference.fit import fit_model
from hakejax.inference.sampling import corrected
from hakejax.inputs.model.read import read_model

SIGMA = 0.02  # small enough for the model to be nearly linear
INDEX = schaefer_index(SIGMA)


def fit_with(folder, upper=3000.0):
    prior = {"distribution": "normal", "mean": 1000.0, "sd": 1e6}
    production = {"K": {"upper": upper, "prior": prior} | ({"start": 0.99 * upper} if upper < 1350 else {})}
    production["r"] = {"start": 0.5}  # at which the smallest of these stocks can supply the catches
    return fit_model(read_model(production_project(folder, production, {"sigma": SIGMA}, INDEX)))


@pytest.fixture(scope="module")
def least_squares():
    """The best logs of K and r, and their covariance."""

    def residuals(logs):
        return (np.log(INDEX / schaefer(*np.exp(logs[:2]))) - logs[2]) / SIGMA

    best = optimize.least_squares(residuals, np.log([1000.0, 0.4, 0.01]))
    return best.x[:2], np.linalg.inv(best.jac.T @ best.jac)[:2, :2]


def logs_of(fit, draws):
    return np.log(draws.vectors[:, [fit.optimum.inputs.parameters.table[name].positions[0] for name in ("K", "r")]])


@pytest.mark.parametrize(("draw", "count"), [(hessian_draws, 2000), (bootstrap_draws, 300)])
def test_draws_have_the_least_squares_distribution(tmp_path, least_squares, draw, count):
    fit, (best, covariance) = fit_with(tmp_path), least_squares
    draws = draw(fit, count, 0)
    assert len(draws.vectors) == count and not (draws.rejected or draws.problems or draws.cautions or draws.notes)
    standard = np.linalg.solve(np.linalg.cholesky(covariance), (logs_of(fit, draws) - best).T)
    assert_allclose(standard[0].mean(), 0, atol=3.5 / np.sqrt(count))
    assert_allclose(standard[0].std(), 1, atol=3.5 / np.sqrt(2 * count))
    assert_allclose(np.cov(logs_of(fit, draws).T), covariance, rtol=3.5 * np.sqrt(2 / count))
    assert_array_equal(draw(fit, 5, 0).vectors, draws.vectors[:5])
    saved = draws_group(fit.optimum.inputs, fit.optimum.model, draws)
    assert_allclose(draws_in(fit.optimum.inputs, saved).vectors, draws.vectors)


def test_hessian_draws_beyond_a_bound_are_replaced_and_counted(tmp_path, least_squares):
    best, covariance = least_squares
    limit = best[0] + np.sqrt(covariance[0, 0])
    fit = fit_with(tmp_path, float(np.exp(limit)))
    draws = hessian_draws(fit, 2000, 0)
    assert logs_of(fit, draws)[:, 0].max() <= limit
    assert_allclose(draws.rejected / (2000 + draws.rejected), stats.norm.sf(1), atol=0.03)
    assert "were replaced" in draws.cautions[0]


def test_a_parameter_on_a_bound_gets_the_spread_of_its_tail(tmp_path, least_squares):
    best, covariance = least_squares
    sd = np.sqrt(covariance[0, 0])
    fit = fit_with(tmp_path, float(np.exp(best[0] - sd)))
    draws = hessian_draws(fit, 2000, 0)
    assert fit.curvature.on_bound[0] and "on a bound or undetermined: K." in draws.notes[0]
    assert stats.kstest(logs_of(fit, draws)[:, 0], stats.truncnorm(-np.inf, -1, best[0], sd).cdf).statistic < 0.07
    assert_array_equal(hessian_draws(fit, 5, 0).vectors, draws.vectors[:5])


def test_chains_that_cannot_correct_the_draws_say_so(tmp_path, least_squares, monkeypatch):
    fit = fit_with(tmp_path, float(np.exp(least_squares[0][0])) * 0.99)
    monkeypatch.setattr(corrected.Ensemble, "_move", lambda self: 0.8)
    assert fit.converged and any("still disagree" in caution for caution in hessian_draws(fit, 100, 0).cautions)


def test_draws_that_miss_the_fit_are_pointed_out(tmp_path):
    fit = fit_with(tmp_path)
    draws = hessian_draws(fit, 200, 0)
    larger = draws.vectors.copy()
    larger[:, fit.optimum.inputs.parameters.table["K"].positions[0]] *= 1.05
    poor, missed = checked(fit, replace(draws, source="bootstrap", vectors=larger)).cautions
    assert "fit the real data badly" in poor and "lie away from the best fit" in missed and "depletion is" in missed


def test_closed_form_parameters_have_the_cvs_of_estimated_ones(tmp_path):
    prior = {"distribution": "normal", "mean": 1000.0, "sd": 1e6}  # for the compilation of the other tests
    closed, estimated = (
        fit_model(read_model(production_project(tmp_path, {"K": {"prior": prior}}, index, schaefer_index(0.2))))
        for index in ({"weight": 0.5}, {"weight": 0.5, "sigma": "estimate", "q": {"start": 0.01}})
    )
    sigma, error = closed.estimates["cpue.sigma"]
    assert error / sigma == pytest.approx(1 / np.sqrt(2 * 0.5 * len(INDEX)), rel=1e-4)
    for name in ("cpue.sigma", "cpue.q"):
        assert_allclose(closed.estimates[name], estimated.estimates[name], rtol=1e-3)


@pytest.mark.long
def test_what_the_data_do_not_determine_gets_the_spread_of_its_prior(tmp_path):
    """A stock far too large for the catches to touch says nothing of its growth rate."""
    steady = np.exp(np.random.default_rng(0).normal(0.0, 0.2, len(INDEX)))
    fit = fit_model(read_model(production_project(tmp_path, {"K": 1e8}, {"sigma": 0.2}, steady)))
    draws, prior = hessian_draws(fit, 1000, 0), stats.truncnorm(*np.log([0.01 / 0.3, 2 / 0.3]), np.log(0.3))
    assert "on a bound or undetermined: r." in draws.notes[0]
    assert stats.kstest(logs_of(fit, draws)[:, 1], prior.cdf).statistic < 0.07


def test_draws_that_cannot_be_corrected_carry_a_warning(tmp_path, least_squares, monkeypatch):
    def refuse(*_):
        raise InputError("no prior will do.")

    fit = fit_with(tmp_path, float(np.exp(least_squares[0][0])) * 0.99)
    monkeypatch.setattr(corrected, "sampled_parameters", refuse)
    [caution] = hessian_draws(fit, 20, 0).cautions
    assert "undetermined: K." in caution and "may therefore understate risk" in caution
