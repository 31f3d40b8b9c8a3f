import numpy as np
import pytest
from forecast.alike import CATCHES, NOW, PAST_F, K, M, R, alike, biomass_after, catch_at, options_of
from scipy.optimize import brentq, minimize_scalar
from scipy.stats import norm

import hakejax

OPTIONS = {
    "catch": {"catch": 150},
    "by_fleet": {"catch": {"trawl": 30, "line": 120}},
    "f": {"fishing": 0.35},
    "half": {"fishing": "0.5 recent"},
    "cut": {"tac_change": -0.15},
    "rebuild": {"ssb": "0.8 K", "by": 2014},
    "down": {"ssb": 500},
    "steady": {"ssb": "current"},
    "ices": {"rule": {"fishing": 0.3, "trigger": 900}},
    "above_trigger": {"rule": {"fishing": 0.3, "trigger": 500}},
    "forty_ten": {"rule": {"fishing": 0.3, "trigger": "0.8 K", "cutoff": "0.2 K", "ramp": "catch"}},
    "too_high": {"ssb": "0.99 K"},
    "too_low": {"ssb": 100},
    "too_much": {"catch": 900},
}


def fishing_for(catch, biomass=NOW):
    return brentq(lambda fishing: catch_at(biomass, fishing) - catch, 0, 5)


@pytest.fixture(scope="module")
def plain():
    return hakejax.forecast(alike(), options=OPTIONS, uncertainty="none", previous_tac=100, matrix=[0, 150])


@pytest.mark.parametrize(
    ("option", "fishing"),
    [
        ("zero", 0),
        ("last_catch", fishing_for(CATCHES[-1])),
        ("status_quo", PAST_F),
        ("catch", fishing_for(150)),
        ("by_fleet", fishing_for(150)),
        ("f", 0.35),
        ("half", PAST_F / 2),
        ("cut", fishing_for(85)),
        ("down", np.log(NOW / (500 - R)) - M),
        ("steady", np.log(NOW / (NOW - R)) - M),
        ("ices", 0.3 * NOW / 900),
        ("above_trigger", 0.3),
        ("forty_ten", 0.3 * (NOW - 200) / 600 * 800 / NOW),
    ],
)
def test_each_option_has_its_closed_form(plain, option, fishing):
    row = options_of(plain)[option]
    assert plain.summary["year"] == 2010 and row["reached"]
    assert [row["fishing"], row["catch"]] == pytest.approx([fishing, catch_at(NOW, fishing)], rel=1e-7)
    assert row["ssb_after"] == pytest.approx(biomass_after(NOW, fishing), rel=1e-7)


def test_an_f_is_kept_up_and_a_later_target_is_met_by_a_constant_catch(plain):
    course = plain.data["options"].sel(quantile=0.5, stock="stock")
    assert course["ssb"].sel(option="f").values == pytest.approx(biomass_after(NOW, 0.35, np.arange(11)))
    biomass, catch = NOW, options_of(plain)["rebuild"]["catch"]
    for _ in range(4):
        biomass = biomass_after(biomass, fishing_for(catch, biomass))
    assert biomass == pytest.approx(0.8 * K)


def test_catches_go_to_the_fleets(plain):
    assert options_of(plain)["catch"]["fleets"] == pytest.approx({"trawl": 112.5, "line": 37.5})
    assert options_of(plain)["by_fleet"]["fleets"] == pytest.approx({"trawl": 30, "line": 120})


def test_a_target_out_of_reach_is_named(plain):
    rows = options_of(plain)
    assert {name for name, row in rows.items() if not row["reached"]} == {"too_high", "too_low", "too_much"}
    assert rows["too_high"]["catch"] == 0
    assert rows["too_much"]["catch"] == pytest.approx(catch_at(NOW, np.log(10)))  # the closed loop's limit
    assert all(f"'{name}' cannot be met" in " ".join(plain.warnings) for name in ("too_high", "too_low", "too_much"))


def test_the_default_limit_is_stated(plain):
    assert "20% of the unfished biomass (the default" in plain.summary["limit"]
    assert plain.summary["status"]["stock"]["limit"] == pytest.approx(0.2 * K)


def test_an_intermediate_year_comes_first_and_gives_the_previous_tac():
    result = hakejax.forecast(alike(), intermediate=200, options={"cut": {"tac_change": -0.1}}, uncertainty="none")
    biomass, rows = biomass_after(NOW, fishing_for(200)), options_of(result)
    assert result.summary["year"] == 2011
    assert rows["status_quo"]["catch"] == pytest.approx(catch_at(biomass, PAST_F))
    assert rows["cut"]["catch"] == pytest.approx(180)


def test_f_msy_is_the_peak_of_the_yield_curve():
    def equilibrium_yield(fishing, h=0.6):
        spawners_each = 1 / (1 - np.exp(-M - fishing))
        return catch_at(K * (4 * h * spawners_each * R / K - (1 - h)) / (5 * h - 1), fishing)

    best = minimize_scalar(lambda fishing: -equilibrium_yield(fishing), bounds=(0, 2), options={"xatol": 1e-9})
    result = hakejax.forecast(alike(h=0.6), uncertainty="none")
    assert options_of(result)["f_msy"]["fishing"] == pytest.approx(best.x, rel=1e-5)
    assert options_of(result)["f_msy"]["p_above_f_msy"] == 0
    assert result.summary["reference_points"][0]["yield"] == pytest.approx(-best.fun)


def test_pooled_models_count_by_their_weights():
    fits = [hakejax.fit(alike(), variant=variant) for variant in (None, "larger")]
    result = hakejax.forecast(alike(), saved=fits, weights=[1, 3], limit=1000, uncertainty="none")
    assert options_of(result)["zero"]["p_below_limit"] == pytest.approx(0.25)
    assert [model["name"] for model in result.summary["models"]] == ["base", "larger"]


@pytest.fixture(scope="module")
def noisy():

    options = {"safe": {"risk": 0.1}, "catch": 150}
    return hakejax.forecast(alike(), options=options, uncertainty="process", limit=500, matrix=[150], replicates=4000)


def chance_below(limit, fishing_of):
    """Of next year's biomass. This year's and next year's recruits are lognormal, with a mean of R."""
    recruits = R * np.exp(0.5 * norm.ppf((np.arange(400) + 0.5) / 400) - 0.5**2 / 2)
    survivors = np.array([now * np.exp(-M - fishing_of(now)) for now in NOW - R + recruits])
    return norm.cdf((np.log(np.maximum(limit - survivors, 1e-9) / R) + 0.5**2 / 2) / 0.5).mean()


def test_risks_are_those_of_lognormal_recruitment(noisy):
    rows = options_of(noisy)
    assert rows["status_quo"]["p_below_limit"] == pytest.approx(chance_below(500, lambda _: PAST_F), abs=0.02)
    assert rows["catch"]["p_below_limit"] == pytest.approx(
        chance_below(500, lambda now: fishing_for(150, now)), abs=0.02
    )
    assert rows["safe"]["p_below_limit"] == pytest.approx(0.1, abs=1 / 4000)
    assert chance_below(500, lambda now: fishing_for(rows["safe"]["catch"], now)) == pytest.approx(0.1, abs=0.015)


def test_the_strategy_matrix_has_the_chances_of_the_same_catch(noisy):
    matrix, option = noisy.data["matrix"].sel(catch=150), noisy.data["options"].sel(option="catch")
    assert matrix["p_ssb_above_msy"].values == pytest.approx(1 - option["p_below_ssb_msy"].values)
    assert matrix["p_f_within_msy"].values == pytest.approx(1 - option["p_above_f_msy"].values)
    assert (matrix["p_both"] <= np.minimum(matrix["p_f_within_msy"], matrix["p_ssb_above_msy"])).all()
