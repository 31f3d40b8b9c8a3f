import numpy as np
import pandas as pd
import pytest
from validation.south_africa_2008 import write_project

import hakejax

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def project(outside, tmp_path_factory):
    return write_project(outside, tmp_path_factory.mktemp("south_africa_2008"))


@pytest.fixture(scope="module")
def medians(project):
    summary = hakejax.run_mse(project, scenarios=["reference", "creep"]).summary
    assert summary["failed"] == 0
    return pd.DataFrame(summary["statistics"]).set_index(["scenario", "statistic", "procedure"])["median"].sort_index()


def test_paradoxus_is_depleted_and_capensis_is_not(project, outside):
    result = hakejax.fit(project)
    paradoxus, capensis = (
        result.summary["estimates"][f"{stock}.depletion"]["value"] for stock in ("paradoxus", "capensis")
    )
    assert result.ok
    assert 0.10 < paradoxus < 0.25
    assert capensis > 2 * paradoxus
    published = pd.read_csv(outside / "south_africa_2008" / "published_spawning_biomass.csv", index_col="year")
    ours = result.data["fit"]["ssb"].to_pandas().loc[published.index]
    assert (np.log(ours).corrwith(np.log(published)) > 0.9).all()


@pytest.mark.parametrize("family", ["CMPa1", "CMPb1"])
def test_the_tunings_keep_their_published_order(medians, family):
    tunings = [family + tuning for tuning in "cab"]
    assert (np.diff(medians["reference", "catch_10"][tunings]) > 0).all()
    assert (np.diff(medians["reference", "paradoxus_over_msy"][tunings]) < 0).all()


def test_catchability_creep_raises_catches_and_lowers_biomass(medians):
    change = (medians["creep"] - medians["reference"]).drop("no_catch", level="procedure")
    assert (change["catch_10"] > 0).all()
    assert (change["paradoxus_over_msy"] < 0).all()
