"""How the projection carries on from the fitted fishery: its gear, its split between stocks, and closures."""

import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
from models.projects import by_year, write_project
from mse.pond import TREND, YEARS, constant, futures, pond, statistics

import hakejax

PROJECTS = Path(__file__).parent / "projects"  # made-up stocks
STILL = {"sigma_r": 0, "replicates": 1}


def means(project):
    return statistics(hakejax.run_mse(project))["mean"]


@pytest.mark.long
def test_selectivity_above_one_makes_no_jump_in_the_catch_rate():
    found = means(PROJECTS / "catch_rate_jump")["reference", "same"]
    assert found[["cpue_change", "effort_change", "ssb_change"]].tolist() == pytest.approx([1, 1, 1], abs=1e-3)


@pytest.mark.long
def test_two_identical_fleets_stop_at_nine_tenths_of_the_exploitable_biomass():
    found = means(PROJECTS / "two_fleets_limit")["reference"].unstack()
    assert found.loc[["lower", "higher"], "catch_2021"].tolist() == pytest.approx([4460, 0.9 * 5013], abs=1)
    assert found.loc[["lower", "higher"], "ssb_2022"].tolist() == pytest.approx([1254, 1197], abs=1)


@pytest.mark.long
def test_a_selectivity_period_that_starts_in_the_projection_is_used():
    found = means(PROJECTS / "future_selectivity").xs("final_depletion", level="statistic")
    assert found[["reference", "mesh"]].tolist() == pytest.approx([0.249, 0.422], abs=5e-4)


@pytest.mark.long
def test_stocks_share_the_catch_as_they_did_whatever_their_order(tmp_path):
    shutil.copytree(PROJECTS / "stock_order", tmp_path, dirs_exist_ok=True)
    model = tomllib.loads((tmp_path / "model.toml").read_text())
    write_project(tmp_path, model | {"stocks": dict(reversed(model["stocks"].items()))})
    first, second = (hakejax.run_mse(project, keep=1000) for project in (PROJECTS / "stock_order", tmp_path))
    np.testing.assert_allclose(statistics(first), statistics(second), rtol=1e-8, atol=1e-10)
    catch = first.data["trajectories"]["catch"].sel(year=2021)
    assert 0.8 < catch.sel(stock="a").sum() / catch.sum() < 5 / 6  # it was 5/6, and the rested stock has grown


def test_a_table_by_year_is_followed_into_the_projection_and_its_last_row_stays(tmp_path):
    """Fish weigh double from 2013. With recruitment that ignores the spawners, that doubles an unfished biomass."""
    years, weights = np.arange(2000, 2015), np.array([0.1, 0.3, 0.6, 0.9, 1.2])
    by_year(years, range(5), np.outer(1 + (years >= 2013), weights)).to_csv(tmp_path / "weight.csv", index=False)
    stock = {"recruitment": "mean", "h": None, "weight": "weight.csv"}
    found = futures(tmp_path, {"none": constant(0)}, projection=STILL, model={"stock": stock}, past_catch=1e-9)
    assert found["ssb"].to_numpy() == pytest.approx([1000] * 3 + [2000] * 7)


def test_a_closed_fleet_has_no_catch_rate_and_the_run_says_so(tmp_path):
    on_cpue = TREND | {"series": {"survey": 0, "cpue": 1}}
    procedures = {"pause": on_cpue | {"fixed": {"2011": 0}}, "none": constant(0)}
    result = hakejax.run_mse(pond(tmp_path, procedures))
    found = result.data["trajectories"].squeeze(drop=True)
    assert (found["index"].sel(series="cpue").notnull() == (found["catch"] > 0)).all()
    assert found["index"].sel(series="survey").notnull().all()
    assert result.tables["runs"]["failed"].tolist() == [64, 0]
    assert ["'pause'" in warning for warning in result.warnings if "no catch rate" in warning] == [True]


@pytest.mark.parametrize(
    ("last_catch", "projection", "expected"),
    [
        (0, {}, ["taken to be", "never reopens"]),
        (1, {}, ["far from its neighbours", "taken to be"]),
        (0, {"previous_tac": 50}, []),
    ],
)
def test_a_closure_in_the_last_year_is_pointed_out(tmp_path, last_catch, projection, expected):
    catches = [50] * (len(YEARS) - 1) + [last_catch]
    warnings = hakejax.run_mse(pond(tmp_path, {"trend": TREND}, projection, past_catch=catches)).warnings
    assert len(warnings) == len(expected) and all(map(str.__contains__, warnings, expected))
