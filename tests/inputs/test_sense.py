"""Input that is surely wrong is refused, input that is odd gets a warning, and sound input gets neither."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from inputs.clean_project import CLEAN, changed, table

import hakejax
from hakejax.inputs.model.read import read_model
from hakejax.inputs.neighbours import spikes, steps
from hakejax.inputs.study.user_code import _module

CATCH, INDICES, AGES, WEIGHT, BIO = map(table, ("catch", "indices", "ages_trawl", "weight", "bio"))
TOTAL = CATCH.trawl + CATCH.line
POTS = pd.Series([30, 10, 55, 20, 90, 35, 60, 15, 80, 25, 70, 45, 5, 65, 40])
PROPORTIONS = (AGES.set_index("year") / 200).reset_index()
SHARED = {"year": CATCH.year, "a": 0.9 * TOTAL, "b": 0.1 * TOTAL}


def beside(**columns):
    return CATCH.assign(**columns)


def long(frame):
    return frame.melt("year", var_name="fleet", value_name="catch")


def cell(frame, row, column, value):
    return frame.assign(**{column: frame[column].where(frame.index != row, value)})


EXTRAS = {
    **{name: beside(**{name: TOTAL}) for name in ("Grand Total", "All fleets", "Total landings (t)", "Namibia")},
    **{name: beside(**{name: 12000}) for name in ("Effort", "Days at sea", "Agreed TAC", "Price (EUR/kg)", "Quota")},
    **{name: beside(**{name: 40}) for name in ("nb_boats", "ICES advice", "Landed value", "Catch per day")},
    "a total rounded to tens": beside(hake=TOTAL.round(-1)),
    "TAC with gaps": beside(TAC=[np.nan] * 5 + [5000] * 10),
    "CPUE": beside(trawl_cpue=INDICES.cpue),
    "hours": beside(**{"Trawling (h)": 800}),
    "share": beside(**{"% trawl": 100 * CATCH.trawl / TOTAL}),
    "a total first": beside(hake=TOTAL)[["year", "hake", "trawl", "line"]],
    "a rounded total": beside(trawl=CATCH.trawl + 0.4, line=CATCH.line - 0.4, hake=TOTAL),
    "subtotals": beside(line=CATCH.line - POTS, pots=POTS, inshore=CATCH.line, both=TOTAL),
    "shares and their total": pd.DataFrame(SHARED | {"Grand Total": TOTAL}),
    "long with a total": long(beside(Total=TOTAL)),
    "long with an unnamed total": long(beside(EU=TOTAL)),
    "long with effort": long(beside(effort=[np.nan] + [12000] * 14)),
    "a total of stocks": long(beside(all=TOTAL)).rename(columns={"fleet": "stock"}),
}


@pytest.mark.parametrize("extra", EXTRAS)
def test_what_is_not_a_catch_is_left_out_and_listed(tmp_path, extra):
    folder = changed(tmp_path, production=True, catch=EXTRAS[extra])
    assert read_model(folder).catch.sum() == pytest.approx(TOTAL.sum())
    assert hakejax.check(folder)["ignored"][0].startswith("catch.csv")


@pytest.mark.parametrize(
    "names", ["small_boats non_quota", "trawl_total line_total", "se id", "total_landings discards"]
)
def test_fleets_with_suggestive_names_are_kept(tmp_path, names):
    folder = changed(tmp_path, production=True, catch=CATCH.set_axis(["year", *names.split()], axis=1))
    assert read_model(folder).catch.sum() == TOTAL.sum()
    assert hakejax.check(folder)["warnings"] == []


def model(old, new):
    return [("model.toml", old, new)]


def study(old, new):
    return [("study.toml", old, new)]


def period(year):
    curves = f'[{{ curve = "trawl", until = 2012 }}, {{ curve = "line", from = {year} }}]'
    return model("[indices]", f"[fleets.trawl]\nselectivity = {curves}\n[indices]")


M = 'M = { table = "bio.csv", column = "m" }'
WRONG = {
    "CVs of about 20": {"indices": INDICES.assign(survey_cv=100 * INDICES.survey_cv)},
    "on the log scale": {"indices": INDICES.rename(columns={"survey_cv": "survey_se"})},
    "stock.M reaches 30": {"bio": BIO.assign(m=30)},
    "M: 30 is too large": model(M, "M = 30"),
    "the prior of M: 30": model(M, 'M = { prior = { distribution = "lognormal", median = 30, sd = 0.2 } }'),
    "sigma_r: 40 is too large": model("sigma_r = 0.4", "sigma_r = 40"),
    "q_trend: 2 is too large": model('fleet = "trawl"', 'fleet = "trawl", q_trend = 2'),
    "row 3: '1' is 15 in 2014": {"ages_trawl": cell(PROPORTIONS, 1, "1", 15)},
    "weights of 2020 are about 1000 times": [
        ("weight.csv", "2020,0.1,0.3,0.6,0.9,1.2,1.70", "2020,100,300,600,900,1200,1700")
    ],
    "the year 20020 lies far outside": period(20020),
    "the year 226 lies far outside": study("catch = 3500", "catch = { 2025 = 3500, 226 = 3000 }"),
    "cv: 20 is too large": study("lag = 1", "lag = 1, cv = 20"),
    "row 5: 'grand_total' is 9000": {
        "production": True,
        "catch": cell(beside(**{"Grand Total": TOTAL}), 3, "Grand Total", 9000),
    },
    "row 5: 'hake' is 9000": {"production": True, "catch": cell(beside(hake=TOTAL), 3, "hake", 9000)},
}
ODD = {
    "'survey' is 999 in 2023.*missing value": {"indices": cell(INDICES, 13, "survey", 999)},
    "'survey' is 99999 in 2010": {"indices": cell(INDICES, 0, "survey", 99999)},
    "'cpue' is 13.9 in 2024": {"indices": cell(INDICES, 14, "cpue", 13.9)},
    "'survey' is 9.23 in 2018.*new level": {
        "indices": INDICES.assign(survey=INDICES.survey / np.where(INDICES.year > 2017, 1000, 1))
    },
    "CV of up to 25 in 2011": {"indices": cell(INDICES, 1, "survey_cv", 25)},
    "'survey_sd' looks like a measure of precision": {"indices": INDICES.rename(columns={"survey_cv": "survey_sd"})},
    "'trawl' is 55000 in 2018": {"catch": cell(CATCH, 8, "trawl", 55000)},
    "'trawl' is 75000 in 2016.*Check 2017 too": {"catch": cell(cell(CATCH, 6, "trawl", 75000), 7, "trawl", 65000)},
    "'n' is 99999": {"ages_trawl": cell(AGES.assign(n=200), 2, "n", 99999)},
    "'trawl' is 3.5 in 2024": {"catch": cell(CATCH, 14, "trawl", 3.5)},
    "'line' is 9999 in 2012.*missing value": {"catch": cell(CATCH, 2, "line", 9999)},
    "in 't' and 'kg'": {"catch": CATCH.set_axis(["year", "trawl (t)", "line (kg)"], axis=1)},
    "mass_unit: it is 't', but catch.csv is in 'kg'": {
        "catch": CATCH.set_axis(["year", "trawl (kg)", "line (kg)"], axis=1)
    },
    "'discards' is further catch": {"catch": long(CATCH).assign(discards=5)},
    "'c' is the sum of 'a' . 'b'": {"production": True, "catch": pd.DataFrame(SHARED | {"c": TOTAL})},
    "is 1000 times 'line'": {"production": True, "catch": beside(line=CATCH.line / 1000, other=CATCH.line)},
    "sample of 2014 sums to 1.985": {"ages_trawl": cell(PROPORTIONS, 1, "1", 1.0)},
    "'2' is 2300 in 2014": {"ages_trawl": cell(AGES, 1, "2", 2300)},
    "2023 stands between 2014 and 2018": {"ages_trawl": cell(AGES, 2, "year", 2023)},
    "weight at age 3 is 6 in 2015": {"weight": cell(WEIGHT, 5, "3", 6)},
    "goes from 0.6 at age 3 to 9 at age 4": model('"weight.csv"', "[0.1, 0.3, 0.6, 9, 1.2, 1.6]"),
    "mid_year_weight: these weights are about 1e.03": model(
        "h = ", "mid_year_weight = [100, 300, 600, 900, 1200, 1600]\nh = "
    ),
    "maturity falls from 1 to 0.1 at age 5": {"bio": cell(BIO, 4, "maturity", 0.1)},
    "M is 3 at age 3": {"bio": cell(BIO, 2, "m", 3)},
    "age 35 is far above the plus group": model("midpoint = 4", "midpoint = 35"),
    "the year 2120 lies far outside": period(2120),
    "follow_survey.max_increase: 10 is unusually large": study("gain = 1", "gain = 1\nmax_increase = 10"),
    "recent_catch.catch: 3.5 is far from the past catches": study("catch = 3500", "catch = 3.5"),
    "K_change.factor: 70": study("[observations]", "[scenarios.fall]\nK_change = 70\n[observations]"),
}


def project(folder, change):
    return changed(folder, **change) if isinstance(change, dict) else changed(folder, *change)


@pytest.mark.parametrize("message", WRONG)
def test_what_is_surely_wrong_is_refused(tmp_path, message):
    with pytest.raises(hakejax.InputError, match=message):
        hakejax.check(project(tmp_path, WRONG[message]))


@pytest.mark.parametrize("message", ODD)
def test_what_is_odd_gets_one_warning(tmp_path, message):
    [warning] = hakejax.check(project(tmp_path, ODD[message]))["warnings"]
    assert re.search(message, warning)


@pytest.mark.parametrize(
    "sound", [*hakejax.examples(), CLEAN, Path(__file__).parents[1] / "formats" / "project"], ids=str
)
def test_sound_projects_raise_no_alarm(sound):
    assert hakejax.check(sound)["warnings"] == []


def test_noisy_series_raise_few_alarms():
    generator, years = np.random.default_rng(1), np.arange(30)
    series = [np.exp(generator.normal(0, sd, 30)) for sd in (0.2, 0.4, 0.7, 1.2) for _ in range(250)]
    assert np.mean([bool(spikes(years, values, 5) or steps(years, values, 8)) for values in series]) < 0.005


def test_every_row_and_column_that_is_left_out_is_listed(tmp_path):
    catch = "Landings\n" + beside(status="final").to_csv(index=False) + "# 2025,3000,600\n"
    folder = changed(
        tmp_path,
        ("model.toml", 'fleet = "trawl"', 'fleet = "trawl", years = [2015, 2024]'),
        catch=catch,
        bio=BIO.assign(length=20),
        indices=INDICES.assign(acoustic=5),
    )
    assert sorted(hakejax.check(folder)["ignored"]) == [
        "bio.csv: the column 'length' is ignored.",
        "catch.csv: row 1 is ignored: 'Landings'.",
        "catch.csv: row 18 is ignored: '# 2025, 3000, 600'.",
        "catch.csv: the column 'status' is ignored.",
        "indices.csv: `years` leaves out the data of 'cpue' for 2013-2014.",
        "indices.csv: the model does not use acoustic.",
    ]


def test_advice_repeats_the_warnings_and_says_that_it_runs_code(tmp_path, caplog):
    own = '[procedures.mine]\nrule = "python"\ncode = "rules.py:rule"\nmax_increase = 10\n[observations]'
    folder = changed(tmp_path, *study("[observations]", own), indices=cell(INDICES, 13, "survey", 999))
    (folder / "rules.py").write_text("def rule(observations):\n    return 3500.0\n")
    _module.cache_clear()
    found = hakejax.check(folder)
    assert found["code"] == ["rules.py:rule"] and len(found["warnings"]) == 2 and not caplog.text
    assert hakejax.advise(folder, procedure="mine").warnings[:2] == found["warnings"]
    assert "Running the Python code in rules.py" in caplog.text
