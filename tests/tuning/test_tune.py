import tomllib

import numpy as np
import pytest
from models.projects import changed_example
from mse.pond import constant, pond, statistics
from procedures.toy import write_study
from scipy import optimize

import hakejax
from hakejax.inputs.project import EXAMPLES

LEVEL = {"rule": "level", "series": {"survey": {"base": [2000, 2009]}}, "gain": 100, "threshold": 0.2}
QUICK = {"procedure": "tested", "sensitivities": False, "replicates": 4000}


def tuned(folder, procedure, controls, projection=None, statistics=None, **request):
    tune = QUICK | {"controls": controls} | request
    return hakejax.tune(pond(folder, {"tested": procedure}, projection, tune=tune, statistics=statistics or {}))


def test_one_control_hits_a_median_catch_as_bisection_does(tmp_path):
    result = tuned(
        tmp_path, LEVEL, {"gain": [10, 400]}, hit={"statistic": "mean_catch", "value": 120}, replicates=20000
    )

    def excess(gain):
        tested = hakejax.run_mse(pond(tmp_path, {"x": LEVEL | {"gain": gain}}), replicates=20000)
        return statistics(tested).loc[("reference", "x", "mean_catch"), "median"] - 120

    assert result.summary["status"] == "met"
    assert result.summary["held_out"]["mean_catch"] == pytest.approx(120, rel=0.005)
    assert result.summary["held_out"]["mean_catch"] != result.summary["achieved"]["mean_catch"]
    assert result.summary["controls"]["gain"] == pytest.approx(optimize.bisect(excess, 10, 400, xtol=0.1), rel=0.002)


def test_the_known_best_policy_is_found(tmp_path):
    """Most sum of roots of three catches, for a limit on their weighted sum. By Lagrange, each is as 1 / weight²."""
    (tmp_path / "own.py").write_text(
        "import jax.numpy as jnp\n"
        "def benefit(projection): return jnp.sqrt(projection['catch'][:, 0]).sum()\n"
        "def cost(projection): return (projection['catch'][:, 0] * jnp.array([1, 2, 3])).sum()\n"
    )
    result = tuned(
        tmp_path,
        constant({"2010": 20, "2011": 20, "2012": 20}),
        {f"catch.{year}": [1, 150] for year in (2010, 2011, 2012)},
        {"years": 3},
        {name: {"code": f"own.py:{name}"} for name in ("benefit", "cost")},
        maximise="benefit",
        limits=[{"statistic": "cost", "at_most": 198}],
        replicates=64,
    )
    assert result.summary["status"] == "met"
    assert list(result.summary["controls"].values()) == pytest.approx([108, 27, 12], rel=0.02)


def test_a_risk_limit_binds_and_holds_on_fresh_replicates(tmp_path):
    request = {"maximise": "mean_catch", "limits": [{"statistic": "risk", "at_most": 0.1}], "frontier": [0.5, 2]}
    result = tuned(tmp_path, constant(50), {"catch": [0, 400]}, {"risk_depletion": 0.4}, **request)
    summary, frontier = result.summary, result.tables["frontier"].sort_values("factor")
    assert summary["status"] == "met" and 0.07 < summary["held_out"]["risk"] <= 0.1
    assert summary["limits"][0]["slack"] == pytest.approx(0.1 - summary["held_out"]["risk"])
    assert summary["held_out_error"]["risk"] == pytest.approx(np.sqrt(0.09 * 0.91 / 4000), rel=0.1)
    assert frontier["mean_catch"].is_monotonic_increasing and frontier["risk"].is_monotonic_increasing
    again = hakejax.run_mse(pond(tmp_path, {"x": constant(summary["controls"]["catch"])}), replicates=8000)
    lowest = again.data["statistics"]["value"].sel(statistic="lowest_depletion").to_numpy().ravel()
    assert [(half < 0.4).mean() for half in np.split(lowest, 2)] == pytest.approx(
        [summary["achieved"]["risk"], summary["held_out"]["risk"]]
    )


def test_a_control_on_its_bound_is_named(tmp_path):
    request = {"maximise": "mean_catch", "limits": [{"statistic": "risk", "at_most": 0.1}]}
    result = tuned(tmp_path, constant(50), {"catch": [0, 60]}, **request)
    assert (result.summary["status"], result.summary["on_bound"], result.ok) == ("met_on_bound", ["catch"], True)


@pytest.mark.parametrize(
    "request_",
    [
        {"hit": {"statistic": "mean_catch", "value": 5000}},
        {"maximise": "mean_catch", "limits": [{"statistic": "final_depletion", "at_least": 1.5}]},
    ],
)
def test_an_impossible_request_says_so(tmp_path, request_):
    result = tuned(tmp_path, constant(50), {"catch": [0, 400]}, **request_)
    assert (result.summary["status"], result.ok) == ("infeasible", False)
    assert "No setting" in result.warnings[0]


def test_a_control_that_is_not_a_smooth_number_is_refused(tmp_path):
    rule = LEVEL | {"series": {"survey": {"base": [2000, 2009], "years": 3}}}
    with pytest.raises(hakejax.InputError, match=r"tune\.controls\.series\.survey\.years"):
        tuned(tmp_path, rule, {"series.survey.years": [2, 5]}, maximise="mean_catch")


@pytest.mark.long
def test_the_2010_candidate_is_tuned_to_three_catches(tmp_path):
    study, targets = tomllib.loads((EXAMPLES / "south_africa" / "study.toml").read_text()), []
    for catch in (125, 135, 145):
        study["tune"] |= {"hit": {"statistic": "catch_10", "value": catch}, "sensitivities": False}
        summary = hakejax.tune(write_study(changed_example("south_africa", tmp_path), study)).summary
        assert summary["status"] == "met"
        assert summary["held_out"]["catch_10"] == pytest.approx(catch, rel=0.005)
        targets += summary["controls"].values()
    assert targets == sorted(targets, reverse=True)


@pytest.mark.slow
def test_the_namibian_design_meets_its_limits_on_fresh_replicates():
    result = hakejax.tune("namibia")
    assert result.ok and all(limit["slack"] >= 0 for limit in result.summary["limits"])
    catch = result.tables["frontier"].set_index("name")["mean_catch"]
    assert catch["tuned"] > catch["adopted"]
