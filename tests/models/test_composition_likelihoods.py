"""The likelihoods of compositions against scipy.stats. Ours omit constants, so two fits' difference is compared."""

import numpy as np
import pytest
from scipy import linalg, stats

from hakejax.inputs.model.read import read_model
from hakejax.models.build import build_model

COUNTS = np.array([[12, 20, 5, 3], [0, 14, 9, 2]])
FIRST = np.array([[0.3, 0.4, 0.2, 0.1], [0.1, 0.5, 0.3, 0.1]])
SECOND = np.array([[0.2, 0.6, 0.15, 0.05], [0.25, 0.25, 0.25, 0.25]])
MODEL = """
format = 1
ages = [1, 4]
stock = { M = 0.2, weight = [1, 2, 3, 4], maturity = { age = 2 } }
selectivity.trawl.form = "logistic"
indices.cpue.fleet = "trawl"
[compositions.trawl]
"""


def samples(folder, settings):
    rows = [",".join(map(str, [2001 + row, counts.sum(), *counts])) for row, counts in enumerate(COUNTS)]
    (folder / "ages_trawl.csv").write_text("\n".join(["year,sample_size,1,2,3,4", *rows]))
    (folder / "catch.csv").write_text("year,trawl\n2001,5\n2002,6\n2003,7")
    (folder / "indices.csv").write_text("year,cpue\n2001,3\n2002,2\n2003,1")
    (folder / "model.toml").write_text(MODEL + settings)
    return build_model(read_model(folder)).compositions[0]


def fit_of(group, shares, spread):
    return group.compare(group.gather(1000 * shares[:, None]), np.array([spread]))


def multinomial(counts, shares, _):
    return stats.multinomial.logpmf(counts, counts.sum(), shares)


def dirichlet_multinomial(counts, shares, theta):
    return stats.dirichlet_multinomial.logpmf(counts, theta * counts.sum() * shares, counts.sum())


def logistic_normal(counts, shares, sigma):
    """Orthonormal contrasts of the logs are independent normals. Empty cells are left out."""
    seen = counts > 0
    return stats.norm.logpdf(linalg.helmert(seen.sum()) @ np.log(counts[seen] / shares[seen]), scale=sigma).sum()


def adjusted_lognormal_observed(counts, shares, sigma):
    observed = counts[counts > 0] / counts.sum()
    return stats.norm.logpdf(np.log(observed / shares[counts > 0]), scale=sigma / np.sqrt(observed)).sum()


@pytest.mark.parametrize("density", [multinomial, dirichlet_multinomial, logistic_normal, adjusted_lognormal_observed])
def test_each_likelihood_matches_scipy(tmp_path, density):
    extra = "" if density in (multinomial, dirichlet_multinomial) else 'sigma = "estimate"'
    group = samples(tmp_path, f'likelihood = "{density.__name__}"\n{extra}')
    ours = fit_of(group, FIRST, 0.4).nll - fit_of(group, SECOND, 1.7).nll
    theirs = [density(n, b, 1.7) - density(n, a, 0.4) for n, a, b in zip(COUNTS, FIRST, SECOND, strict=True)]
    np.testing.assert_allclose(ours[:, 0], theirs, rtol=1e-10)


@pytest.mark.parametrize("density", [logistic_normal, adjusted_lognormal_observed])
def test_a_closed_form_sigma_is_the_best(tmp_path, density):
    grid = np.linspace(0.02, 1, 981)
    likelihood = [sum(map(density, COUNTS, FIRST, [sigma] * 2)) for sigma in grid]
    group = samples(tmp_path, f'likelihood = "{density.__name__}"')
    fit = fit_of(group, FIRST, 9.0)
    assert fit.spread[0] == pytest.approx(grid[np.argmax(likelihood)], abs=1e-3)
    assert np.nansum(group.residuals(fit) ** 2) == pytest.approx(5 if density is logistic_normal else 7)


def test_ageing_error_comes_before_the_plus_group(tmp_path):
    error = "age,1,2,3,4\n1,0.9,0.1,0,0\n2,0.2,0.7,0.1,0\n3,0,0.3,0.5,0.2\n4,0,0,0.4,0.6"
    (tmp_path / "error.csv").write_text(error)
    group = samples(tmp_path, 'likelihood = "multinomial"\nageing_error = "error.csv"\nplus = 3')
    as_read = [0.27 + 0.08, 0.03 + 0.28 + 0.06, 0.04 + 0.14 + 0.1, 0]
    np.testing.assert_allclose(fit_of(group, FIRST, 1.0).expected[0, 0], as_read, atol=1e-12)
