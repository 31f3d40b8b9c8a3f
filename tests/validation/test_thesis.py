"""The examples against Rademeyer (2003), Tables 5.6, 6.7, 7.6 and 8.8."""

import pytest
from models.projects import fitted, values_of

PUBLISHED = {  # K, h, depletion, MSY, -lnL
    "namibia": (3640, 0.318, 0.403, 300, -94.0),
    "west_coast": (973, 0.615, 0.224, 129, -176.7),
    "south_coast_capensis": (170, 1.0, 0.471, 35, -116.6),
    "paradoxus": (841, 0.767, 0.171, 147, -111.2),
}
PUBLISHED_CVS = {"namibia": {"K": 0.16, "msy": 0.25}, "west_coast": {"K": 0.06, "msy": 0.03}}


@pytest.mark.parametrize(
    "example", ["namibia", "west_coast", *(pytest.param(name, marks=pytest.mark.long) for name in list(PUBLISHED)[2:])]
)
def test_the_fit_is_close_to_the_published_one(example):
    fit, (K, h, depletion, msy, nll) = fitted(example), PUBLISHED[example]
    values = values_of(fit)
    assert fit.converged
    assert values["K"] == pytest.approx(K, rel=0.06)
    assert values["h"] == pytest.approx(h, abs=0.06)
    assert values["depletion"] == pytest.approx(depletion, abs=0.025)
    assert fit.optimum.minimum.value == pytest.approx(nll, abs=4)
    if example == "south_coast_capensis":
        assert values["offshore.msy"] == pytest.approx(msy, rel=0.12)
    else:
        assert values["msy"] == pytest.approx(msy, rel=0.05)


@pytest.mark.parametrize("example", PUBLISHED_CVS)
def test_cvs_are_within_a_factor_of_one_and_a_half(example):
    for name, published in PUBLISHED_CVS[example].items():
        value, error = fitted(example).estimates[name]
        assert 1 / 1.5 < error / value / published < 1.5, name


def test_the_west_coast_likelihood_is_that_of_the_same_model_in_tmb():
    assert fitted("west_coast").optimum.minimum.value == pytest.approx(-178.1045, abs=0.01)


@pytest.mark.long
@pytest.mark.parametrize("variant", [None, "ricker", "low_m", "high_m"])
def test_the_two_species_example_converges_with_paradoxus_the_more_depleted(variant):
    fit = fitted("south_africa", variant)
    values = values_of(fit)
    assert fit.converged
    assert fit.evaluation.comparison.penalties["collapse"] == 0
    assert 0.05 < values["paradoxus.depletion"] < values["capensis.depletion"] < 0.6
    assert values["paradoxus.msy"] + values["capensis.msy"] == pytest.approx(147 + 35, rel=0.15)
