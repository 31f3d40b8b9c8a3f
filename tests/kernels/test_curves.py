import numpy as np
from numpy.testing import assert_allclose
from scipy import stats

from hakejax.kernels import selectivity
from hakejax.kernels.recruitment import deviation_nll

X = np.array([[2.0, 4.0, 10.0, 16.0]])


def test_a_double_normal_is_one_deviation_down_at_each_width():
    curve = selectivity.double_normal(X, 4.0, 2.0, 6.0)
    assert_allclose(curve, np.exp([[-0.5, 0.0, -0.5, -2.0]]))


def test_a_double_logistic_is_a_half_at_each_midpoint():
    curve = selectivity.double_logistic(X, 2.0, 0.1, 16.0, 0.2)
    assert_allclose(curve, [[0.5, 1.0, 1.0, 0.5]], rtol=1e-6)


def test_the_deviations_penalty_is_that_of_a_stationary_autoregression():
    sigma, rho, years = 0.4, 0.6, np.arange(6)
    deviations = np.random.default_rng(0).normal(size=6)
    density = stats.multivariate_normal(cov=sigma**2 * rho ** np.abs(years[:, None] - years))
    padded, marks = (np.pad(values, 2)[:, None] for values in (deviations, np.ones(6)))
    found = deviation_nll(padded, marks, np.array([sigma]), np.array([rho]))
    assert_allclose(found, density.logpdf(np.zeros(6)) - density.logpdf(deviations))
