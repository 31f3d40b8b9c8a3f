import jax
import numpy as np
import pytest
from forecast.alike import NOW, alike, biomass_after, options_of

import hakejax
from hakejax.kernels.control_rule import ControlRule

RULE = {"fishing": 0.3, "trigger": "0.9 K", "cutoff": 100}


def study(rule=RULE, **tables):
    procedure = {"rule": "age_model", "estimate": ["K"], "hockey_stick": rule}
    projection = {"years": 3, "replicates": 2, "uncertainty": "none", "sigma_r": 0}
    return {
        "projection": projection,
        "observations": {"survey": {"lag": 1}},
        "procedures": {"stick": procedure},
    } | tables


def test_the_ices_rule_and_the_40_10_rule():
    ssb = np.array([0.0, 10, 25, 40, 80])
    assert ControlRule(0.2, 40.0, 0.0)(ssb) == pytest.approx([0, 0.05, 0.125, 0.2, 0.2])
    catch = ControlRule(0.2, 40.0, 10.0, ramps_catch=True)(ssb) * ssb
    assert catch == pytest.approx([0, 0, 4, 8, 16])
    assert jax.grad(lambda trigger: ControlRule(0.2, trigger, 0.0)(20.0))(40.0) == pytest.approx(-0.2 * 20 / 40**2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"msy_multiple": 1}, "give either `msy_multiple` and `exponent`, or a `hockey_stick`"),
        ({"hockey_stick": None}, "give either"),
        ({"hockey_stick": {"trigger": "limit"}}, "has no 'limit'"),
    ],
)
def test_a_procedure_reads_its_model_in_one_way(change, message):
    given = study()
    given["procedures"]["stick"] |= change
    with pytest.raises(hakejax.InputError, match=message):
        hakejax.check(alike(given, K={"start": 900}))


@pytest.mark.long
def test_a_production_models_rule_ramps_its_catch():
    procedure = {"rule": "production_model", "form": "fox", "hockey_stick": {"trigger": "K", "cutoff": "0.1 K"}}
    steps = hakejax.advise(alike(study(procedures={"fox": procedure}))).summary["steps"]
    share = (steps["ssb"] / steps["trigger"] - 0.1) / 0.9
    assert 0 < share < 1
    assert steps["rule_tac"] == pytest.approx(share * steps["full_fishing"] * steps["ssb"])


@pytest.mark.slow
def test_the_loop_fishes_at_the_rules_f_when_the_survey_is_exact():
    def of_fishing(**keys):
        return {"of": "fishing"} | keys

    statistics = {
        "last_f": of_fishing(summary="last"),
        "over_msy": of_fishing(summary="last", relative_to="f_msy"),
        "high": of_fishing(summary="share_above", threshold=0.2095),
    }
    survey = {"selectivity": "trawl", "timing": "begin", "q": 1.0, "sigma": 1e-4}
    project = alike(study(statistics=statistics), top={"indices": {"survey": survey}}, K={"start": 1000})
    biomass, fishing = NOW, []
    for _ in range(3):
        fishing.append(0.3 * (biomass - 100) / 800)
        biomass = biomass_after(biomass, fishing[-1])
    found = {row["statistic"]: row["median"] for row in hakejax.run_mse(project).summary["statistics"]}
    assert found["last_f"] == pytest.approx(fishing[-1], rel=1e-3)
    assert found["over_msy"] == pytest.approx(fishing[-1] / 5, rel=1e-3)  # yield rises with F as far as its limit
    assert found["high"] == pytest.approx(1 / 3) and fishing[0] > 0.2095 > fishing[1]


@pytest.mark.slow
def test_advice_and_a_forecast_solve_for_f_when_fishing_comes_before_spawning():
    project = alike(study(), top={"spawning_time": 0.5}, K={"start": 1000})
    row = options_of(hakejax.forecast(project, uncertainty="none", options={"rule": {"rule": RULE}}))["rule"]
    advice = hakejax.advise(project).summary
    assert row["fishing"] == pytest.approx(0.3 * (row["ssb"] - 100) / (advice["steps"]["trigger"] - 100), rel=1e-5)
    assert advice["tac"] == pytest.approx(row["catch"], rel=1e-5)
