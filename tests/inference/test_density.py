"""The priors, the Jacobians and the public NumPyro model. All data are synthetic."""

from dataclasses import replace

import equinox as eqx
import jax
import numpy as np
import numpyro
import pytest
from inference.synthetic import AGES, YEARS, age_project, production_project, schaefer, schaefer_index, usual_truth
from models.simulator import logistic
from numpy.testing import assert_allclose
from numpyro.infer import Predictive
from numpyro.infer.util import log_density
from scipy import stats

import hakejax
from hakejax.inference.sampling.chains import sample_chains
from hakejax.inference.sampling.density import (
    posterior_of,
    potential,
    sampled_parameters,
    straightened,
    with_substitution,
)
from hakejax.inference.sampling.priors import distribution_of, prior_vectors
from hakejax.inputs.model.read import read_model
from hakejax.models.build import build_model
from hakejax.runtime.rows import map_rows


def setting(lower, upper, distribution, **moments):
    return {"lower": lower, "upper": upper, "prior": {"distribution": distribution, **moments}}


# Each is cut off well inside its tails. K is large enough for any draw to supply the catches.
EVERY_PRIOR = {
    "K": (setting(2e4, 6e4, "gamma", mean=3e4, sd=1.5e4), stats.gamma(4, scale=7500)),
    "r": (setting(0.2, 0.7, "beta", mean=0.4, sd=0.1), stats.beta(2, 3, 0.2, 0.5)),
    "shape": (setting(0.5, 2.0, "normal", mean=0.8, sd=0.6), stats.norm(0.8, 0.6)),
    "initial_depletion": (setting(0.4, 1.0, "lognormal", median=0.8, sd=0.5), stats.lognorm(0.5, scale=0.8)),
    "cpue.q": (setting(1e-4, 10.0, "log_uniform"), stats.loguniform(1e-4, 10.0)),
    "cpue.q_trend": (setting(-0.1, 0.05, "uniform"), stats.uniform(-0.1, 0.15)),
    "cpue.sigma": (None, stats.lognorm(1.0, scale=0.2)),  # closed-form in a fit, with the documented default here
}


@pytest.fixture(scope="module")
def every_prior(tmp_path_factory):
    given = {name: entry for name, (entry, _) in EVERY_PRIOR.items() if entry}
    index = {name.removeprefix("cpue."): given.pop(name) for name in ("cpue.q", "cpue.q_trend")}
    folder = tmp_path_factory.mktemp("priors")
    return read_model(production_project(folder, given | {"form": "pella_tomlinson"}, index, schaefer_index(0.2)))


def share_below(parameter, values):
    cdf = EVERY_PRIOR[parameter.name][1].cdf
    return (cdf(values) - cdf(parameter.lower)) / (cdf(parameter.upper) - cdf(parameter.lower))


def without_data(model):
    model = eqx.tree_at(lambda model: model.indices.data.observed, model, replace_fn=np.zeros_like)
    groups = [replace(one, samples=one.samples._replace(weight=0 * one.samples.weight)) for one in model.compositions]
    return replace(model, compositions=tuple(groups))


def test_without_data_the_sampler_returns_the_prior(every_prior):
    parameters, model = every_prior.parameters, without_data(build_model(every_prior))
    chains = sample_chains(parameters, model, parameters.vector(), draws=2500, warmup=500, chains=4, seed=0)
    assert {parameter.name for parameter in chains.parameters.free} == set(EVERY_PRIOR)
    for parameter in chains.parameters.free:
        shares = share_below(parameter, chains.vectors[..., parameter.positions[0]].ravel())
        assert stats.kstest(shares, "uniform").statistic < 0.03, parameter.name


@pytest.mark.long
@jax.numpy_rank_promotion("allow")  # NumPyro's beta needs it
def test_numpyro_priors_match_scipy(every_prior):
    parameters = sampled_parameters(every_prior.parameters, build_model(every_prior))
    vectors = prior_vectors(parameters, build_model(every_prior), 500, 0)
    for parameter in parameters.free:
        values, known, ours = (
            vectors[:, parameter.positions[0]],
            EVERY_PRIOR[parameter.name][1],
            distribution_of(parameter),
        )
        assert stats.kstest(share_below(parameter, values), "uniform").pvalue > 0.001, parameter.name
        inside = known.cdf(parameter.upper) - known.cdf(parameter.lower)
        assert_allclose(jax.jit(jax.vmap(ours.log_prob))(values), known.logpdf(values) - np.log(inside), atol=1e-8)
        assert_allclose([ours.support.lower_bound, ours.support.upper_bound], [parameter.lower, parameter.upper])


def test_a_user_can_extend_the_numpyro_model(tmp_path):
    index = schaefer_index(0.2)
    assessment = hakejax.numpyro_model(production_project(tmp_path, {}, {}, index))

    def extended():
        numpyro.sample("opinion", numpyro.distributions.Normal(assessment()["depletion"], 0.1), obs=0.5)

    def by_hand(K, r, sigma):
        biomass = schaefer(K, r)
        ratios = np.log(index / biomass)
        integrated = -(len(YEARS) - 1) * np.log(sigma) - len(YEARS) * ratios.var() / (2 * sigma**2)
        priors = stats.lognorm.logpdf([K, r, sigma], 1.0, scale=[1350.0, 0.3, 0.2]).sum()
        return integrated + priors + stats.norm.logpdf(0.5, biomass[-1] / K, 0.1)

    @jax.jit
    def ours(K, r, sigma):
        return log_density(extended, (), {}, {"K": K, "r": r, "cpue.sigma": sigma, "q_noise": np.zeros(1)})[0]

    first, second = (1000.0, 0.4, 0.2), (1400.0, 0.3, 0.35)
    assert_allclose(ours(*first) - ours(*second), by_hand(*first) - by_hand(*second))


def test_predictive_draws_observations_around_the_expected_ones(tmp_path):
    index = schaefer_index(0.2)
    assessment = hakejax.numpyro_model(production_project(tmp_path, {}, {}, index))
    values = {"K": 1000.0, "r": 0.4, "cpue.sigma": 0.3}
    drawn = Predictive(assessment, {name: np.full(400, value) for name, value in values.items()})(jax.random.key(0))
    assert_allclose(drawn["expected.index"], np.outer(drawn["cpue.q"], schaefer(1000.0, 0.4)))
    assert_allclose(np.log(drawn["cpue.q"]).std(), 0.3 / np.sqrt(len(YEARS)), rtol=0.12)
    noise = np.log(drawn["index"] / drawn["expected.index"])
    assert stats.kstest(noise.ravel(), stats.norm(0, 0.3).cdf).pvalue > 0.001


def test_a_given_parameter_has_no_prior_of_its_own(tmp_path):
    assessment = hakejax.numpyro_model(production_project(tmp_path, {}, {}, schaefer_index(0.2)))
    others = {"K": 1000.0, "cpue.sigma": 0.2, "q_noise": np.zeros(1)}

    @jax.jit
    def left_out(r, others):
        return (
            log_density(assessment, (), {}, others | {"r": r})[0] - log_density(assessment, ({"r": r},), {}, others)[0]
        )

    prior = stats.lognorm(1.0, scale=0.3)
    assert_allclose(left_out(0.45, others), prior.logpdf(0.45) - np.log(prior.cdf(2.0) - prior.cdf(0.01)))
    for given, message in [({"shape": 2.0}, 'Set it to "estimate"'), ({"r": np.ones(2)}, "not one number")]:
        with pytest.raises(hakejax.InputError, match=message):
            assessment(given)


def rich_project(folder, **stock):
    """With every kind of deviation, and with sigma_R and rho sampled."""
    random, walk = np.random.default_rng(0), {"years": [1990, 2000], "ages": [1, 2], "sd": 0.1, "every": 10}
    stock = {"rho": "estimate", "initial_deviation_sd": 0.3} | stock
    age_project(folder, usual_truth(random), random, stock, {"random_walk": walk})
    return read_model(folder)


def _potential_and_values(posterior, point):
    return potential(posterior, point), posterior.natural(point)[0]


@pytest.mark.long
def test_the_samplers_density_is_the_numpyro_models(tmp_path):
    """Through ridge transforms, a substitution and a funnel, whose Jacobian is taken here by differences."""
    inputs, random = rich_project(tmp_path), np.random.default_rng(1)
    parameters = sampled_parameters(inputs.parameters, build_model(inputs))
    free, size = parameters.free, len(parameters.free)
    posterior = posterior_of(parameters, build_model(inputs), parameters.vector())
    centre = posterior.point_at(np.array([parameter.value for parameter in free]))
    posterior = with_substitution(posterior, parameters, centre, steep=0.0).with_powers(random.uniform(size=size))
    cloud = 0.2 * random.standard_normal((600, size))
    cloud[:, 0] = (cloud[:, 0] + cloud[:, 1] ** 2) * np.exp(2 * cloud[:, 1])
    posterior, points = straightened(posterior, parameters, centre + cloud)
    assert posterior.substitution is not None and all(ridge.quadratic.any() for ridge in posterior.ridges)
    assert_allclose(jax.jit(lambda point: posterior.transformed(point)[0])(points[0]), centre + cloud[0], atol=1e-9)
    model, is_deviation = hakejax.numpyro_model(tmp_path), np.array([one.role == "deviation" for one in free])

    @jax.jit
    def public(values):
        sites = {one.name: values[number] for number, one in enumerate(free) if one.role == "estimated"}
        return log_density(model, (), {}, sites | {"deviations": values[is_deviation], "q_noise": np.zeros(1)})[0]

    constants = []
    for point in points[:4]:
        steps = 1e-5 * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
        potentials, values = map_rows(_potential_and_values, posterior, point + steps)
        log_jacobian = np.linalg.slogdet(np.subtract(*np.split(values[1:], 2)))[1]
        constants.append(potentials[0] + public(values[0]) + log_jacobian)
    assert np.ptp(constants) < 1e-5


@pytest.mark.long
def test_predictive_draws_age_samples_from_the_numbers_at_age(tmp_path):
    random = np.random.default_rng(0)
    truth = usual_truth(random)
    depletion = age_project(tmp_path, truth, random)
    samples = {name: np.stack([value] * 200) for name, value in truth.items() if name != "survey.q"}
    drawn = Predictive(hakejax.numpyro_model(tmp_path), samples)(jax.random.key(0))
    assert_allclose(drawn["depletion"], depletion)
    caught = np.asarray(drawn["numbers_at_age"])[0, : len(YEARS), 0, 0, 1:] * logistic(AGES[1:], 2.0, 0.6)
    expected = caught / caught.sum(axis=1, keepdims=True)
    assert_allclose(drawn["expected.ages.survey"][0], expected)
    counts = 100 * np.asarray(drawn["ages.survey"])
    assert_allclose(counts, counts.round(), atol=1e-9)
    assert_allclose(((counts - 100 * expected) ** 2 / (100 * expected * (1 - expected))).mean(), 1, rtol=0.05)


@pytest.mark.long
def test_without_data_sigma_r_and_the_deviations_keep_their_priors(tmp_path):
    sigma_r = setting(0.1, 0.8, "uniform")
    inputs = rich_project(tmp_path, K=1e6, sigma_r=sigma_r)
    parameters, model = inputs.parameters, without_data(build_model(inputs))
    chains = sample_chains(parameters, model, parameters.vector(), draws=1500, warmup=400, chains=4, seed=0)
    for vectors in chains.vectors.reshape(6000, -1), prior_vectors(chains.parameters, model, 6000, 0):
        drawn = {name: vectors[:, parameter.positions[0]] for name, parameter in parameters.table.items()}
        sigma, rho = drawn["sigma_r"], drawn["rho"]
        innovation = (drawn["deviation.1995"] - rho * drawn["deviation.1994"]) / np.sqrt(1 - rho**2)
        normals = [drawn["deviation.1981"] / sigma, innovation / sigma]
        normals += [drawn["initial_deviation.3"] / 0.3, drawn["all.walk.1990.1"] / 0.1]
        for shares in (sigma - 0.1) / 0.7, (rho + 0.95) / 1.9, *stats.norm.cdf(normals):
            assert stats.kstest(shares, "uniform").statistic < 0.07
