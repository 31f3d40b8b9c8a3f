"""How a forecast is asked for: keywords, a [forecast] table and flags."""

import json
import math

import pytest
from forecast.alike import alike
from typer.testing import CliRunner

import hakejax
from hakejax.cli.commands import app
from hakejax.inputs.model.read import read_model
from hakejax.inputs.study.forecast import read_request


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"options": {"a": {"catch": 1, "fishing": 1}}}, "options.a: give exactly one of"),
        ({"options": {"a": {"fishing": "0.8 fmsy"}}}, "Did you mean 'f_msy'"),
        ({"options": {"a": {"fishing": "1.2.3 f_msy"}}}, "will not do"),
        ({"options": {"a": {"catch": -5}}}, "options.a.catch"),
        ({"options": {"a": {"catch": {"trall": 5}}}}, "Did you mean 'trawl'"),
        ({"options": {"a": {"risk": 5}}}, "less than 1"),
        ({"options": {"a": {"ssb": 500, "by": 2010}}}, "Give a year from 2011"),
        ({"options": {"a": {"rule": {"trigger": 100, "cutoff": 200}}}}, "not below the `trigger`"),
        ({"options": {"zero": 5}}, "Rename yours"),
        ({"advised": "f_may"}, "Did you mean 'f_msy'"),
        ({"year": 2009}, "the catches end in 2009"),
        ({"year": 2013, "intermediate": [1, 2]}, "3 years lie between"),
        ({"year": 2010, "intermediate": 1}, "0 years lie between"),
        ({"biology_years": [1990, 2005]}, "reaches outside 2000-2009"),
        ({"survival_M": "own_year"}, "only a state-space"),
        ({"limit": 0}, "Give a larger one"),
        ({"limits": 3}, "Did you mean 'limit'"),
        ({"weights": [1]}, "one for each of the 0 saved results"),
        ({"uncertainty": "hesian"}, "uncertainty"),
    ],
)
def test_a_bad_request_is_refused_before_any_fit(keywords, message):
    with pytest.raises(hakejax.InputError, match=message):
        hakejax.forecast(alike(), **keywords)


def test_a_study_may_hold_only_a_forecast_whose_keys_keywords_replace():
    project = alike({"forecast": {"limit": "40% K", "years": 3, "options": {"low": 50}}})
    assert hakejax.check(project)["options"][-1] == "low"
    request = read_request(read_model(project), None, {"years": 5, "options": [{"fishing": "0.5 * f_msy"}]})
    assert (request.spec.years, str(request.spec.limit)) == (5, "0.4 K")
    assert list(request.options)[4:] == ["low", "F 0.5 f_msy"]
    with pytest.raises(hakejax.InputError, match="procedures: this key is required"):
        hakejax.run_mse(project)


def test_check_names_the_place_of_a_fault_or_a_doubt():
    with pytest.raises(hakejax.InputError, match=r"study.toml, forecast.recruitment_years"):
        hakejax.check(alike({"forecast": {"recruitment_years": [2005, 2015]}}))
    assert "Write 0.15 for 15%" in hakejax.check(alike({"forecast": {"options": [{"tac_change": 15}]}}))["warnings"][-1]


def test_the_command_on_a_production_model_follows_foxs_equation(tmp_path):
    flags = "--uncertainty none --intermediate 90 --tac-change -10% --fishing 0.1 --rule 40-10 --advised 40-10 --json"
    ran = CliRunner().invoke(app, ["forecast", "west_coast_2002", *flags.split(), "--out", str(tmp_path)])
    assert ran.exit_code == 0, ran.output
    summary, fit = json.loads(ran.stdout), hakejax.load(tmp_path).data["fit"]
    K, r = (float(fit["parameter_value"].sel(parameter=name)) for name in ("K", "r"))
    biomass = summary["intermediate"][0]["ssb"]
    biomass += r * biomass * math.log(K / biomass) - 90
    rows = {row["option"]: row for row in summary["options"]}
    assert summary["year"] == 2004
    assert [rows[name]["catch"] for name in ("TAC -10%", "F 0.1", "f_msy")] == pytest.approx(
        [81, 0.1 * biomass, r * biomass]
    )
    assert {"advice.html", "report.html", "forecast_options.csv"} <= {path.name for path in tmp_path.iterdir()}
    assert "The advised catch for 2004" in (tmp_path / "advice.html").read_text()
