"""A made-up model with sizes, discards and samples by row works in everything that takes a model."""

from pathlib import Path

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import hakejax
from hakejax.inputs.model.read import read_model
from hakejax.models.build import build_model
from hakejax.models.known_catch.observations import IndicesAndCompositions

SIZED = Path(__file__).parents[1] / "formats" / "sized"


def test_the_sample_still_opens():
    table = read_model(SIZED).parameters.table
    assert {"male.old_length_offset", "trawl.peak.2006", "survey.q.deviation.2009", "deviation.1999"} <= set(table)


def test_a_peel_keeps_its_shape_and_drops_later_rows():
    whole, peel = (read_model(SIZED, until=year) for year in (2010, 2007))
    assert jax.tree.structure(build_model(whole)) == jax.tree.structure(build_model(peel, build_model(whole)))
    assert peel.structure.samples[0].rows.weight.tolist() == [1, 0, 0]
    assert "survey.q.deviation.2008" not in peel.parameters.table


@pytest.mark.long
def test_new_data_centre_on_what_the_model_expects():
    inputs, count = read_model(SIZED), 2000

    @jax.jit
    def draw(model, vector):
        comparison = model.compare(model.unpack(vector))
        keys = jax.random.split(jax.random.key(1), count)
        return comparison, jax.vmap(lambda key: IndicesAndCompositions.arrays(model.resample(comparison, key)))(keys)

    model = build_model(inputs)
    comparison, (_, *drawn) = jax.device_get(draw(model, inputs.parameters.vector()))
    groups, fits = (*model.samples, *model.measurements), (*comparison.samples, *comparison.measurements)
    for group, fit, values in zip(groups, fits, drawn, strict=True):
        expected = fit.expected
        if getattr(group, "distribution", "") == "lognormal":
            values, expected = np.log(values), np.log(expected)
        assert values.std(axis=0).max() > 0
        assert (np.abs(values.mean(axis=0) - expected) <= 5 * values.std(axis=0) / count**0.5 + 1e-3).all()


@pytest.fixture(scope="module")
def fitted():
    return hakejax.fit(SIZED)


@pytest.mark.long
def test_a_fit_records_and_reports_every_kind_of_data(fitted, tmp_path):
    assert fitted.summary["converged"], fitted.warnings
    kinds = {group.attrs["of"] for name, group in fitted.data.items() if name.startswith("measurement_")}
    assert kinds == {"discarded_fraction", "discarded_numbers", "mean_weight", "length_at_age", "equilibrium_catch"}
    assert_allclose(fitted.data["sample_0"]["expected"].sum(["sex", "bin"]), 1)
    hakejax.save(fitted, tmp_path)
    assert fitted._repr_html_()


@pytest.mark.long
def test_the_bootstrap_spreads_as_the_hessian_does(fitted):
    draws = hakejax.bootstrap(SIZED, draws=60).data["draws"]["value"].sel(parameter="female.old_length")
    estimate = fitted.summary["estimates"]["female.old_length"]
    assert draws.std().item() == pytest.approx(estimate["value"] * estimate["cv"], rel=0.4)


@pytest.mark.long
def test_the_closed_loop_carries_on_from_the_fit_and_lands_its_tac(fitted):
    paths = hakejax.run_mse(SIZED, uncertainty="none", replicates=4).data["trajectories"].squeeze(drop=True)
    assert_allclose(paths["catch"].sel(year=slice(2011, 2015)), 50, rtol=1e-5)
    assert_allclose(paths["ssb"].sel(year=2010), fitted.data["fit"]["ssb"].sel(year=2010).item(), rtol=0.02)


@pytest.mark.slow
def test_the_posterior_agrees_with_the_fit(fitted):
    result = hakejax.sample(SIZED, draws=200, warmup=200, chains=2)
    posterior, estimate = result.to_arviz()["posterior"], fitted.summary["estimates"]["female.old_length"]
    assert posterior["female.old_length"].mean().item() == pytest.approx(estimate["value"], rel=estimate["cv"])
