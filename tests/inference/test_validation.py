"""The sampler on the real stocks, and its intervals over many synthetic ones."""

import io
import warnings

import numpy as np
import pytest
from inference.synthetic import YEARS, age_project
from scipy import stats

import hakejax
from hakejax.inference.sampling.chains import sample_chains
from hakejax.inference.sampling.outcomes import outcomes_of
from hakejax.inputs.model.read import read_model
from hakejax.models.build import build_model
from hakejax.results.store import as_netcdf

pytestmark = pytest.mark.long


@pytest.mark.parametrize(
    ("example", "variant"),
    [
        ("namibia", None),
        pytest.param("namibia", "sigma_r_estimated", marks=pytest.mark.slow),
        pytest.param("west_coast", None, marks=pytest.mark.slow),
        pytest.param("south_coast_capensis", None, marks=pytest.mark.slow),
        pytest.param("paradoxus", None, marks=pytest.mark.slow),
    ],
)
def test_the_defaults_converge(example, variant):
    result = hakejax.sample(example, variant=variant)
    summary = result.summary
    print(example, variant, {key: value for key, value in summary.items() if key != "estimates"})
    assert summary["max_r_hat"] <= 1.01
    assert summary["min_ess_bulk"] >= 400
    assert summary["divergences"] < 0.005 * summary["draws"]
    assert result.ok
    if (example, variant) == ("namibia", None):
        check_namibia(result)


def check_namibia(result):
    """Its data hardly limit F(MSY), and its samples have rare old ages."""
    import arviz as az

    assert any("of the draws f_msy is on a bound" in warning for warning in result.warnings)
    plus_group = result.data["posterior_predictive"]["ages.nansen_winter"][..., -1].mean()
    assert 0.004 < plus_group < 0.009  # 0.005 is observed, and 0.006 fitted
    if az.__version__.startswith("0."):
        with warnings.catch_warnings(action="ignore"):
            opened = az.from_netcdf(io.BytesIO(as_netcdf(result)))
            assert az.loo(opened).n_data_points == opened.log_likelihood.sizes["observation"]
            assert stats.kstest(az.loo_pit(opened, y="index"), "uniform").pvalue > 0.01
            assert az.plot_ppc(opened, num_pp_samples=5).size >= 4
            ranks = az.loo_pit(result.to_arviz(), y="ages.trawl")
            assert ranks.shape == result.data["observed_data"]["ages.trawl"].shape and 0.4 < ranks.mean() < 0.6


SETS = 120
# The median, the sd of the log, and the bounds. The last is the default for an index's sigma.
PRIORS = {
    "K": (1200.0, 0.4, 300.0, 6000.0),
    "h": (0.7, 0.2, 0.3, 1.0),
    "M": (0.35, 0.2, 0.1, 1.0),
    "sigma_r": (0.4, 0.4, 0.1, 1.2),
    "gear.midpoint": (2.0, 0.2, 1.0, 4.0),
    "survey.sigma": (0.2, 1.0, 0.005, 5.0),
}


@pytest.mark.slow
def test_ninety_per_cent_intervals_cover_the_truth(tmp_path):
    """Each truth is drawn from the prior, so right intervals cover it at exactly their stated rate."""
    random, ranks = np.random.default_rng(0), []
    settings = {
        name: {"lower": lower, "upper": upper, "prior": {"distribution": "lognormal", "median": median, "sd": sd}}
        for name, (median, sd, lower, upper) in PRIORS.items()
    }
    stock = {name: settings[name] for name in ("K", "h", "M", "sigma_r")}
    while len(ranks) < SETS:
        truth = {name: random.lognormal(np.log(median), sd) for name, (median, sd, _, _) in PRIORS.items()}
        if not all(lower < truth[name] < upper for name, (_, _, lower, upper) in PRIORS.items()):
            continue
        deviations, truth["survey.q"] = random.normal(0.0, truth["sigma_r"], len(YEARS)), 0.5
        made = truth | {"deviations": deviations}
        truth["depletion"] = age_project(tmp_path, made, random, stock, midpoint=settings["gear.midpoint"])
        if truth["depletion"] is None:
            continue
        inputs = read_model(tmp_path)
        near = inputs.parameters.vector({"K": 2000.0})
        chains = sample_chains(
            inputs.parameters, build_model(inputs), near, draws=150, warmup=250, chains=2, seed=len(ranks)
        )
        drawn = outcomes_of(inputs, chains.model, chains.vectors.reshape(300, -1), random).named
        ranks.append([(drawn[name] < value).mean() for name, value in truth.items()])
    covered = (np.abs(np.array(ranks) - 0.5) < 0.45).mean(axis=0)
    print(dict(zip(truth, covered.round(3), strict=True)), covered.mean())
    low, high = np.array(stats.binom.interval(0.998, SETS, 0.9)) / SETS
    assert ((low <= covered) & (covered <= high)).all()
    assert 0.86 < covered.mean() < 0.94
    assert (np.abs(np.mean(ranks, axis=0) - 0.5) < 3.3 / np.sqrt(12 * SETS)).all()
