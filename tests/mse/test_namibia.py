"""The Namibian procedures: refits in the loop, advice, and Table 11.3 of Rademeyer (2003)."""

import dataclasses
import tomllib

import numpy as np
import pandas as pd
import pytest
from models.projects import changed_example, example_document, example_table
from mse.pond import statistics
from procedures.toy import write_study

import hakejax
from hakejax.inputs.project import EXAMPLES
from hakejax.inputs.study.read import read_study
from hakejax.mse.advise import advice_for
from hakejax.procedures.build import Builder

STUDY = tomllib.loads((EXAMPLES / "namibia" / "study.toml").read_text())
YEAR = 2012


@pytest.fixture(scope="module")
def fit():
    return hakejax.fit("namibia")


@pytest.fixture(scope="module")
def tested(fit):
    return hakejax.run_mse("namibia", procedures=["imp"], replicates=64, uncertainty="none", saved=fit)


def as_if_real(folder, future):
    """The project in `YEAR`, had this replicate happened."""
    catch = future["catch"].sel(year=slice(2002, YEAR - 1)).to_series().rename("trawl").reset_index()
    indices, new = example_table("namibia", "indices"), []
    for series, last in (("glm", YEAR - 1), ("nansen_summer", YEAR)):
        values = future["index"].sel(series=series).to_series().dropna()
        values = values[(values.index > indices[indices["series"] == series]["year"].max()) & (values.index <= last)]
        cv = np.hypot(0.125, 0.153) if series == "nansen_summer" else np.nan
        new.append(pd.DataFrame({"series": series, "year": values.index, "value": values.to_numpy(), "cv": cv}))
    tables = {"catch": pd.concat([example_table("namibia", "catch"), catch]), "indices": pd.concat([indices, *new])}
    changed_example("namibia", folder, example_document("namibia"), **tables)
    projection = STUDY["projection"] | {"previous_tac": future["tac"].sel(year=YEAR - 1).item()}
    return write_study(folder, STUDY | {"projection": projection})


def one_future(tested, procedure, replicate):
    return tested.data["trajectories"].sel(procedure=procedure).isel(replicate=replicate).squeeze(drop=True)


@pytest.mark.parametrize("replicate", [0, 1])
def test_advice_is_the_loops_tac_for_the_same_data(tmp_path, tested, replicate):
    future = one_future(tested, "imp", replicate)
    advice = hakejax.advise(as_if_real(tmp_path, future), procedure="imp").summary
    assert (advice["year"], advice["tac"]) == (YEAR, pytest.approx(future["tac"].sel(year=YEAR).item(), rel=1e-12))


@pytest.mark.long
def test_a_refit_in_the_loop_is_a_fit_to_the_same_data(tmp_path, fit):
    tested = hakejax.run_mse("namibia", procedures=["adopted"], replicates=64, uncertainty="none", saved=fit)
    held = fit.data["fit"]["parameter_value"].to_series().drop(["K", "h"]).to_dict()
    for replicate in range(8):
        future = one_future(tested, "adopted", replicate)
        alone = hakejax.fit(as_if_real(tmp_path, future), fix=held)
        msy, at_msy = (alone.summary["estimates"][name]["value"] for name in ("msy", "exploitable_msy"))
        exploitable = alone.data["fit"]["exploitable"].sel(year=YEAR - 1).item()
        previous, tac = future["tac"].sel(year=[YEAR - 1, YEAR]).to_numpy()
        wanted = (previous + 0.9 * msy * (exploitable / at_msy) ** 0.7) / 2  # equations 11.1 and 11.2
        assert tac == pytest.approx(np.clip(wanted, 0.9 * previous, 1.05 * previous), rel=1e-5)
        if 0.9 * previous < wanted < 1.05 * previous:
            return
    pytest.fail("a limit set every TAC, so the refit went unchecked")


def test_an_observation_outside_the_tested_range_is_flagged(tmp_path, tested):
    future = one_future(tested, "imp", 0).copy(deep=True)
    future["index"].loc[{"series": "glm", "year": 2003}] *= 100
    result = hakejax.advise(as_if_real(tmp_path, future), procedure="imp", mse=tested)
    table = result.tables["exceptional"].set_index(["series", "year"])
    predicted = tested.data["trajectories"]["index"].sel(procedure="imp", series="glm", year=2003)
    expected = np.quantile(predicted, [0.025, 0.975], method="hazen")
    assert table.loc[("glm", 2003), ["low", "high"]].tolist() == pytest.approx(expected)
    assert table.loc[("glm", 2003), "outside"] and table["outside"].mean() < 0.5
    assert table.index.get_level_values("year").min() == 2001
    assert any("'glm'" in warning and "2003" in warning for warning in result.warnings)


@pytest.mark.parametrize("fallback", ["previous_tac", "previous_estimate"])
def test_a_refit_that_fails_says_so_and_takes_its_fallback(tmp_path, fallback):
    rule = {"rule": "production_model", "strategy": 0.1, "fallback": fallback}
    write_study(changed_example("west_coast_2002", tmp_path), {"procedures": {"fox": rule}})
    study = read_study(tmp_path)
    builder = Builder(study, study.first_year)
    procedure, record = builder.build(study.procedures["fox"]), builder.record
    sound, _ = advice_for(procedure, record, study.first_year, 77)
    unfittable = dataclasses.replace(record, log_index=record.log_index + np.inf)
    fallen, _ = advice_for(procedure, unfittable, study.first_year, 77)
    assert (sound.failed, fallen.failed) == (False, True)
    last_years, _ = advice_for(procedure, record, study.first_year - 1, 77)
    assert fallen.tac == 77 if fallback == "previous_tac" else fallen.tac != 77
    assert fallback == "previous_tac" or fallen.steps["K"] == pytest.approx(last_years.steps["K"], rel=1e-4)


@pytest.mark.long
def test_table_11_3():
    result = hakejax.run_mse("namibia", procedures=["adopted"], scenarios=["reference"], replicates=1000)
    medians = statistics(result).loc["reference", "adopted"]["median"]
    assert 175 < medians["mean_catch"] < 250  # published: 197
    assert 0.41 < medians["final_depletion"] < 0.57  # 0.49
    assert 3.3 < medians["aav"] < 4.9  # 4.1
    assert result.summary["failed"] < 10


@pytest.mark.long
def test_ten_thousand_replicates_of_the_interim_procedure_repeat_and_none_fails():
    first, again = (hakejax.run_mse("namibia", procedures=["imp"], replicates=10000).summary for _ in range(2))
    assert first == again and first["failed"] == 0
