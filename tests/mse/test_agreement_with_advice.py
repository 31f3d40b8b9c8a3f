"""Advice and the closed loop give one TAC from the same data, and it is that of the best minimum."""

import dataclasses
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from models.projects import example_document, example_table

import hakejax
from hakejax.inputs.project import EXAMPLES
from hakejax.inputs.study.read import read_study
from hakejax.mse.advise import advice_for
from hakejax.procedures.build import Builder

PROJECTS = Path(__file__).parent / "projects"  # the west coast's data, with simulated years after them
TABLES = ("catch", "indices")
POOR = {"poor": {"recruitment_change": 0.6}}


def study_of(example):
    return tomllib.loads((EXAMPLES / example / "study.toml").read_text())


def west_coast_study(recency=0.0, **rule):
    fox = study_of("west_coast")["procedures"]["fox"]
    for name in ("glm_late", "summer"):
        fox["indices"][name]["recency"] = recency
    procedure = {key: value for key, value in (fox | rule).items() if value is not None}
    return study_of("west_coast") | {"procedures": {"fox": procedure}, "scenarios": POOR}


def project_of(example, study, previous_tac=None, **tables):
    if previous_tac is not None:
        study = study | {"projection": study["projection"] | {"previous_tac": previous_tac}}
    return hakejax.Project(example, model=example_document(example), tables=tables, study=study)


@pytest.mark.long
@pytest.mark.parametrize(
    ("folder", "study", "previous_tac", "tac"),
    [
        ("fox_two_minima", west_coast_study(), 56.0, 58),  # the other minimum, 4.2 worse in -lnL, gives 132
        ("recency", west_coast_study(0.2, smoothing=0, round_to=None), 107.6, 48.7),
    ],
)
def test_advice_from_known_data(folder, study, previous_tac, tac):
    tables = {name: pd.read_csv(PROJECTS / folder / f"{name}.csv") for name in TABLES}
    advice = hakejax.advise(project_of("west_coast", study, previous_tac, **tables))
    assert advice.ok and advice.summary["tac"] == pytest.approx(tac, abs=0.05)


def as_if_real(example, study, future, year):
    """The project in `year`, had this replicate happened."""
    read, catch, indices = read_study(project_of(example, study)), *(example_table(example, n) for n in TABLES)
    caught = future["catch"].sel(year=slice(read.first_year, year - 1)).to_series().rename("trawl").reset_index()
    for name in read.continuing:
        past = indices[indices["series"] == name].dropna(subset="value")
        values = future["index"].sel(series=name, year=slice(past["year"].max() + 1, year - read.lag(name)))
        new = values.to_series().dropna().rename("value").reset_index()
        indices = pd.concat([indices, new.assign(series=name, cv=np.sqrt(read.sampling_variance(name)) or np.nan)])
    previous_tac = future["tac"].sel(year=year - 1).item()
    return project_of(example, study, previous_tac, catch=pd.concat([catch, caught]), indices=indices)


def check_agreement(example, study, name, replicates):
    """In one year of each future; and in a few, through files as a user would write them."""
    study = study | {"scenarios": study.get("scenarios", {}) | POOR}
    project = project_of(example, study)
    tests = hakejax.run_mse(
        project,
        procedures=[name],
        scenarios=["reference", "poor"],
        replicates=replicates,
        keep=replicates,
        uncertainty="none",
    )
    read, ambiguous = read_study(project), 0
    builder = Builder(read, read.last_year)
    procedure, paths = builder.build(read.procedures[name]), tests.data["trajectories"].squeeze(drop=True)
    assert paths["depletion"].sel(scenario="poor").min("year").median() < 0.2
    for scenario in ("reference", "poor"):
        for replicate in range(replicates):
            future, year = paths.sel(scenario=scenario, replicate=replicate), read.last_year - replicate % 8
            logs, catch, count = builder.record.log_index.copy(), builder.record.catch.copy(), len(future["year"])
            logs[-count:, : len(read.continuing)], catch[-count:, 0] = np.log(future["index"]), future["catch"]
            record = dataclasses.replace(builder.record, log_index=logs, catch=catch)
            previous, tac = future["tac"].sel(year=[year - 1, year]).to_numpy()
            advice, _ = advice_for(procedure, record, year, previous)
            assert advice.tac == pytest.approx(tac, rel=1e-3), (scenario, replicate)
            if replicate in (0, 8):
                from_files = hakejax.advise(as_if_real(example, study, future, year), procedure=name, mse=tests)
                assert from_files.summary["tac"] == pytest.approx(tac, rel=1e-3), (scenario, replicate)
            ambiguous += bool(advice._ambiguous)
    assert tests.tables["runs"]["failed"].sum() <= 0.1 * replicates
    return tests, ambiguous


@pytest.mark.long
def test_a_fox_rule_with_recent_years_weighted():
    study = west_coast_study(0.05, round_to=None)
    tests, ambiguous = check_agreement("west_coast", study, "fox", 150)
    assert tests.tables["runs"]["with_two_minima"].sum() >= ambiguous
    assert any("two minima" in warning for warning in tests.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("rule", [{"form": "fox"}, {"form": "schaefer"}, {"form": "pella_tomlinson", "shape": 0.5}])
def test_each_production_model(rule):
    check_agreement("west_coast", west_coast_study(round_to=None, **rule), "fox", 150)


@pytest.mark.slow
def test_the_adopted_namibian_rule():
    check_agreement("namibia", study_of("namibia"), "adopted", 150)
