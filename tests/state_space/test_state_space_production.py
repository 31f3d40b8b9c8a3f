"""A production model with process error."""

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hakejax

YEARS = np.arange(1985, 2025)
TRUTH = {"K": 1000.0, "r": 0.4, "process_sd": 0.08, "survey.q": 0.01, "survey.sigma": 0.15}
PRIOR = {"prior": {"distribution": "lognormal", "median": 0.4, "sd": 0.4}}
MODEL = {
    "production": {"form": "schaefer", "r": PRIOR, "process_sd": "estimate"},
    "indices": {"survey": {"timing": "begin"}, "cpue": {"timing": "mid"}},
}


def simulated_tables():
    generator, fishing = np.random.default_rng(0), np.interp(YEARS, [1985, 2003, 2012, 2024], [0.03, 0.36, 0.1, 0.16])
    errors = np.exp(TRUTH["process_sd"] * generator.standard_normal(len(YEARS) + 1))
    biomass = [TRUTH["K"] * errors[0]]
    for share, error in zip(fishing, errors[1:], strict=True):
        biomass.append(biomass[-1] * (1 + TRUTH["r"] * (1 - biomass[-1] / TRUTH["K"]) - share) * error)
    begin, end = np.array(biomass[:-1]), np.array(biomass[1:])
    survey, cpue = np.exp([[0.15], [0.1]] * generator.standard_normal((2, len(YEARS))))
    indices = pd.DataFrame({"year": YEARS, "survey": 0.01 * begin * survey, "cpue": (begin + end) * cpue})
    return {"catch": pd.DataFrame({"year": YEARS, "trawl": fishing * begin}), "indices": indices}


TABLES = simulated_tables()


def project(study=None):
    return hakejax.Project(model=MODEL, tables=TABLES, study=study)


@pytest.fixture(scope="module")
def result():
    return hakejax.fit(project())


def filtered(values):
    """The exact -lnL, by a filter on a fine grid of log biomass; and each survey's one-step-ahead residual."""
    logs = np.linspace(np.log(120), np.log(1800), 500)
    biomass, sd, residuals = np.exp(logs), values["process_sd"], []
    chance, nll = stats.norm(np.log(values["K"]), sd).pdf(logs) * (logs[1] - logs[0]), 0.0
    for catch, (_, survey, cpue) in zip(TABLES["catch"]["trawl"], TABLES["indices"].to_numpy(), strict=True):
        seen = stats.norm(np.log(values["survey.q"] * biomass), values["survey.sigma"])
        residuals.append(stats.norm.ppf(chance @ seen.cdf(np.log(survey)) / chance.sum()))
        expected = np.maximum(biomass + values["r"] * biomass * (1 - biomass / values["K"]) - catch, 1.0)
        step = stats.norm(np.log(expected)[:, None], sd).pdf(logs[None]) * (logs[1] - logs[0])
        middle = np.log(values["cpue.q"] * (biomass[:, None] + biomass[None]) / 2)
        chance = chance * seen.pdf(np.log(survey)) @ (step * stats.norm(middle, values["cpue.sigma"]).pdf(np.log(cpue)))
        nll, chance = nll - np.log(chance.sum()), chance / chance.sum()
    return nll, np.array(residuals)


def test_the_fit_finds_the_truth(result):
    assert result.ok
    for name, value in TRUTH.items():
        found = result.summary["estimates"][name]
        assert abs(np.log(found["value"] / value)) < 3 * found["cv"], name


def test_the_laplace_approximation_is_close_to_the_exact_integral(result):
    prior = np.log(result.values["r"] / 0.4) ** 2 / (2 * 0.4**2) + np.log(result.values["r"])
    assert result.summary["nll"] - prior == pytest.approx(filtered(result.values)[0], abs=0.05)


def test_one_step_ahead_residuals_are_those_of_an_exact_filter(result):
    found = hakejax.diagnose(project(), peels=2, jitters=0, simulations=0, profiles=[])
    residuals = found.tables["one_step"].query("source == 'survey'")["residual"]
    assert np.allclose(residuals, filtered(result.values)[1], atol=0.05)
    assert found.summary["retrospective"]["failed"] == 0 and set(found.summary["hindcast"]) == {"survey", "cpue"}


@pytest.mark.long
def test_a_short_chain_surrounds_the_fit(result):
    posterior = hakejax.sample(project(), draws=100, warmup=100, chains=2).data["posterior"]
    for name in ("K", "depletion"):
        logs, found = np.log(posterior[name].to_numpy()), result.summary["estimates"][name]
        assert abs(logs.mean() - np.log(found["value"])) < found["cv"] and 0.5 < logs.std() / found["cv"] < 2, name


@pytest.mark.slow
def test_the_sampler_agrees_with_numpyro_on_the_joint_posterior(result):
    from numpyro.infer import MCMC, NUTS, init_to_value

    ours = hakejax.sample(project(), draws=500, warmup=300).data["posterior"]
    kernel = NUTS(hakejax.numpyro_model(project()), init_strategy=init_to_value(values=result.values), dense_mass=True)
    sampler = MCMC(kernel, num_warmup=800, num_samples=2500, progress_bar=False)
    sampler.run(jax.random.key(0))
    for name in ("K", "process_sd", "depletion"):
        joint, marginal = np.log(sampler.get_samples()[name]), np.log(ours[name].to_numpy())
        assert abs(joint.mean() - marginal.mean()) < 0.25 * joint.std(), name
        assert marginal.std() == pytest.approx(joint.std(), rel=0.25), name


@pytest.mark.long
def test_as_an_operating_model_its_biomass_has_the_fitted_process_error(result):
    study = {
        "projection": {"years": 10, "uncertainty": "none"},
        "observations": {"survey": {"lag": 1}},
        "procedures": {"steady": {"rule": "constant", "catch": 60}},
    }
    runs, values = hakejax.run_mse(project(study), replicates=100).data["trajectories"].squeeze(), result.values
    biomass = runs["ssb"].to_numpy()
    expected = biomass + values["r"] * biomass * (1 - biomass / values["K"]) - runs["catch"].to_numpy()
    process, survey = np.log(biomass[:, 1:] / expected[:, :-1]), np.log(runs["index"] / values["survey.q"] / biomass)
    for errors, name in ((process, "process_sd"), (survey.to_numpy(), "survey.sigma")):
        assert stats.kstest(errors.ravel() / values[name], "norm").pvalue > 0.01
