"""Each branch of each empirical rule, against arithmetic done by hand. The previous TAC is 100."""

import math

import pytest
from procedures.toy import advise, ending, growing

BASE = {"base": [2000, 2004]}
TREND = {"rule": "trend", "series": {"a": 1}, "years": 5, "gain": 1.25, "gain_down": 1.5}


def tac(folder, procedure, **settings):
    result = advise(folder, procedure, **settings)
    assert result.ok
    return pytest.approx(result.summary["tac"], rel=1e-12, abs=1e-12)


@pytest.mark.parametrize(
    ("catch", "expected"),
    [(70, 70), ({"2008": 10, "2012": 50}, 30), ({"2011": 10, "2012": 50}, 10), ({"2001": 10, "2002": 50}, 50)],
)
def test_a_schedule_is_straight_between_its_years_and_level_outside(tmp_path, catch, expected):
    assert tac(tmp_path, {"rule": "constant", "catch": catch}) == expected


def test_the_interim_procedure_follows_the_mean_slope(tmp_path):
    rule = {"rule": "trend", "series": {"a": 1, "b": 1}, "years": 5, "gain": 3}
    assert tac(tmp_path, rule, a=growing(0.05), b=growing(-0.01)) == 106  # 100 (1 + 3 x 0.02)


@pytest.mark.parametrize(
    ("slope", "target", "expected"),
    [
        (0.04, 0, 105),
        (-0.04, 0, 94),
        (0.01, 0.03, 97.5),  # the sign of the slope itself picks the gain
        (0, 0.02, 97.5),  # a flat trend takes the gain for a rise
        (0.04, {"2009": 0.03, "2012": 0}, 102.5),  # the target is 0.02 by 2010
    ],
)
def test_the_trend_candidate(tmp_path, slope, target, expected):
    assert tac(tmp_path, TREND | {"target_trend": target}, a=growing(slope)) == expected


def test_the_slope_is_a_regression_over_the_years_that_have_values(tmp_path):
    # Logs of 0, 0.3 and 0.1 at times 0, 1 and 4: about the mean time, products sum to 1/30 and squares to 26/3.
    index = ending(1, math.exp(0.3), None, None, math.exp(0.1))
    assert tac(tmp_path, TREND, a=index) == 100 * (1 + 1.25 * (1 / 30) / (26 / 3))


def test_series_are_weighted_and_one_with_a_single_value_drops_out(tmp_path):
    rule = TREND | {"series": {"a": 3, "b": 1}}
    assert tac(tmp_path, rule, a=growing(0.04), b=growing(0.08)) == 106.25
    assert tac(tmp_path, rule, a=ending(None, None, None, None, 9), b=growing(0.08)) == 110


@pytest.mark.parametrize(("lag", "expected"), [(1, 112.5), (2, 100)])
def test_data_inside_the_lag_are_not_used(tmp_path, lag, expected):
    assert tac(tmp_path, TREND, lag=lag, a=ending(math.exp(0.5))) == expected  # the last point adds 0.5 x 2 / 10


def test_each_stock_starts_from_its_share_of_the_catch_two_years_back(tmp_path):
    rule = {key: value for key, value in TREND.items() if key != "series"}
    rule["stocks"] = {"north": {"series": {"a": 1}}, "south": {"series": {"b": 1}}}
    assert tac(tmp_path, rule, a=growing(0.04), b=growing(-0.04)) == 75 * 1.05 + 25 * 0.94


def test_the_target_candidate_blends_trend_and_target(tmp_path):
    target = {"level": {"b": BASE}, "trend_weight": 0.25, "target_level": 2, "target_catch": 120, "target_gain": 80}
    # The level is 1.5, so the target catch is 120 + 80 (0.75 - 1) = 100.
    assert tac(tmp_path, TREND | target, a=growing(0.04), b=ending(1, 1.5, 2)) == 0.25 * 105 + 0.75 * 100


@pytest.mark.parametrize(("level", "penalty"), [(1.5, 0), (1.1, 0), (0.6, 12 * (1 - math.exp(-1)))])
def test_the_penalty_acts_only_below_its_threshold(tmp_path, level, penalty):
    rule = TREND | {"level": {"b": BASE}, "penalty": {"size": 12, "threshold": 1.1, "width": 0.5}}
    assert tac(tmp_path, rule, a=ending(), b=ending(level, level, level)) == 100 - penalty


def test_old_gear_is_calibrated_before_the_rule_reads_it(tmp_path):
    rule = TREND | {"calibration": {"a": {"until": 2007, "factor": 0.8}}}
    assert tac(tmp_path, rule, a=ending(0.8, 0.8)) == 100


def level_rule(**series):
    return {"rule": "level", "gain": 100, "threshold": 0.2, "series": series}


@pytest.mark.parametrize(
    ("if_missing", "survey", "level"),
    [
        ("down_weight", (2, 2, 2), (1 + 0.5 * 2) / 1.5),
        ("down_weight", (1, None, 3), (1 + 1 / 3 * 2) / (4 / 3)),
        ("down_weight", (None, None, 2), (1 + 1 / 6 * 2) / (7 / 6)),
        ("down_weight", (None, None, None), 1),
        ("average", (None, None, 2), (1 + 0.5 * 2) / 1.5),
        ("drop", (2, None, 2), 1),
    ],
)
def test_omp_2022_and_missing_surveys(tmp_path, if_missing, survey, level):
    rule = level_rule(a=BASE, b=BASE | {"weight": 0.5, "if_missing": if_missing})
    assert tac(tmp_path, rule, a=ending(), b=ending(*survey)) == 100 * (level - 0.2)


def test_a_level_can_be_of_a_sum_of_series(tmp_path):
    a = {year: 3 * value for year, value in ending().items()}
    assert tac(tmp_path, level_rule(**{"a + b": BASE}), a=a, b=ending(3, 3, 3)) == 100 * (6 / 4 - 0.2)


def test_a_level_below_the_threshold_closes_the_fishery(tmp_path):
    assert tac(tmp_path, level_rule(a=BASE), a=ending(0.1, 0.1, 0.1)) == 0


PIECEWISE = {"rule": "piecewise", "thresholds": [0.8, 1.0], "decrease": 0.15, "increase": 0.1}


@pytest.mark.parametrize(("level", "expected"), [(0.5, 85), (0.8, 85), (0.9, 97.5), (1.0, 110), (2, 110)])
def test_the_horse_mackerel_rule(tmp_path, level, expected):
    assert tac(tmp_path, PIECEWISE | {"series": {"a": BASE}}, a=ending(level, level, level)) == expected


@pytest.mark.parametrize(
    ("survey", "expected"), [((0.5, 0.5, 0.5), 100 * (0.85 + 0.25 * 0.625)), ((0.5, None, 0.5), 110)]
)
def test_the_horse_mackerel_rule_turns_to_catch_rates_when_a_survey_is_missed(tmp_path, survey, expected):
    series = {"a": BASE | {"weight": 0.85}, "b": BASE | {"weight": 0.15, "if_missing": "drop"}}
    assert tac(tmp_path, PIECEWISE | {"series": series}, a=ending(), b=ending(*survey)) == expected


@pytest.mark.parametrize(("total", "expected"), [(200, 30), (150, 0)])
def test_the_bycatch_limit_is_what_two_years_have_left(tmp_path, total, expected):
    assert tac(tmp_path, {"rule": "rolling_total", "total": total}) == expected


@pytest.mark.parametrize(
    "rule",
    [
        TREND,
        level_rule(a=BASE),
        PIECEWISE | {"series": {"a": BASE}},
        TREND | {"stocks": {"north": {}, "south": {"series": {"b": 1}}}},
    ],
)
def test_with_no_recent_data_the_tac_stays_and_the_advice_says_so(tmp_path, rule):
    result = advise(tmp_path, rule, a=ending(*[None] * 5), b=growing(0.1))
    assert (result.summary["tac"], result.ok) == (100, False)
    assert "fallback" in result.warnings[0]
