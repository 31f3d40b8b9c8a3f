"""Uncertainty in age-structured stocks: a simulated one whose likelihood has a curved ridge, and Namibia's."""

import shutil
from dataclasses import replace
from pathlib import Path

import jax
import numpy as np
import pytest

import hakejax
from hakejax.inference.draw_checks import checked
from hakejax.inference.draws import draws_group, hessian_draws
from hakejax.inference.fit import fit_model
from hakejax.inference.hessian import normal_draws
from hakejax.inputs.model.read import read_model
from hakejax.models.kinds import traits_of

LING = Path(__file__).parent / "ling"


@pytest.fixture(scope="module")
def namibia():
    return fit_model(read_model("namibia"))


@pytest.mark.long
def test_draws_from_the_hessian_follow_a_curved_ridge():
    """NUTS gives a median depletion of 0.155 in 2012."""
    fit = fit_model(read_model(LING))
    draws = hessian_draws(fit, 500, 0)
    bands = draws_group(fit.optimum.inputs, fit.optimum.model, draws)["depletion"].sel(year=2012).squeeze()
    low, median, high = bands.sel(quantile=[0.05, 0.5, 0.95]).to_numpy()
    assert low < 0.152 < high  # the best fit's
    assert median == pytest.approx(0.155, abs=0.004)
    assert not draws.cautions and "not normal" in draws.notes[0]


@pytest.mark.long
def test_the_default_account_of_uncertainty_has_the_posteriors_risk():
    """The posterior gives 13%, and straight draws from the Hessian give 1%."""
    result = hakejax.run_mse(LING, scenarios=["reference"], procedures=["sq_catch"])
    assert result.tables["statistics"].set_index("statistic").loc["p_blim", "mean"] == pytest.approx(0.13, abs=0.05)
    assert any("corrected the draws" in note for note in result.about["notes"])


@pytest.mark.long
def test_a_sigma_that_falls_to_nothing_is_named_with_its_remedy(tmp_path):
    shutil.copytree(LING, tmp_path, dirs_exist_ok=True)
    without_ages = (LING / "model.toml").read_text().partition("[compositions]")[0]
    (tmp_path / "model.toml").write_text(without_ages)
    result = hakejax.fit(tmp_path)
    assert not result.ok and result.warnings[0].startswith("cpue.sigma has fallen")
    assert "Under [indices.cpue], fix `sigma`" in result.warnings[0]
    assert hakejax.fit(tmp_path, fix={"cpue.sigma": 0.2}).ok


def test_reference_points_that_nobody_asked_for_are_only_notes(namibia):
    assert [note.split()[0] for note in namibia.notes] == ["f_0_1", "f_spr"]
    assert not any("f_0_1" in caution or "f_spr" in caution for caution in namibia.cautions)


def test_the_closed_form_sigma_of_an_age_sample_has_a_cv(namibia):
    sigma, error = namibia.estimates["ages.trawl.sigma"]
    cells = namibia.optimum.inputs.structure.groups[0].samples.used[:, 0].sum()
    assert 1 <= error / sigma * np.sqrt(2 * cells) < 1.4  # the other parameters add a little


def test_draws_whose_f_msy_is_at_its_ceiling_are_counted(namibia):
    draws, table = normal_draws(namibia, 1, 0), namibia.optimum.inputs.parameters.table
    vectors = np.tile(namibia.optimum.vector, (20, 1))
    vectors[:5, table["h"].positions[0]] = 1.0  # the young are then never short, and too small to be caught
    cautions = checked(namibia, replace(draws, vectors=vectors, cautions=[])).cautions
    assert len(cautions) == 1 and cautions[0].startswith("In 25% of the draws f_msy is on a bound")


def test_predicted_samples_average_to_the_fitted_proportions(namibia):
    """Equation B2.4 alone makes the winter survey's plus group five times too common."""
    model, comparison = namibia.optimum.model, jax.device_put(namibia.evaluation.comparison)
    seen = traits_of(model).observations(namibia.optimum.inputs)
    keys = jax.random.split(jax.random.key(0), 2000)
    drawn = jax.jit(jax.vmap(seen.predicted, (None, None, 0)))(model, comparison, keys)
    predicted = seen.variables(*map(np.asarray, drawn))["ages.nansen_winter"][1]
    fitted = seen.variables(*seen.expected(namibia.evaluation.comparison))["ages.nansen_winter"][1]
    np.testing.assert_allclose(predicted.mean(axis=(0, 1)), fitted.mean(axis=0), rtol=0.12)
    variance = namibia.estimates["ages.nansen_winter.sigma"][0] ** 2 * fitted * (1 - fitted)
    np.testing.assert_allclose(predicted.var(axis=0).mean(axis=0)[:3], variance.mean(axis=0)[:3], rtol=0.2)
