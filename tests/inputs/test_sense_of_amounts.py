"""The sense of a forecast's settings, of a control rule's levels, and of the columns that make up a catch."""

import pandas as pd
import pytest
from inputs.clean_project import CLEAN, changed, table

import hakejax
from hakejax.inputs.model.read import read_model
from hakejax.inputs.study.forecast import read_request

CATCH = table("catch")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"previous_tac": 3.5}, "previous_tac: 3.5 is far from the past catches"),
        ({"matrix": [0, 3, 4]}, "matrix: 3 is far from the past catches"),
        ({"limit": "20 K"}, "limit: 20 is unusually large"),
        ({"options": {"a": {"catch": 3.5e6}}}, "options.a: 3.5e+06 is far from the past catches"),
        ({"options": {"a": {"catch": "80 last_catch"}}}, "options.a: 80 is unusually large"),
        ({"options": {"a": {"ssb": 0.4}}}, "a biomass of 0.4"),
        ({"options": {"a": {"rule": {"trigger": 0.4}}}}, "a biomass of 0.4"),
        ({"intermediate": {"fishing": 30}}, "intermediate.fishing: 30 is unusually large"),
    ],
)
def test_an_odd_setting_of_a_forecast_gets_one_warning(keywords, message):
    model = read_model(CLEAN)
    read_request(model, None, keywords)
    [warning] = model.frame.warnings
    assert message in warning


def test_a_forecast_checks_the_projection_table(tmp_path):
    folder = changed(tmp_path, ("study.toml", "years = 20", "sigma_r = 40"))
    with pytest.raises(hakejax.InputError, match="sigma_r: 40 is too large"):
        read_request(read_model(folder), None, {})


@pytest.mark.parametrize(
    ("levels", "message"),
    [
        ('trigger = "40 K"', "trigger: 40 is unusually large"),
        ("trigger = 0.4", "trigger: a biomass of 0.4"),
        ('trigger = "0.4 K", fishing = 30', "fishing: 30 is unusually large"),
    ],
)
def test_an_odd_level_of_a_hockey_stick_gets_one_warning(tmp_path, levels, message):
    rule = f'[procedures.stick]\nrule = "age_model"\nestimate = "K"\nhockey_stick = {{ {levels} }}\n[observations]'
    [warning] = hakejax.check(changed(tmp_path, ("study.toml", "[observations]", rule)))["warnings"]
    assert message in warning


def test_a_covariate_that_projections_do_not_follow_is_pointed_out(tmp_path):
    regime = 'h = 0.75\nregime = { value = 0, covariate = { table = "ocean.csv", column = "warmth" } }'
    ocean = pd.DataFrame({"year": range(2020, 2030), "warmth": 0.5})
    [warning] = hakejax.check(changed(tmp_path, ("model.toml", "h = 0.75", regime), ocean=ocean))["warnings"]
    assert "do not follow the later rows of ocean.csv" in warning


def test_a_production_model_lists_what_it_adds_up_and_doubts_an_unknown_column(tmp_path):
    found = hakejax.check(changed(tmp_path, production=True, catch=CATCH.assign(rainfall=range(700, 850, 10))))
    assert "catch.csv: the catch is the sum of 'trawl' + 'line' + 'rainfall'." in found["notes"]
    [warning] = found["warnings"]
    assert "Nothing in the name of 'rainfall' shows a catch" in warning
    found = hakejax.check(changed(tmp_path, production=True, catch=CATCH.set_axis(["year", "spain", "norway"], axis=1)))
    assert "catch.csv: the catch is the sum of 'spain' + 'norway'." in found["notes"] and not found["warnings"]
