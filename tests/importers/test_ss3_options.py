"""Stock Synthesis options that the published models do not use, in a yearly version of the synthetic model."""

import math

import pytest
from importers.imported import Imported, copy_of
from pytest import approx

from hakejax import InputError

DATA, CONTROL = "data.ss", "control.ss"
YEARLY = [
    (DATA, "2 # seasons\n6 6", "1\n12"),
    (DATA, "4 # month of spawning", "1"),
    (DATA, "2001 2 1 20 0.01\n", ""),
    (DATA, "2004 2 1 90", "2004 1 1 90"),
]
CONSTANT, BLOCKED = " 0 0 0 0 0 0 0", " 0 0 0 0 0 1 2"
LOGISTIC = f"15 55 31.234 0 0 0 2{CONSTANT}\n1 20 5.888878 0 0 0 -1{CONSTANT}\n"


def fixed(*values):
    return "".join(f"-2000 1e+31 {value} 0 0 0 -1{CONSTANT}\n" for value in values)


def trawl_selects(setup, lines):
    return [(CONTROL, "1 0 0 0 # selectivity", f"{setup} #"), (CONTROL, LOGISTIC, lines)]


SORTS = trawl_selects("1 1 0 0", LOGISTIC + fixed(25, 2, 999, 0))


@pytest.fixture
def imported(tmp_path):
    def with_changes(*changes, forecast=None):
        source = copy_of("ss3", tmp_path, *YEARLY, *changes)
        if forecast:
            (source / "forecast.ss").write_text(forecast)
        project = Imported("ss3", source, tmp_path / "project")
        assert "cannot be fitted" not in project.notes
        return project

    return with_changes


def test_a_slope_of_1e30_makes_a_natural_spline(imported):
    project = imported(*trawl_selects("27 0 0 3", fixed(0, "1e+30", "1e30", 15, 30, 50, -2, 0, 0)))
    curve = project.model["selectivity"]["trawl_length"]
    assert curve["knots"] == [15, 30, 50] and not {"first_slope", "last_slope"} & set(curve)


def test_automatic_knots_are_quantiles_of_the_samples(imported):
    curve = imported(*trawl_selects("27 0 0 3", fixed(2, *[0] * 8))).model["selectivity"]["trawl_length"]
    # The three samples average 0.95, 1.2 and 0.85 in 3, in the bins at 20, 30 and 40.
    assert curve["knots"] == approx([20, 20 + 10 * (1.5 - 0.95) / 1.2, 30 + 10 * (2.925 - 2.15) / 0.85])
    assert (curve["values"][0]["start"], curve["values"][1], curve["values"][2]["start"]) == (-5, -1, 0)


def test_the_row_that_ends_a_list_may_take_two_lines(imported):
    project = imported((DATA, "-9999 0 0 0 0 0 0 0 0 0 0 0\n3", "-9999 0 0 0 0 0\n0 0 0 0 0 0\n3"))
    assert "survey_ages" in project.model["compositions"]


def test_stray_zeros_do_not_switch_off_the_ages(imported):
    with pytest.raises(InputError, match="should close with 999"):
        imported((DATA, "3 # age bins", "0\n" * 6 + "3"))


def test_flags_that_the_source_ignores_call_for_no_short_lines(imported):
    sigma, extra_sd = "0 2 0.5 0 0 0 -1", "0 1 0.05 0 0 0 -1"
    model = imported(*((CONTROL, line + CONSTANT, line + BLOCKED) for line in (sigma, extra_sd))).model
    assert (model["stock"]["sigma_r"], model["indices"]["survey"]["extra_sd"]) == (0.5, 0.05)


def test_a_survey_with_a_retention_counts_the_retained_fish(imported):
    model = imported(*SORTS, (CONTROL, "0 0 0 0\n0 0 0 0 # and", "15 -1 0 1\n0 0 0 0 # and")).model
    index, ages = (
        model["selectivity"][own["selectivity"]]["of"]
        for own in (model["indices"]["survey"], model["compositions"]["survey_ages"])
    )
    assert (index, ages) == ([*ages, "trawl_retention"], ["trawl_length", "survey_age"])


def test_bins_of_weight_split_the_length_bins_as_in_the_source(imported):
    method = "1\n3\n2\n1\n1e-4\n1\n-0.08 0.27 0.775625\n1 2002 7 3 0 0 20 1 2 3 0 0 0"
    bins = imported((DATA, "0 # size frequencies", method)).table("survey_lengths").columns[-3:]
    # Fish of 20, 30, 40 and 45 cm weigh 0.08, 0.27, 0.64 and 0.91125 kg.
    assert list(map(float, bins)) == approx([20, 30, 42.5])


def test_data_in_one_subseason_share_the_first_month_read(imported):
    model = imported((DATA, "2003 10 3 3 0 1 -1", "2003 8 3 3 0 1 -1")).model
    assert {own["timing"] for own in model["compositions"].values() if own["by"] == "age"} == {0.75}


def test_discards_in_a_year_without_catch_are_not_fitted(imported):
    project = imported(*SORTS, (DATA, "2002 7 1 5 0.3", "2002 7 1 5 0.3\n2003 7 1 5 0.3"))
    assert project.table("trawl_discards").index.tolist() == [2002]


def test_the_mirror_of_an_index_with_no_weight_estimates_its_catchability(imported):
    model = imported(
        (DATA, "2001 10 3 500", "2001 7 1 5 0.2\n2001 10 3 500"),
        (CONTROL, "3 1 0 1 0 0", "1 1 0 0 0 0\n3 2 1 1 0 0"),
        (CONTROL, "-5 5 -0.693147", f"-9 9 -2 0 0 0 1{CONSTANT}\n-5 5 -0.693147"),
        (CONTROL, "5 3 1 0.25 1", "1 1 1 0 1"),
    ).model
    assert model["indices"]["survey"]["q"]["start"] == approx(math.exp(-2))


def test_a_normal_index_has_its_extra_sd_in_its_own_units(imported):
    project = imported((DATA, "3 1 0 0\n2001 10 3 500", "3 1 -1 0\n2001 10 3 0"), (CONTROL, "-0.693147", "1"))
    assert project.model["indices"]["survey"]["extra_sd"] == approx(0.05 / 435)
    assert "in 2001, which have no log" in project.notes


def test_a_lambda_for_a_phase_that_is_never_reached_is_unused(imported):
    model = imported(
        ("starter.ss", "file\n3.30", "file\n0 1 0 0 0 0 1 0 3 3.30"),
        (CONTROL, "1 1 # last phase", "5 1 #"),
        (CONTROL, "5 3 1 0.25 1", "5 3 1 0.25 1\n5 3 5 7 1"),
    ).model
    assert model["compositions"]["survey_ages"]["weight"] == 0.25


def test_the_prior_of_a_retained_proportion_becomes_a_logit_with_it(imported):
    lines = LOGISTIC + fixed(25, 2) + f"0 1 0.5 0.9 1 6 3{CONSTANT}\n" + fixed(0)
    asymptote = imported(*trawl_selects("1 1 0 0", lines)).model["selectivity"]["trawl_retention"]["asymptote"]
    assert (asymptote["start"], asymptote["prior"]["mean"]) == approx((0, math.log(9)))


@pytest.mark.parametrize(("level", "is_noted"), [("0 1", False), ("1 1", False), ("4 1", True)])
def test_a_level_that_the_forecast_sets_for_late_recruits_is_named(imported, level, is_noted):
    forecast = f"1 2 0.4 0.4\n{'0 ' * 10}\n1 1 3 1\n0 0 0 0 0 0 0\n1 0.4 0.1 1\n3 3 {level} 0 2010 0 0 0 0 1 2\n"
    assert ("Recruitment in 2004 follows the curve" in imported(forecast=forecast).notes) == is_noted


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ([(CONTROL, "0 # advanced options", "1\n0 -4 0 1 0 0 0 0 1 0 -5 5 1\n2001 0.7")], "deviations of 2001 are not"),
        ([(CONTROL, "0 # advanced options", "1\n0 -4 0 1 0 0 0 0 1 0 -1 1 0")], "deviations from -1 to 1"),
        ([(CONTROL, "1 1 # last", "1 0 #"), (CONTROL, "0.05 0 0 0 -1", "0.05 0 0 0 2")], "sd_offset = 0"),
        ([(DATA, "3 1 0 0\n2001", "3 34 0 0\n2001"), (CONTROL, "3 1 0 1 0 0", "3 1 1 1 0 0")], "estimate R0 alone"),
        (
            [
                *trawl_selects("24 0 0 0", fixed(30, -2, 4, 4, -999) + f"-999 9 -999 0 0 0 -1{BLOCKED}\n"),
                (CONTROL, "0 # 2D", "-9 9 1 0 0 0 3\n0 #"),
            ],
            "only some years have",
        ),
    ],
)
def test_what_is_not_honoured_is_named(imported, changes, note):
    assert note in imported(*changes).notes
