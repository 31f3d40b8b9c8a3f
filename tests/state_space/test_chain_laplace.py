"""The banded algebra against NumPy's dense algebra, and the Laplace approximation against closed forms."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import optimize, stats

from hakejax.inference.optimise import banded
from hakejax.inference.optimise.chain_laplace import marginal
from hakejax.models.chain import Chain, later
from hakejax.runtime.backend import compiled

STEPS = 9


def _algebra(fronts, right):
    factor = banded.factorise(fronts, right.shape[1])
    return factor, banded.solve(factor, right), banded.inverse_fronts(factor)


@pytest.mark.parametrize(("states", "span"), [(3, 2), (2, 4)])
def test_the_banded_algebra_is_that_of_the_whole_matrix(states, span):
    generator, size, front = np.random.default_rng(0), STEPS * states, span * states
    inside = (states * np.arange(STEPS)[:, None] + np.arange(front) < size)[..., None]
    roots = generator.normal(size=(STEPS, front, front + 2)) * inside
    fronts, whole = roots @ roots.transpose(0, 2, 1), np.zeros((size + front, size + front))
    for step, part in enumerate(fronts):
        whole[step * states : step * states + front, step * states : step * states + front] += part
    whole, right = whole[:size, :size], generator.normal(size=(STEPS, states))
    factor, solved, inverse = jax.device_get(compiled(_algebra)(fronts, right))
    covariance = np.linalg.inv(whole)
    assert np.log(factor.pivots).sum() == pytest.approx(np.linalg.slogdet(whole)[1])
    assert np.allclose(solved.ravel(), covariance @ right.ravel())
    assert np.allclose(inverse[2], covariance[2 * states :, 2 * states :][:front, :front])
    identity = np.eye(size).reshape(STEPS, states, size)
    assert np.allclose(banded.solve_columns(factor.rows, identity).reshape(size, size), covariance)
    root = banded.correlated(factor.rows, identity).reshape(size, size)
    assert np.allclose(root @ root.T, covariance)


class Counts(Chain):
    """A log rate that follows its value two steps before, and is seen through Poisson counts."""

    counts: jax.Array
    rho: jax.Array
    sd: jax.Array
    span: int = eqx.field(default=3, static=True)

    def nll(self, window):
        (now,), _, (after,) = window
        errors = jnp.concatenate([now[:2], (after - self.rho * now) * later(jnp.ones(STEPS), 2)]) / self.sd
        process = (errors**2).sum() / 2 + STEPS * jnp.log(self.sd * np.sqrt(2 * np.pi))
        return process + (jnp.exp(now) - self.counts * now).sum()


COUNTS = np.array([0.0, 3, 1, 7, 2, 9, 4, 20, 1])


def _marginal(point, start):
    return marginal(lambda at: Counts(jnp.asarray(COUNTS), at[0], at[1]), point, start, jnp.array(1e-9))


def dense_laplace(point):
    errors = (np.eye(STEPS) - point[0] * np.eye(STEPS, k=-2)) / point[1]
    precision = errors.T @ errors
    mode = optimize.root(lambda x: precision @ x + np.exp(x) - COUNTS, np.log(COUNTS + 1), tol=1e-13).x
    joint = (np.exp(mode) - COUNTS * mode).sum() - stats.multivariate_normal(cov=np.linalg.inv(precision)).logpdf(mode)
    return joint + np.linalg.slogdet((precision + np.diag(np.exp(mode))) / (2 * np.pi))[1] / 2


@pytest.mark.parametrize("start", [0.0, -30.0, 12.0])
def test_the_marginal_and_its_gradient_are_those_of_a_dense_calculation_from_any_start(start):
    point = np.array([0.6, 0.8])
    found = compiled(_marginal)(point, np.full((STEPS, 1), start))
    slopes = [(dense_laplace(point + step) - dense_laplace(point - step)) / 2e-5 for step in 1e-5 * np.eye(2)]
    assert found.value == pytest.approx(dense_laplace(point), abs=1e-9)
    assert np.allclose(found.gradient, slopes, atol=1e-6)


def test_a_density_with_no_mode_is_infinite():
    assert compiled(_marginal)(np.array([0.6, -1.0]), np.zeros((STEPS, 1))).value == np.inf
