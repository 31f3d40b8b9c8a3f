"""Reading the model file of a state-space model."""

import copy
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from state_space.simulated_stock import EXAMPLE

import hakejax
from hakejax import InputError, Project
from hakejax.inputs.model.read import read_model
from hakejax.inputs.model.state_space.totals import without_last_years

DOCUMENT = tomllib.loads((EXAMPLE / "model.toml").read_text())
FORMATS = Path(__file__).parents[1] / "formats"


def changed(changes, tables=None, study=None):
    document = copy.deepcopy(DOCUMENT)
    for path, value in changes.items():
        *sections, key = path.split(".")
        table = document
        for section in sections:
            table = table.setdefault(section, {})
        table[key] = value
    return Project(EXAMPLE, tables, model=document, study=study)


def test_groups_of_ages_share_a_parameter_and_may_be_fixed_or_tied():
    sigma = {"1&6": {"same_as": "autumn.sigma"}, "2-3": 0.25, "4-5": "estimate"}
    parameters = read_model(changed({"indices.spring.sigma": sigma})).parameters
    vector = parameters.vector({"autumn.sigma": 0.7, "spring.sigma.4-5": 0.1})
    assert vector[parameters.positions()["sigma.1"]].tolist() == [0.7, 0.25, 0.25, 0.1, 0.1, 0.7]


def test_a_peel_cuts_each_sources_own_last_years():
    peel = without_last_years(read_model("state_space"), 2)
    last = [int(peel.frame.years[source.observed.any(axis=0)][-1]) for source in peel.state_space.sources]
    assert last == [2022, 2023, 2022, 2022]
    assert (peel.frame.until, peel.state_space.final_year) == (2022, 2023)


def test_zeros_and_gaps_are_missing():
    table = pd.read_csv(EXAMPLE / "survey_autumn.csv").drop(index=3)
    table.loc[0, "1"], table.loc[1, "2"] = 0, np.nan
    inputs = read_model(Project(EXAMPLE, {"survey_autumn": table}))
    assert inputs.state_space.sources[2].observed.sum() == 4 * len(table) - 2
    assert any("count as missing" in note for note in inputs.frame.notes)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"fleets.trawl.sigma": "1, 3-7"}, "fleets.trawl.sigma: no group holds age 2"),
        ({"fleets.trawl.sigma": "1-3, 3-7"}, "3 is listed twice"),
        ({"fleets.trawl.sigma": "1, 7-2"}, "'7-2' is not a group"),
        ({"fleets.trawl.F": "1, 2-9"}, "fleets.trawl.F: 8 is not among 1-7"),
        ({"fleets.trawl.F_sd": "1-5, 6-7"}, "parts ages that share one F"),
        ({"fleets.trawl.multiplier": "1950"}, "1950 is not among 1985-2025"),
        ({"fleets.trawl.F_before_spawning": 20}, "F_before_spawning"),
        ({"fleets.trawl.selectivity": "flat"}, "unknown key 'selectivity'"),
        ({"indices.spring.rho": 0.5}, "`rho` goes with"),
        ({"indices.eggs.timing": 0.5}, "`timing` has no meaning for an index of spawning_biomass"),
        ({"indices.eggs.q": "1, 2"}, "this index has no ages"),
        ({"indices.winter.timing": 0.1}, "survey_winter.csv"),
        ({"state_space.breakpoint": 5}, "`breakpoint` has no meaning for beverton_holt"),
        ({"state_space.maturity": [0, 20, 60, 90, 100, 100, 100]}, "maturity"),
        ({"state_space.recruitment": "constant", "state_space.breaks": [1900]}, "state_space.breaks"),
        ({"ages": [1, 6]}, "catch_trawl.csv: it has age 7"),
        ({"fbar_ages": [3, 9]}, "fbar_ages"),
        ({"compositions.trawl.minus": 2}, "no use for `compositions`"),
    ],
)
def test_a_fault_is_named(changes, words):
    with pytest.raises(InputError, match=words):
        read_model(changed(changes))


@pytest.mark.parametrize(
    ("changes", "study", "words"),
    [
        ({}, {"projection": {"uncertain_ages": [1, 2]}}, "projection.uncertain_ages"),
        ({"indices.spring.power": "1"}, {"observations": {"spring": {"lag": 1}}}, "an index with a `power`"),
        ({"indices.eggs.units": "fbar"}, {"observations": {"eggs": {"lag": 1}}}, "an index of fbar"),
    ],
)
def test_what_the_closed_loop_cannot_do_is_refused_by_name(changes, study, words):
    procedures = {"procedures": {"closed": {"rule": "constant", "catch": 0}}}
    with pytest.raises(InputError, match=words):
        hakejax.run_mse(changed(changes, study=study | procedures))


def test_the_stored_sample_of_every_key_still_reads():
    free = {parameter.name for parameter in read_model(FORMATS / "state_space").parameters.free}
    assert {"level.2020", "trawl.multiplier.2018-2019.1-2", "spring.q.1&3", "autumn.loading.2.1"} <= free


def test_a_stored_fit_still_opens():
    saved = hakejax.load(FORMATS / "state_space" / "fit.nc")
    assert saved.ok and saved.values["states"].shape == (41, 12) and len(saved.tables["process_residuals"]) == 480
