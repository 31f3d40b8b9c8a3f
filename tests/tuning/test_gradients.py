"""Derivatives through the whole loop, against differences of it."""

import numpy as np
import pytest
from mse.pond import pond

import hakejax
from hakejax.inputs.study.read import read_study
from hakejax.mse.simulation import Simulation
from hakejax.tuning.problem import Problem

LIMITS = {"smoothing": 0.3, "max_increase": 0.3, "max_decrease": 0.2}
EMPIRICAL = {"rule": "level", "series": {"survey": {"base": [2000, 2009]}}, "gain": 200, "threshold": 0.2} | LIMITS
REFITTING = {"rule": "age_model", "estimate": ["K"], "msy_multiple": 0.7, "exponent": 0.8} | LIMITS


def tune_table(controls, **more):
    limits = [{"statistic": "risk", "at_most": 0.5}, {"statistic": "aav", "mean": True, "at_most": 50}]
    aim = {"statistic": "mean_catch", "mean": True}
    return {"procedure": "tested", "controls": controls, "maximise": aim, "limits": limits} | more


@pytest.mark.parametrize(
    ("procedure", "controls"),
    [
        (EMPIRICAL, {"gain": [0, 400], "threshold": [0, 1], "max_increase": [0, 1]}),
        pytest.param(
            REFITTING, {"msy_multiple": [0, 2], "exponent": [0, 2], "smoothing": [0, 0.9]}, marks=pytest.mark.long
        ),
    ],
    ids=["empirical", "refitting"],
)
def test_gradients_match_finite_differences(tmp_path, procedure, controls):
    model, projection = {"stock": {"K": "estimate"}}, {"risk_depletion": 0.6}
    study = read_study(pond(tmp_path, {"tested": procedure}, projection, model, tune=tune_table(controls)))
    problem = Problem(Simulation(study, ["reference"], 0, None), study.spec.tune, {"reference": 1.0}, 64)
    landscape, step = problem.landscape(), 1e-4

    def smooth(point):
        return landscape.smooth(point, (0, 64), 0.002)[:3]

    differences = [(smooth(problem.start + move) - smooth(problem.start - move))[:, 0] for move in step * np.eye(3)]
    found = smooth(problem.start)
    assert np.abs(found[:, 1:]).min() > 1e-3
    np.testing.assert_allclose(found[:, 1:], np.transpose(differences) / (2 * step), rtol=2e-3)
    np.testing.assert_allclose(found[:, 0], landscape.exact(problem.start).values[:3], rtol=0.01, atol=0.03)


@pytest.mark.long
def test_sensitivities_match_running_the_study_again(tmp_path):
    rule, projection = {"rule": "constant", "catch": 100}, {"replicates": 200, "sigma_r": 0.0}
    tune = {"procedure": "tested", "controls": {"catch": [0, 200]}, "hit": {"statistic": "mean_catch", "value": 100}}

    def depletion(catch=100, **stock):
        project = pond(tmp_path, {"tested": rule | {"catch": catch}}, projection, {"stock": stock})
        return hakejax.run_mse(project).data["statistics"]["value"].sel(statistic="final_depletion").mean().item()

    result = hakejax.tune(pond(tmp_path, {"tested": rule}, projection, tune=tune), replicates=64)
    table = result.tables["sensitivities"].query("statistic == 'final_depletion'").set_index("input")
    for name, value in {"catch": 100, "K": 1000, "h": 0.7, "M": 0.4}.items():
        difference = depletion(**{name: 1.001 * value}) - depletion(**{name: 0.999 * value})
        assert table.loc[name, "derivative"] == pytest.approx(difference / (0.002 * value), rel=1e-3)
    assert table["effect"].abs().is_monotonic_decreasing
