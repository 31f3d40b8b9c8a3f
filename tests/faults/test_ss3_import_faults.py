"""Stock Synthesis options that are easily misread. The data have no noise, and the answers are 3.30.25's."""

import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from importers.imported import Imported
from pytest import approx

import hakejax
from hakejax.inputs.model.read import read_model
from hakejax.models.build import build_model
from hakejax.runtime.backend import compiled

CASES = Path(__file__).parent / "imports"


def imported(case, tmp_path):
    return Imported("ss3", CASES / f"ss3_{case}", tmp_path / "project")


def compare(model, vector):
    return model.compare(model.unpack(vector))


def estimates(case, tmp_path):
    result = hakejax.fit(imported(case, tmp_path).folder)
    assert result.summary["converged"]
    return {name: entry["value"] for name, entry in result.summary["estimates"].items()}


@pytest.mark.parametrize(
    ("case", "log_recruits"),
    [
        ("p17_negative_special", 9.20905),
        ("p17_999", 9.2085),
        ("ssb_index_fixed_q", 9.20868),
        pytest.param("equ_no_steepness", 9.20902, marks=pytest.mark.long),
        pytest.param("p11_fraction", 9.20898, marks=pytest.mark.long),
        pytest.param("sr4", 9.2094, marks=pytest.mark.long),
    ],
)
def test_the_sources_estimate_follows_the_index_exactly(tmp_path, case, log_recruits):
    inputs = read_model(imported(case, tmp_path).folder)
    comparison = compiled(compare)(build_model(inputs), inputs.parameters.vector({"R0": math.exp(log_recruits)}))
    expected = np.asarray(comparison.indices.log_expected)
    residuals = np.log(inputs.observed_indices[:, -expected.shape[1] :]) - expected
    assert np.nanmax(residuals) - np.nanmin(residuals) < 0.005
    assert abs(np.nanmean(residuals)) < 0.012


@pytest.mark.long
@pytest.mark.parametrize(
    ("case", "theirs"),
    [
        ("m_prior", {"M": 0.2, "K": 77138.9}),
        ("ln_q_prior", {"survey.q": 1.0, "K": 77138.9}),
        ("float_q_prior", {"survey.q": 1.0, "K": 78922.3}),
    ],
)
def test_a_prior_is_on_the_sources_own_scale(tmp_path, case, theirs):
    found = estimates(case, tmp_path)
    assert {name: found[name] for name in theirs} == approx(theirs, rel=0.001)


def test_the_bounds_on_catchability_are_kept(tmp_path):
    q = read_model(imported("q_bounds", tmp_path).folder).parameters.table["survey.q"]
    assert (q.lower, q.upper) == approx((math.exp(-0.2), math.exp(0.2)))


def test_a_season_that_stands_for_a_year_is_refused(tmp_path):
    with pytest.raises(hakejax.InputError, match="seasons stand for years"):
        imported("one_month", tmp_path)


@pytest.mark.parametrize(
    ("old", "new"), [("3 1 1 1 0 Survey", "3 1 1 1 0.01 Survey"), ("-1 1e-7 0 0 0 0 1", "-1 1e-7 0 0 0 0 0.01")]
)
def test_a_multiplier_or_least_sample_size_may_be_a_fraction(tmp_path, old, new):
    source = shutil.copytree(CASES / "ss3_base", tmp_path / "source")
    (source / "data.ss").write_text((source / "data.ss").read_text().replace(old, new))
    read_model(Imported("ss3", source, tmp_path / "project").folder)


def test_the_growth_cessation_curve_is_not_von_bertalanffys(outside, tmp_path):
    stock = Imported("ss3", outside / "ss3" / "BigSkate_2019", tmp_path).model["stock"]
    assert stock["female"]["growth"]["form"] == "cessation"


def test_a_fixed_curve_stays_fixed(outside, tmp_path):
    project = Imported("ss3", outside / "ss3" / "Spinydogfish_2011", tmp_path)
    lines = (outside / "ss3" / "Spinydogfish_2011" / "ss3.par").read_text()
    assert f"parameters = {len(read_model(project.folder).parameters.free)} " in lines


def test_blocks_on_retention_leave_selectivity_alone(outside, tmp_path):
    curves = Imported("ss3", outside / "ss3" / "Petrale_2023", tmp_path).model["selectivity"]
    starts = {
        name: {block["years"][0] for block in curves[name][key]["blocks"]}
        for name, key in (("north_length", "peak"), ("north_retention", "midpoint"))
    }
    assert starts["north_length"].isdisjoint({2002, 2009}) and 2009 in starts["north_retention"]
