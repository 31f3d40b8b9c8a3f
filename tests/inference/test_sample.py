"""The sampler on a two-parameter model with synthetic data, against numerical integration."""

from functools import partial

import jax
import numpy as np
import pytest
import xarray as xr
from inference.synthetic import YEARS, production_project, schaefer, schaefer_index
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import hakejax
from hakejax.inference.fit import fit_model
from hakejax.inference.sampling.density import posterior_of, potential, sampled_parameters, with_substitution
from hakejax.inference.sampling.nuts import Block, Position, run_block
from hakejax.inference.sampling.sample import posterior_draws
from hakejax.inputs.model.read import read_model
from hakejax.models.build import build_model
from hakejax.results.store import as_netcdf
from hakejax.runtime import progress

SIGMA, WEIGHT = 0.3, 0.5
INDEX = schaefer_index(SIGMA)
PRIORS = {
    "K": {"lower": 400, "upper": 3000, "prior": {"distribution": "normal", "mean": 1200, "sd": 500}},
    "r": {"lower": 0.05, "upper": 0.8, "prior": {"distribution": "lognormal", "median": 0.3, "sd": 0.5}},
}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    return production_project(tmp_path_factory.mktemp("schaefer"), PRIORS, {"sigma": SIGMA, "weight": WEIGHT}, INDEX)


@pytest.fixture(scope="module")
def result(project):
    return hakejax.sample(project)


@pytest.fixture(scope="module")
def integrated():
    """Each quantity on a grid over K, r and log q, with the posterior mass of each cell."""
    K, r = np.meshgrid(np.arange(400.5, 3000, 2.0), np.arange(0.0515, 0.8, 0.003))
    biomass = schaefer(K, r)
    alive = np.isfinite(biomass[..., -1])
    K, r, biomass = K[alive, None], r[alive, None], biomass[alive]
    ratios = np.log(INDEX / biomass)
    log_q = ratios.mean(axis=1, keepdims=True) + np.linspace(-0.4, 0.4, 17)
    squares = (ratios**2).sum(1, keepdims=True) - 2 * log_q * ratios.sum(1, keepdims=True) + len(YEARS) * log_q**2
    mass = np.exp(-WEIGHT * squares / (2 * SIGMA**2)) * stats.norm.pdf(K, 1200, 500) * stats.lognorm.pdf(r, 0.5, 0, 0.3)
    values = {"K": K, "r": r, "cpue.q": np.exp(log_q), "depletion": biomass[:, -1:] / K, "msy": r * K / 4}
    return values, mass / mass.sum()


def test_quantiles_match_numerical_integration(result, integrated):
    check_quantiles(result, integrated)


@pytest.mark.long
@pytest.mark.parametrize("steep", [-np.inf, np.inf], ids=["biomass", "K"])
def test_they_match_whether_biomass_or_k_is_the_coordinate(project, integrated, monkeypatch, steep):
    monkeypatch.setattr("hakejax.inference.sampling.start.with_substitution", partial(with_substitution, steep=steep))
    check_quantiles(hakejax.sample(project), integrated)


def check_quantiles(result, integrated):
    values, mass = integrated
    assert result.ok
    for name, grid in values.items():
        found = result.summary["estimates"][name]
        below = [(mass * (grid < found[key])).sum() for key in ("p05", "median", "p95")]
        print(name, np.round(below, 4))
        assert (np.abs(np.subtract(below, [0.05, 0.5, 0.95])) < [0.015, 0.035, 0.015]).all(), (name, below)


def test_q_is_drawn_and_not_plugged_in(result):
    posterior = result.data["posterior"]
    best = np.log(INDEX / schaefer(posterior["K"].to_numpy(), posterior["r"].to_numpy())).mean(axis=-1)
    assert_allclose((np.log(posterior["cpue.q"]) - best).std(), SIGMA / np.sqrt(WEIGHT * len(YEARS)), rtol=0.04)


def test_pointwise_likelihood_and_predictions_follow_each_draw(result):
    K, r, q = (result.data["posterior"][name].to_numpy() for name in ("K", "r", "cpue.q"))
    expected = np.log(q[..., None] * schaefer(K, r))
    assert_allclose(result.data["log_likelihood"]["data"], WEIGHT * stats.norm.logpdf(np.log(INDEX), expected, SIGMA))
    assert_array_equal(result.data["log_likelihood"]["index"], result.data["log_likelihood"]["data"])
    assert_allclose(result.data["observed_data"]["index"], INDEX)
    noise = (np.log(result.data["posterior_predictive"]["index"].to_numpy()) - expected) / SIGMA
    assert abs(noise.mean()) < 0.01 and abs(noise.std() - 1) < 0.01
    assert len(np.unique(noise[..., 0].round(9))) > 0.99 * K.size
    prior = stats.truncnorm(-1.6, 3.6, 1200, 500)
    assert stats.kstest(result.data["prior"]["K"][0], prior.cdf).pvalue > 0.001


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_the_saved_file_opens_in_arviz(result, tmp_path):
    import arviz as az

    (tmp_path / "sample.nc").write_bytes(as_netcdf(result))
    opened = az.from_netcdf(tmp_path / "sample.nc")
    assert opened.posterior["ssb_by_year"].dims == ("chain", "draw", "year", "stock")
    assert opened.prior_predictive["index"].dims == ("chain", "draw", "index_observation")
    assert int(opened.sample_stats["diverging"].sum()) == result.summary["divergences"]
    loo = az.loo(opened)
    assert 0.5 < (loo.p_loo if hasattr(loo, "p_loo") else loo.p) < 3  # three parameters, at half weight
    assert_allclose(az.rhat(opened, var_names=["K"])["K"], result.summary["estimates"]["K"]["r_hat"])
    assert list(result.tables["estimates"]) == ["name", "median", "p05", "p95", "r_hat", "ess_bulk"]


def test_a_short_run_is_flagged_repeatable_and_reports_progress(project, monkeypatch):
    done = {}

    def listen(label, total):
        done[label] = [total, 0]
        return lambda amount: done[label].__setitem__(1, done[label][1] + amount), lambda: None

    token = progress.listener.set(listen)
    try:
        first = hakejax.sample(project, draws=20, warmup=30, seed=1)
    finally:
        progress.listener.reset(token)
    assert done["Sampling"] == [200, 200]
    assert not first.ok and any("bulk ESS" in warning for warning in first.warnings)
    assert any("R-hat" in warning for warning in first.warnings)
    monkeypatch.setattr("hakejax.inference.sampling.chains.cores", lambda: 1)
    again, other = (hakejax.sample(project, draws=20, warmup=30, seed=seed).data["posterior"] for seed in (1, 2))
    xr.testing.assert_identical(first.data["posterior"], again)
    assert not np.isin(other["K"], again["K"]).any()


def test_divergences_are_a_problem(project, monkeypatch):
    monkeypatch.setattr("hakejax.inference.sampling.chains.better_root", lambda root, *_: 100 * root)
    result = hakejax.sample(project, draws=20, warmup=20)
    assert not result.ok and result.summary["divergences"] > 0
    assert any("diverged, so" in warning for warning in result.warnings)


def test_operating_models_are_the_samples_draws(project, result):
    inputs = read_model(project)
    draws = posterior_draws(fit_model(inputs), 50, 0)
    saved = result.data["draws"]["value"].sel(parameter=["K", "cpue.q"])[:50]
    assert_array_equal(
        draws.vectors[:, [inputs.parameters.table[name].positions[0] for name in ("K", "cpue.q")]], saved
    )
    assert draws.source == "posterior" and not draws.problems


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"chains": 1}, "chains: 1 will not do"),
        ({"draws": 2.5}, "draws: 2.5 will not do"),
        ({"draws": 50_000}, "Ask for fewer"),
        ({"fix": {"K": 1000, "r": 0.4}}, "nothing to sample"),
    ],
)
def test_bad_arguments_are_refused(project, arguments, message):
    with pytest.raises(hakejax.InputError, match=message):
        hakejax.sample(project, **arguments)


def test_a_default_prior_that_cannot_reach_zero_is_refused(tmp_path):
    project = production_project(tmp_path, {}, {"sigma": {"lower": 0.0}}, INDEX)
    with pytest.raises(hakejax.InputError, match=r"cpue\.sigma: its default prior is lognormal"):
        hakejax.sample(project)


def test_the_sampler_lowers_for_cuda_without_callbacks():
    inputs = read_model("paradoxus")
    parameters = sampled_parameters(inputs.parameters, build_model(inputs))
    posterior, size = posterior_of(parameters, build_model(inputs), parameters.vector()), len(parameters.free)
    posterior = with_substitution(posterior, parameters, np.zeros(size), steep=-np.inf)
    leaves, structure = jax.tree.flatten(
        (posterior, np.eye(size), Position(np.zeros(size), 0.0, np.zeros(size)), Block(1, 0.1, True, np.zeros(2, "u4")))
    )
    core = jax.jit(lambda *leaves: jax.tree.leaves(run_block(potential, *jax.tree.unflatten(structure, leaves))))
    exported = jax.export.export(core, platforms=["cuda"])(*map(np.asarray, leaves))
    assert "stablehlo.while" in exported.mlir_module() and "stablehlo.custom_call" not in exported.mlir_module()
