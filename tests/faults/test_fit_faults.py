"""Small synthetic stocks on which a fit is easily wrong. The right values are from separate NumPy and SciPy models."""

from pathlib import Path

import numpy as np
import pytest

import hakejax

CASES = Path(__file__).parent / "model"


def depletion_of(case):
    model = hakejax.Model(CASES / case)
    return model.derive(model.start)["depletion_by_year"][:, 0]


def warning_about(result, *words):
    [warning] = [text for text in result.warnings if all(word in text for word in words)]
    return warning


def test_initial_depletion_counts_a_mature_first_age():
    assert depletion_of("initial_depletion")[0] == pytest.approx(0.25, abs=1e-12)


def test_two_fleets_stay_in_equilibrium_with_initial_f():
    np.testing.assert_allclose(depletion_of("initial_f_two_fleets"), 0.4426, atol=1e-4)


def test_replacement_yield_takes_next_years_recruits_from_this_years_spawners():
    result = hakejax.fit(CASES / "replacement_yield_recruits")
    assert result.summary["estimates"]["replacement_yield"]["value"] == pytest.approx(1449.4, abs=0.1)
    assert not result.warnings


@pytest.mark.parametrize(
    ("case", "fix", "change"),
    [("falls", {"deviation.2015": 2.5}, "falls by 8.3%"), ("rises", {"deviation.2020": 3}, "rises by 123.8%")],
)
def test_a_stock_that_no_catch_holds_steady_is_named(case, fix, change):
    """From 14,853 to 13,620 with no catch, and from 8,581 to 19,201 with every selected fish taken."""
    result = hakejax.fit(CASES / "replacement_yield_unreachable" / case, fix=fix)
    assert change in warning_about(result, "replacement_yield")
    assert result.summary["estimates"]["replacement_yield"]["cv"] is None


@pytest.mark.long
def test_reference_points_from_a_year_of_bycatch_are_flagged():
    warning = warning_about(hakejax.fit(CASES / "bycatch_last_year"), "mix of fleets")
    assert float(warning.split(", and ")[-1].split()[0]) == pytest.approx(968.2, rel=2e-3)


@pytest.mark.long
def test_an_initial_f_that_no_stock_could_bear_is_named():
    result = hakejax.fit(CASES / "initial_f_past_crash")
    assert not result.ok
    assert "initial_F" in result.warnings[0] and "`h`" in result.warnings[0]


@pytest.mark.long
def test_recruitments_that_average_far_from_the_curve_are_flagged():
    """The fitted recruitments average 3969 and R0 is 6453, before the first year's is counted."""
    assert "average 0.6" in warning_about(hakejax.fit(CASES / "mean_recruitment"), "sigma_r", "MSY")


@pytest.mark.long
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_stock_that_cannot_replace_itself_has_no_msy():
    result = hakejax.fit(CASES / "negative_bmsy")
    estimates = {name: entry["value"] for name, entry in result.summary["estimates"].items()}
    assert (estimates["msy"], estimates["ssb_msy"], estimates["ssb_over_ssb_msy"]) == (0, 0, None)
    assert "cannot replace itself" in result.warnings[0]


@pytest.mark.parametrize(
    ("case", "last_ssb", "rho"),
    [
        pytest.param("retro_deviations", [5333, 4843, 4966, 5676, 6629], 0.173, marks=pytest.mark.long),
        pytest.param("retro_survey_ahead", [2635, 2828, 3038, 3444, 4028], -0.012, marks=pytest.mark.long),
    ],
)
def test_each_peel_repeats_the_pattern_of_the_data(case, last_ssb, rho):
    result = hakejax.diagnose(CASES / case, jitters=0, simulations=0, profiles=[])
    np.testing.assert_allclose(result.tables["retrospective"].query("quantity == 'ssb'")["peeled"], last_ssb, atol=0.6)
    assert result.summary["mohn_rho"] == pytest.approx(rho, abs=6e-4)
    unseen = 2021 if case == "retro_survey_ahead" else 2020
    assert result.tables["hindcast"]["year"].tolist() == list(range(unseen - 4, unseen + 1))


def test_mohns_rho_leaves_out_a_year_with_no_fishing():
    result = hakejax.diagnose(CASES / "retro_zero_catch", jitters=0, simulations=0, profiles=[])
    peels = result.tables["retrospective"].query("quantity == 'fishing' and last_year != 2018")
    assert result.summary["retrospective"]["mohn_rho"]["fishing"] == pytest.approx(
        (peels.peeled / peels.full - 1).mean()
    )
    assert "2018" in warning_about(result, "Mohn's rho")
