"""Francis and McAllister-Ianelli weights, by hand and on simulated samples of known size."""

import numpy as np
import pytest
from models import noisy_catch
from pytest import approx

import hakejax
from hakejax.inference.saved import saved_fit
from hakejax.inputs.model.read import read_model
from hakejax.models.age.sample_weights import francis, mcallister_ianelli

AGES, SIZES = np.array([1.0, 2, 3]), np.array([50.0, 200, 50])
EXPECTED = np.array([[0.25, 0.5, 0.25]] * 3)  # mean 2, variance 0.5
OBSERVED = np.array([[0.2, 0.5, 0.3], [0.3, 0.5, 0.2], [0.1, 0.5, 0.4]])  # means 2.1, 1.9 and 2.3


def test_francis_by_hand():
    # The standard errors are 0.1, 0.05 and 0.1, so the residuals are 1, -2 and 3, whose variance is 19 / 3.
    assert francis(OBSERVED, EXPECTED, SIZES, AGES) == approx(3 / 19)
    # Pooled, the first two have a mean of 1.94 in 250 fish.
    pooled = -0.06 / np.sqrt(0.5 / 250)
    assert francis(OBSERVED, EXPECTED, SIZES, AGES, np.array([7, 7, 8])) == approx(2 / (3 - pooled) ** 2)
    assert np.isnan(francis(OBSERVED[:1], EXPECTED[:1], SIZES[:1], AGES))


def test_mcallister_ianelli_by_hand():
    # The effective sizes are 0.625 over 0.005, 0.005 and 0.045.
    assert mcallister_ianelli(OBSERVED, EXPECTED, SIZES) == approx(3 / (2 / 125 + 0.072) / 100)


def test_both_find_the_true_size_of_simulated_samples():
    chance = np.random.default_rng(0)
    expected, claimed = chance.dirichlet(np.full(8, 5.0), 4000), np.full(4000, 300.0)
    observed = chance.multinomial(30, expected) / 30
    assert francis(observed, expected, claimed, np.arange(8.0)) == approx(0.1, rel=0.06)
    assert mcallister_ianelli(observed, expected, claimed) == approx(0.1, rel=0.03)


@pytest.mark.parametrize(
    ("samples", "message"),
    [({"likelihood": "logistic_normal"}, "no sample size"), ({"likelihood": "dirichlet_multinomial"}, "theta")],
)
def test_only_a_multinomial_can_be_reweighted(samples, message):
    with pytest.raises(hakejax.InputError, match=f"reweight: .*{message}"):
        read_model(noisy_catch.project(reweight="francis", **samples))


@pytest.mark.long
@pytest.mark.parametrize(("method", "tolerance"), [("francis", 2.0), ("mcallister_ianelli", 1.4)])
def test_reweighting_settles_near_the_true_size(method, tolerance):
    """Thirty years leave Francis's factor a CV of 0.26, and the fit itself uses up some of the residuals."""
    project = noisy_catch.project(size_factor=1.0, reweight=method)
    result = hakejax.fit(project)
    assert result.ok
    for weights in result.summary["composition_weights"].values():
        assert 1 / tolerance < weights["size_factor"] / 0.2 < tolerance
        assert weights[method] == approx(1, abs=0.01)
    again = saved_fit(read_model(project), result)
    assert again.estimates["ssb"][1] == approx(result.data["fit"]["estimate_sd"].sel(quantity="ssb").item(), rel=1e-3)
