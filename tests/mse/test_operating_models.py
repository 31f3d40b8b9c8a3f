"""Where operating models come from, and that every bundled study runs."""

import numpy as np
import pytest
from models.projects import example_document
from mse.pond import constant, pond, statistics

import hakejax
from hakejax.mse import simulation

UNCERTAIN = {"stock": {"K": "estimate"}}


def first_biomass(result):
    return result.data["trajectories"]["ssb"].squeeze(drop=True).isel(year=0).to_numpy()


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    return pond(tmp_path_factory.mktemp("pond"), {"steady": constant(50)}, {"replicates": 400, "draws": 400}, UNCERTAIN)


@pytest.mark.parametrize("source", ["hessian", "bootstrap", "posterior"])
def test_each_source_spreads_the_stock_as_the_data_allow(project, source):
    fit = hakejax.fit(project).data["fit"].sel(year=2010)
    ssb = first_biomass(hakejax.run_mse(project, uncertainty=source, keep=400))
    assert ssb.mean() == pytest.approx(fit["ssb"].item(), rel=0.01)
    assert ssb.std() == pytest.approx(fit["ssb_sd"].item(), rel=0.15)


def test_a_saved_result_supplies_its_draws_without_a_refit(project, tmp_path, monkeypatch):
    saved = hakejax.bootstrap(project, draws=50)
    hakejax.save(saved, tmp_path)
    monkeypatch.setattr(simulation, "fit_model", None)
    monkeypatch.setattr(simulation, "new_draws", None)
    found = hakejax.run_mse(project, saved=[tmp_path], replicates=50).data["trajectories"].isel(year=0)
    drawn = saved.data["draws"]["value"].sel(parameter="K")
    np.testing.assert_allclose(np.sort((found["ssb"] / found["depletion"]).to_numpy().ravel()), np.sort(drawn))


def test_two_saved_results_for_one_variant_are_refused(project):
    with pytest.raises(hakejax.InputError, match="same variant"):
        hakejax.run_mse(project, saved=[hakejax.fit(project)] * 2)


@pytest.mark.long
def test_a_procedure_is_not_told_what_a_saved_fit_held(tmp_path):
    refit = {"rule": "age_model", "estimate": "K", "msy_multiple": 1, "exponent": 1}
    project = pond(tmp_path, {"refit": refit}, {"years": 1}, UNCERTAIN, observations={})
    result = hakejax.run_mse(project, saved=[hakejax.fit(project, fix={"K": 3000})])
    paths = result.data["trajectories"]
    np.testing.assert_allclose(paths["ssb"] / paths["depletion"], 3000)
    np.testing.assert_allclose(paths["tac"], hakejax.advise(project).summary["tac"], rtol=1e-6)
    assert "holds K at 3000" in result.warnings[0] and "'refit' gets no new index" in result.warnings[1]


def test_hessian_draws_spread_a_parameter_that_is_on_a_bound(tmp_path):
    bounded = {"stock": {"K": {"start": 600, "upper": 700}}}
    result = hakejax.run_mse(pond(tmp_path, {"steady": constant(50)}, model=bounded), uncertainty="hessian")
    first = result.data["trajectories"].isel(year=0)
    unfished = (first["ssb"] / first["depletion"]).to_numpy()
    assert unfished.min() < np.median(unfished) < 700


def test_recruitment_that_hides_risk_is_pointed_out(tmp_path):
    project = pond(tmp_path, {"steady": constant(50)}, {"sigma_r": 0}, {"stock": {"recruitment": "mean", "h": None}})
    steady, endless = hakejax.run_mse(project).warnings
    assert "does not vary" in steady and "however few spawners" in endless


def test_a_saved_result_of_other_data_is_refused(project, tmp_path):
    other = hakejax.fit(pond(tmp_path, {"steady": constant(50)}, model=UNCERTAIN, past_catch=60))
    with pytest.raises(hakejax.InputError, match=r"--from"):
        hakejax.run_mse(project, saved=[other])


@pytest.mark.long
@pytest.mark.parametrize("example", ["west_coast", "south_coast_capensis", "paradoxus"])
def test_the_single_stock_studies_run(example):
    result = hakejax.run_mse(example, replicates=200)
    assert result.ok and not result.tables["runs"]["not_finite"].any()


@pytest.mark.slow
def test_the_adopted_procedure_runs_on_every_namibian_variant():
    variants = [name for name in example_document("namibia")["variants"] if name != "sigma_r_estimated"]
    result = hakejax.run_mse("namibia", procedures=["adopted"], scenarios=variants, replicates=100)
    assert result.ok and result.summary["failed"] < 8
    assert any("'survey_q_1'" in warning and "supply the past catches" in warning for warning in result.warnings)


@pytest.mark.slow
def test_every_south_african_procedure_runs_in_every_scenario():
    result = hakejax.run_mse("south_africa")
    assert result.ok and result.summary["failed"] == 0
    medians = statistics(result)["median"].xs("omp_2022", level="procedure")
    assert medians["creep", "mean_catch"] > medians["reference", "mean_catch"]
    assert medians["creep", "paradoxus.final_depletion"] < medians["reference", "paradoxus.final_depletion"]
