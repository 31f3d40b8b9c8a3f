"""Fits of imported assessments against SAM 0.12's own."""

import json

import numpy as np
import pandas as pd
import pytest
from state_space.sam_folders import write_folder

import hakejax

IN_CI = ("nscod_own",)
OTHERS = ("coastal_cod_default", "coastal_cod_own", "nscod_ar_missing", "nscod_constant_r", "nscod_default")
OTHERS += ("nscod_us", "nscod_weights", "nsher_bevholt", "nsher_default", "nsher_own", "nsher_ricker")
# SAM's -lnL for the files of `sam_folders.py`, and its log spawning biomass in 2025 with that log's standard error.
SYNTHETIC = {"two_fleets": (290.18936, 10.85049, 0.13146), "linked": (224.02666, 11.25300, 0.18766)}


def imported(outside, case, folder):
    hakejax.import_project("sam", outside / "sam" / case / "input", folder)
    if case == "nscod_weights":  # SAM's run had these from its script
        early = pd.DataFrame({"year": range(1963, 1980)} | dict.fromkeys(range(1, 7), 0.25))
        early.to_csv(folder / "weights.csv", index=False)
        model = folder / "model.toml"
        model.write_text(model.read_text().replace("[fleets.fishery]", '[fleets.fishery]\nweights = "weights.csv"'))
    return folder


@pytest.mark.parametrize(
    "case",
    [pytest.param(case, marks=pytest.mark.long if case in IN_CI else pytest.mark.slow) for case in (*IN_CI, *OTHERS)],
)
def test_the_fit_is_sams(case, outside, tmp_path):
    result, theirs = hakejax.fit(imported(outside, case, tmp_path)), pd.read_csv(outside / "sam" / case / "summary.csv")
    series, nll = result.tables["series"], json.loads((outside / "sam" / case / "result.json").read_text())["nll"]
    assert result.ok and series["year"].tolist() == theirs["year"].tolist()
    gaps = {"nll": abs(result.summary["nll"] - nll), "series": 0.0, "sd": 0.0}
    for ours, name in (("ssb", "ssb"), ("fbar", "fbar"), ("recruits", "recruitment")):
        sd_of_log = np.log(theirs[f"{name}_high"] / theirs[name]) / 2
        gaps["series"] = np.max([gaps["series"], *np.abs(series[ours] / theirs[name] - 1)])
        gaps["sd"] = np.max([gaps["sd"], *np.abs(series[f"{ours}_sd"] / series[ours] / sd_of_log - 1)])
    print(case, {name: f"{gap:.1e}" for name, gap in gaps.items()}, result.summary["evaluations"])
    assert gaps["nll"] < 0.001 and gaps["series"] < 0.001 and gaps["sd"] < 0.02


@pytest.fixture(scope="module")
def cod(outside, tmp_path_factory):
    folder = imported(outside, "nscod_own", tmp_path_factory.mktemp("cod"))
    found = hakejax.diagnose(folder, jitters=0, simulations=0, profiles=[])
    theirs = pd.read_csv(outside / "sam" / "nscod_own" / "osa_residuals.csv")
    theirs["source"] = np.array(["fishery", "ibts_q1_gam", "ibts_q3_gam"])[theirs["fleet"] - 1]
    both = found.tables["one_step"].merge(theirs, on=["source", "year", "age"], validate="1:1")
    assert len(both) == len(theirs)
    return found, both.assign(gap=np.abs(both["residual_x"] - both["residual_y"]))


@pytest.mark.long
def test_north_sea_cods_peels_are_sams(cod, outside):
    peels = pd.read_csv(outside / "sam" / "nscod_own" / "retro.csv")
    assert np.allclose(cod[0].data["retrospective"]["nll"], peels.groupby("peel")["nll"].first(), atol=0.001)
    rho = cod[0].summary["retrospective"]["mohn_rho"]
    assert [rho[name] for name in ("recruits", "ssb", "fbar")] == pytest.approx(
        [-0.07545, -0.01443, 0.10911], abs=0.002
    )


@pytest.mark.long
def test_north_sea_cods_residuals_are_sams_after_the_first_three_years(cod):
    assert (cod[1].query("year > 1965")["gap"] < 0.01).all()


@pytest.mark.long
@pytest.mark.xfail(strict=True, reason="With so few data the states have several modes, and SAM's -lnL is the higher.")
def test_north_sea_cods_residuals_are_sams_in_the_first_three_years(cod):
    assert (cod[1].query("year <= 1965")["gap"] < 0.01).all()


@pytest.mark.slow
@pytest.mark.parametrize("case", SYNTHETIC)
def test_options_that_the_published_cases_lack(case, tmp_path):
    hakejax.import_project("sam", write_folder(tmp_path / "sam", case), tmp_path / "project")
    result = hakejax.fit(tmp_path / "project")
    ssb, error = result.tables["series"][["ssb", "ssb_sd"]].iloc[-1]
    assert result.ok and (result.summary["nll"], np.log(ssb), error / ssb) == pytest.approx(SYNTHETIC[case], abs=0.001)
