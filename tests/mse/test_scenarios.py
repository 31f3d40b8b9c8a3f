"""Each part of a scenario against the reference case, which has the same random draws."""

import numpy as np
import pytest
from mse.pond import K, constant, futures, pond

import hakejax

SCENARIOS = {
    "no_surveys": {"surveys": "none"},
    "alternate": {"surveys": {"every": 2, "from": 2012}},
    "vessel": {"vessel": {"ratio": 0.8, "sd": 0.22}},
    "miscalibrated": {"vessel": {"ratio": 0.6, "assumed_ratio": 0.8, "sd": 0}},
    "creep": {"creep": 0.02},
    "both": {"like": ["no_surveys", "creep"]},
    "calm": {"sigma_r_change": 0},
    "poor": {"recruitment_change": {"factor": 0.5, "years": [2012, 2013]}},
    "discards": {"unreported_catch": 1.5},
    "sloppy": {"tac_error": 0.05},
    "reluctant": {"reluctant_decrease": True},
}
FALLING = {"2010": 50, "2011": 40, "2012": 30, "2013": 60, "2014": 20}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    procedures = {"steady": constant(50), "more": constant(75)}
    found = futures(tmp_path_factory.mktemp("pond"), procedures, projection={"replicates": 2000}, scenarios=SCENARIOS)
    return lambda scenario, procedure="steady": found.sel(scenario=scenario, procedure=procedure, drop=True)


def against_reference(runs, scenario, series):
    return (runs(scenario)["index"] / runs("reference")["index"]).sel(series=series)


def test_observation_errors_have_the_models_spread(runs):
    logs = np.log(runs("calm")["index"])
    assert (logs - logs.mean("replicate")).std(["replicate", "year"]).to_numpy() == pytest.approx([0.2, 0.1], rel=0.02)


def test_missing_surveys(runs):
    def made(scenario):
        seen = runs(scenario)["index"].notnull().all("replicate")
        assert seen.sel(series="cpue").all()
        return seen["year"][seen.sel(series="survey")].to_numpy().tolist()

    assert made("no_surveys") == made("both") == []
    assert made("alternate") == [2010, 2011, 2013, 2015, 2017, 2019]


def test_a_new_vessel_adds_variance_and_any_error_in_its_calibration(runs):
    np.testing.assert_allclose(against_reference(runs, "miscalibrated", "survey"), 0.75)
    assert np.log(against_reference(runs, "vessel", "survey")).std() == pytest.approx(np.hypot(0.2, 0.22) - 0.2, 0.02)
    np.testing.assert_allclose(against_reference(runs, "vessel", "cpue"), 1)


@pytest.mark.parametrize("scenario", ["creep", "both"])
def test_creep_compounds_in_catch_rates_alone(runs, scenario):
    np.testing.assert_allclose(against_reference(runs, scenario, "cpue")[7], 1.02 ** np.arange(1, 11))
    np.testing.assert_allclose(against_reference(runs, "creep", "survey"), 1)


def test_recruitment_can_be_made_steady_or_poor(runs):
    assert runs("calm")["ssb"].std("replicate").max() < 1e-9
    ratio = runs("poor")["ssb"] / runs("reference")["ssb"]
    np.testing.assert_allclose(ratio.sel(year=slice(None, 2012)), 1)
    assert (ratio.sel(year=2015) < 0.95).all()


def test_unreported_catch_leaves_the_sea_but_not_the_books(runs):
    np.testing.assert_allclose(runs("discards")["ssb"], runs("reference", "more")["ssb"])
    np.testing.assert_allclose(runs("discards")["catch"], 50)


def test_the_tac_errs_uniformly(runs):
    quantiles = np.quantile(runs("sloppy")["catch"], [0, 0.25, 0.5, 1])
    assert quantiles == pytest.approx([47.5, 48.75, 50, 52.5], abs=0.05)


def test_reluctant_managers_cut_only_when_told_twice(tmp_path):
    scenarios = {"reluctant": SCENARIOS["reluctant"]}
    found = futures(tmp_path, {"falling": constant(FALLING)}, scenarios=scenarios).sel(scenario="reluctant")
    assert found["tac"][0, :6].to_numpy().tolist() == [50, 50, 30, 60, 60, 20]


def test_a_change_in_k_builds_up_and_stays(tmp_path):
    scenarios = {"halved": {"K_change": {"factor": 0.5, "years": [2010, 2020]}}}
    projection = {"years": 200, "sigma_r": 0, "replicates": 1, "scenarios": "halved"}
    found = futures(tmp_path, {"none": constant(0)}, projection=projection, scenarios=scenarios)
    assert (found["ssb"] / found["depletion"]).sel(year=[2010, 2014, 2030]).to_numpy() == pytest.approx([K, 800, 500])
    assert found["ssb"][-1] == pytest.approx(K / 2)


def test_a_variant_is_a_scenario(tmp_path):
    model = {"variants": {"larger": {"stock": {"K": 2 * K}}}}
    result = hakejax.run_mse(pond(tmp_path, {"none": constant(0)}, model=model), scenarios=["larger"])
    found = result.data["trajectories"]
    np.testing.assert_allclose(found["ssb"] / found["depletion"], 2 * K)
