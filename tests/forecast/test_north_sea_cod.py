"""The forecast at recent F against SAM's own, which starts from the survey-only year's F."""

import pandas as pd
import pytest

import hakejax

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def cod(outside, tmp_path_factory):
    folder = tmp_path_factory.mktemp("cod") / "project"
    hakejax.import_project("sam", outside / "sam" / "nscod_own" / "input", folder)
    return folder, hakejax.fit(folder)


@pytest.mark.parametrize(
    ("uncertainty", "file", "tolerance"),
    [("none", "forecast_fsq_deterministic.csv", 0.005), ("hessian", "forecast_fsq_10000.csv", 0.02)],
)
def test_the_forecast_at_recent_f_is_sams(outside, cod, uncertainty, file, tolerance):
    theirs = pd.read_csv(outside / "sam" / "nscod_own" / file)
    result = hakejax.forecast(cod[0], saved=cod[1], uncertainty=uncertainty)
    ours = result.data["options"].sel(option="status_quo", stock="stock", quantile=0.5, year=theirs["year"].tolist())
    for name, column in {"ssb": "ssb", "catch": "catch", "fishing": "fbar"}.items():
        assert ours[name].values == pytest.approx(theirs[f"{column}:median"].to_numpy(), rel=tolerance), name
    assert result.summary["limit"].startswith("the lowest estimated biomass")
    assert 0 < result.summary["options"][2]["discards"] < result.summary["options"][2]["landings"]
