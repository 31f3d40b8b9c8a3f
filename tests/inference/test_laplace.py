"""The Laplace approximation, against exact Hessians and synthetic truth."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from inference.synthetic import YEARS, age_project, usual_truth
from numpy.testing import assert_allclose
from scipy import optimize

from hakejax.inference.fit import fit_model
from hakejax.inference.optimise.laplace import Laplace
from hakejax.inference.optimise.search import Surface
from hakejax.inputs.model.read import read_model


def exact_marginal(joint):
    """Laplace's approximation to `joint(outer, random)`, by Newton's method and `jax.hessian`."""
    parts = jax.jit(lambda *both: (*jax.value_and_grad(joint, 1)(*both), jax.hessian(joint, 1)(*both)))

    def marginal(outer, random):
        for _ in range(12):
            value, gradient, hessian = parts(outer, random)
            random = random - np.linalg.solve(hessian, gradient)
        assert np.abs(gradient).max() < 1e-7
        return float(value) + np.linalg.slogdet(hessian)[1] / 2

    return marginal


def overdispersed_counts(counts, point):
    level, log_sd, effects = point[0], point[1], point[2:]
    prior = log_sd + effects**2 / (2 * jnp.exp(2 * log_sd))
    return (jnp.exp(level + effects) - counts * (level + effects) + prior).sum()


def test_the_estimate_and_its_covariance_match_an_exact_calculation():
    random = np.random.default_rng(0)
    counts = random.poisson(np.exp(random.normal(1.0, 0.7, 30))).astype(float)
    marginal = exact_marginal(lambda *both: overdispersed_counts(counts, jnp.concatenate(both)))

    def at(outer):
        return marginal(outer, np.log(counts + 0.5) - outer[0])

    best = optimize.minimize(at, [1.0, -0.5], method="Nelder-Mead", options={"xatol": 1e-6, "fatol": 1e-12})
    laplace = Laplace(Surface(overdispersed_counts, counts, np.ones(32, bool)), np.arange(32) >= 2, np.zeros(32))
    found = laplace.minimise()
    assert found.converged
    assert_allclose([*found.point[:2], found.value], [*best.x, best.fun], atol=1e-4)
    steps = 1e-3 * np.eye(2)
    curvature = [
        [at(best.x + a + b) - at(best.x + a - b) - at(best.x - a + b) + at(best.x - a - b) for a in steps]
        for b in steps
    ]
    assert_allclose(np.linalg.inv(laplace.hessian())[:2, :2], np.linalg.inv(np.array(curvature) / 4e-6), rtol=0.01)


@pytest.mark.long
def test_a_stocks_fit_is_the_minimum_of_the_exact_approximation(tmp_path):
    random = np.random.default_rng(1)
    age_project(tmp_path, usual_truth(random), random, {"h": 0.75})
    fit = fit_model(read_model(tmp_path))
    model, is_deviation = fit.optimum.model, np.array([one.role == "deviation" for one in fit.optimum.free])
    positions = np.array([one.positions[0] for one in fit.optimum.free])

    def joint(outer, deviations):
        vector = jnp.asarray(fit.optimum.vector).at[positions[~is_deviation]].set(outer)
        return model.compare(model.unpack(vector.at[positions[is_deviation]].set(deviations))).nll

    marginal, (outer, start) = (
        exact_marginal(joint),
        (fit.optimum.vector[positions[m]] for m in (~is_deviation, is_deviation)),
    )
    assert fit.converged and len(start) == len(YEARS)
    assert_allclose(fit.optimum.minimum.value, marginal(outer, start), atol=1e-5)
    for step in 1e-4 * np.diag(outer):
        assert abs(marginal(outer + step, start) - marginal(outer - step, start)) / 2e-4 < 0.01


@pytest.mark.long
@pytest.mark.parametrize("sigma_r", [0.3, 0.6])
def test_sigma_r_is_recovered(tmp_path, sigma_r):
    random, found = np.random.default_rng(2), []
    while len(found) < 20:
        if age_project(tmp_path, usual_truth(random, sigma_r), random, {"h": 0.75}) is not None:
            fit = fit_model(read_model(tmp_path))
            assert fit.converged
            found.append(fit.estimates["sigma_r"])
    values, errors = np.transpose(found)
    print(sigma_r, values.mean(), values.std(ddof=1), errors.mean())
    assert_allclose(values.mean(), sigma_r, rtol=0.12)
    assert 0.6 < errors.mean() / values.std(ddof=1) < 1.6
