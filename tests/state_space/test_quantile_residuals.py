"""Quantile residuals of compositions are independent standard normals when the model is right."""

import numpy as np
import pytest
from scipy import stats

from hakejax.models.likelihoods import quantile_residuals

SAMPLES, SHARES = 3000, np.array([0.02, 0.3, 0.4, 0.15, 0.1, 0.03])
EXPECTED, USED = np.tile(SHARES, (SAMPLES, 1)), np.ones((SAMPLES, len(SHARES)), bool)


def assert_standard_normal(residuals):
    assert np.isnan(residuals[:, -1]).all()
    whole = residuals[np.isfinite(residuals[:, :-1]).all(axis=1), :-1]
    assert len(whole) > 0.8 * SAMPLES
    assert stats.kstest(residuals[np.isfinite(residuals)], "norm").pvalue > 0.01
    assert np.abs(np.cov(whole.T) - np.eye(len(SHARES) - 1)).max() < 0.1


@pytest.mark.parametrize("concentration", [None, 40.0])
def test_counts(concentration):
    generator, size = np.random.default_rng(0), np.full(SAMPLES, 80.0)
    chances = EXPECTED if concentration is None else generator.dirichlet(concentration * SHARES, SAMPLES)
    observed = generator.multinomial(80, chances) / 80
    spread = concentration and np.full(SAMPLES, concentration)
    assert_standard_normal(quantile_residuals.of_counts(observed, EXPECTED, size, spread, USED))


def test_lognormal_errors_that_are_scaled_to_sum_to_one():
    variance = 0.1**2 / EXPECTED
    drawn = EXPECTED * np.exp(np.sqrt(variance) * np.random.default_rng(0).standard_normal(EXPECTED.shape))
    assert_standard_normal(quantile_residuals.of_logs(drawn / drawn.sum(axis=1)[:, None], EXPECTED, variance, USED))


def test_too_many_young_fish_give_a_positive_residual_and_unused_cells_none():
    observed, expected = np.array([[0.5, 0.0, 0.3, 0.2]]), np.array([[0.25, 0.25, 0.3, 0.2]])
    residuals = quantile_residuals.of_logs(observed, expected, np.full((1, 4), 0.04), observed > 0)
    assert np.allclose(residuals, [[np.log(2) / np.sqrt(0.04 + 0.02), np.nan, 0, np.nan]], equal_nan=True)
