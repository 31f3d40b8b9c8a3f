"""The parts around a rule, by hand. The previous TAC is 100, and the advice is for 2010."""

import pytest
from procedures.toy import advise, ending

import hakejax

BASE = {"base": [2000, 2004]}
CHANGES = {"max_increase": 0.2, "max_decrease": 0.05}


@pytest.mark.parametrize(
    ("wanted", "limits", "expected", "bound_by"),
    [
        (140, {"smoothing": 0.75}, 110, []),
        (110, CHANGES, 110, []),
        (120, CHANGES, 120, []),
        (130, CHANGES, 120, ["max_increase"]),
        (95, CHANGES, 95, []),
        (50, CHANGES, 95, ["max_decrease"]),
        (130, CHANGES | {"smoothing": 0.5}, 115, []),
        (50, {"no_decrease_before": 2011}, 100, ["max_decrease"]),
        (50, {"no_decrease_before": 2010}, 50, []),
        (104.5, {"round_to": 1}, 105, []),
        (104.5, {"round_to": 10}, 100, []),
        (50, {"floor": 60, "cap": 90}, 60, ["floor"]),
        (70, {"floor": 60, "cap": 90}, 70, []),
        (50, CHANGES | {"cap": 90}, 90, ["max_decrease", "cap"]),
        (50, {"minimum": {"2010": 70}}, 70, ["minimum"]),
        (80, {"minimum": {"2010": 70}}, 80, []),
        (50, {"minimum": {"2011": 70}}, 50, []),
        (130, CHANGES | {"fixed": {"2010": 33}}, 33, ["max_increase", "fixed"]),
        (110, CHANGES | {"fixed": {"2009": 33}}, 110, []),
    ],
)
def test_limits(tmp_path, wanted, limits, expected, bound_by):
    summary = advise(tmp_path, {"rule": "constant", "catch": wanted} | limits).summary
    assert (summary["tac"], summary["bound_by"]) == (pytest.approx(expected, rel=1e-12), bound_by)


SLIDING = {"rule": "level", "gain": 1, "threshold": 0, "series": {"a": BASE}, "max_decrease": 0.05}
SLIDE = {"step": "level", "thresholds": [0.6, 0.8], "most": 0.25}


@pytest.mark.parametrize(("level", "expected"), [(0.9, 95), (0.8, 95), (0.75, 90), (0.6, 75), (0.1, 75)])
def test_the_largest_decrease_slides_with_the_level(tmp_path, level, expected):
    result = advise(tmp_path, SLIDING | {"sliding_decrease": SLIDE}, a=ending(level, level, level))
    assert result.summary["tac"] == pytest.approx(expected, rel=1e-12)


def test_a_slide_on_an_unknown_step_is_refused(tmp_path):
    with pytest.raises(hakejax.InputError, match=r"no step 'levl'.*level"):
        advise(tmp_path, SLIDING | {"sliding_decrease": SLIDE | {"step": "levl"}})


@pytest.mark.parametrize(("level", "cut"), [(1, 0), (0.9, 0), (0.85, 0.0125), (0.7, 0.05), (0.2, 0.05), (None, 0)])
def test_the_limit_rule_cuts_beyond_the_largest_decrease(tmp_path, level, cut):
    limit_rule = {"series": {"a": BASE}, "thresholds": [0.7, 0.9], "reduction": 0.05}
    procedure = {"rule": "constant", "catch": 0, "max_decrease": 0.1, "limit_rule": limit_rule}
    result = advise(tmp_path, procedure, a=ending(level, level, level))
    assert result.summary["tac"] == pytest.approx(90 * (1 - cut), rel=1e-12)
