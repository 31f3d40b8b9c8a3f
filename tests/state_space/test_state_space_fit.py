"""The example `state_space`, whose truth is known, through the fit and what is built on it."""

import warnings

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from state_space.simulated_stock import CATCH_WEIGHT, EXAMPLE, F_STATE, MATURITY, TRUTH, WEIGHT, M, simulate

import hakejax
from hakejax.inference.draws import hessian_draws
from hakejax.inference.fit import fit_model
from hakejax.inference.saved import saved_fit
from hakejax.inputs.model.read import read_model
from hakejax.runtime.threads import on_all_cores

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def result():
    return hakejax.fit("state_space")


def estimate(result, name):
    return result.summary["estimates"][name]["value"]


def observed(name):
    table = pd.read_csv(EXAMPLE / f"{name}.csv", index_col="year")
    return table.index.to_numpy() - 1985, np.log(table.to_numpy())


def joint_nll(values):
    """Nielsen and Berg's (2014) density, written out with SciPy's distributions."""
    log_n, log_f = np.split(values["states"], [7], axis=1)
    fishing = np.exp(log_f[:, F_STATE])
    deaths, ssb = fishing + M, np.exp(log_n) @ (WEIGHT * MATURITY)

    def ar1(errors, sd, rho):
        apart = np.abs(np.subtract.outer(*[np.arange(errors.shape[1])] * 2))
        return stats.multivariate_normal(cov=sd**2 * rho**apart).logpdf(errors).sum()

    def by_age(name, groups):
        return np.array([values[f"{name}.{group}"] for group in groups])

    left = np.exp(log_n - deaths)[:-1]
    survivors = np.column_stack([left[:, :5], left[:, 5:].sum(axis=1)])
    recruits = values["alpha"] * ssb / (1 + values["beta"] * ssb)
    total = stats.norm(np.log(recruits[:-1]), values["sigma_r"]).logpdf(log_n[1:, 0]).sum()
    total += stats.norm(np.log(survivors), values["survival_sd"]).logpdf(log_n[1:, 1:]).sum()
    total += ar1(np.diff(log_f, axis=0), values["trawl.F_sd"], values["trawl.F_rho"])
    (years, logs), catch = observed("catch_trawl"), log_n + np.log(fishing / deaths * (1 - np.exp(-deaths)))
    total += stats.norm(catch[years], by_age("trawl.sigma", ["1", *["2-7"] * 6])).logpdf(logs).sum()
    (years, logs), q = observed("survey_spring"), by_age("spring.q", ["1", "2", *["3-6"] * 4])
    total += stats.norm((log_n - 0.2 * deaths)[years, :6] + np.log(q), values["spring.sigma"]).logpdf(logs).sum()
    (years, logs), q = observed("survey_autumn"), by_age("autumn.q", ["1-2", "1-2", "3-4", "3-4"])
    total += ar1(logs - (log_n - 0.8 * deaths)[years, :4] - np.log(q), values["autumn.sigma"], values["autumn.rho"])
    eggs = pd.read_csv(EXAMPLE / "indices.csv")
    expected = np.log(values["eggs.q"] * ssb[eggs["year"] - 1985])
    return -total - stats.norm(expected, values["eggs.sigma"]).logpdf(np.log(eggs["value"])).sum()


def test_the_examples_tables_are_the_simulators():
    for name, table in simulate(seed=4).tables.items():
        stored = pd.read_csv(EXAMPLE / name)
        assert np.allclose(stored.select_dtypes("number"), table.select_dtypes("number"), rtol=6e-4)


def test_the_fit_finds_the_truth(result):
    assert result.ok and result.summary["method"] == "laplace"
    series, truth = result.tables["series"], pd.read_csv(EXAMPLE / "truth.csv")
    assert series["year"].tolist() == truth["year"].tolist()
    for name in ("ssb", "fbar"):
        assert (np.abs(np.log(series[name] / truth[name])) < 3.5 * series[f"{name}_sd"] / series[name]).all()
    for name, value in TRUTH.items():
        assert abs(np.log(estimate(result, name) / value)) < 3.5 * result.summary["estimates"][name]["cv"], name


def test_the_joint_density_is_the_papers(result):
    parts = result.tables["likelihood"].set_index("component")["nll"]
    assert parts.drop("priors_and_laplace").sum() == pytest.approx(joint_nll(result.values), abs=1e-8)


def test_msy_is_that_of_a_cohort_followed_by_hand(result):
    fishing = result.data["fit"]["fishing_at_age"].sel(year=2024).to_numpy().ravel()

    def sustained(peak):
        at_age = peak * fishing / fishing.max()
        deaths = at_age + M
        alive = np.exp(-np.append(0, deaths[:-1].cumsum())) / np.append(np.ones(6), 1 - np.exp(-deaths[-1]))
        spawners = alive @ (WEIGHT * MATURITY)
        recruits = (estimate(result, "alpha") * spawners - 1) / estimate(result, "beta") / spawners
        return recruits * (alive * at_age / deaths * (1 - np.exp(-deaths))) @ CATCH_WEIGHT

    best = optimize.minimize_scalar(lambda peak: -sustained(peak), bounds=(0.01, 2))
    assert [estimate(result, name) for name in ("f_msy", "msy")] == pytest.approx([best.x, -best.fun], rel=1e-3)


def test_process_residuals_are_standard_normal(result):
    residuals = result.tables["process_residuals"]["residual"]
    assert len(residuals) == 40 * 12 and stats.kstest(residuals, "norm").pvalue > 0.01


def test_a_saved_fit_and_its_report(result, tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)  # a part of the report that could not be drawn
        hakejax.save(result, tmp_path)
    again = saved_fit(read_model("state_space"), hakejax.load(tmp_path / "fit.nc"))
    assert again.estimates["ssb"][1] / again.estimates["ssb"][0] == pytest.approx(
        result.summary["estimates"]["ssb"]["cv"], rel=1e-4
    )
    assert "Process residuals" in (tmp_path / "report.html").read_text()


def test_the_draws_have_the_spread_of_the_standard_errors():
    fit = fit_model(read_model("state_space"))
    states = hessian_draws(fit, 2000, 0).vectors[:, fit.optimum.inputs.parameters.positions()["states"]]
    _, recruits, error = fit.series["recruits"]
    assert np.allclose(states[:, :, 0].std(axis=0), (error / recruits)[:, 0], rtol=0.08)


def test_as_an_operating_model_it_starts_from_the_fit_and_has_process_error(result):
    study = {
        "projection": {"years": 6, "uncertainty": "none"},
        "observations": {"spring": {"lag": 1}, "eggs": {"lag": 1}},
        "procedures": {"closed": {"rule": "constant", "catch": 0}},
    }
    found = hakejax.run_mse(hakejax.Project("state_space", study=study), replicates=100)
    runs, values, generator = found.data["trajectories"].squeeze(), result.values, np.random.default_rng(0)
    numbers, by_hand = np.exp(values["states"][-1:, :7]).repeat(5000, axis=0), []
    for _ in range(6):
        by_hand.append(numbers @ (WEIGHT * MATURITY))
        left, recruits = numbers * np.exp(-M), values["alpha"] * by_hand[-1] / (1 + values["beta"] * by_hand[-1])
        errors = generator.normal(0, [values["sigma_r"], *[values["survival_sd"]] * 6], numbers.shape)
        numbers = np.column_stack([recruits, left[:, :5], left[:, 5:].sum(axis=1)]) * np.exp(errors)
    ssb = runs["ssb"].to_numpy()
    assert np.allclose(ssb[:, 0], result.tables["series"]["ssb"].iloc[-1], rtol=1e-4)
    assert all(stats.ks_2samp(ssb[:, year], by_hand[year]).pvalue > 0.005 for year in (1, 5))
    eggs = np.log(runs["index"].sel(series="eggs").to_numpy() / values["eggs.q"] / ssb)[:, 1:]
    assert stats.kstest(eggs.ravel() / values["eggs.sigma"], "norm").pvalue > 0.005


def test_the_model_as_functions(result):
    model, values = hakejax.Model("state_space"), result.values
    value, gradient = jax.value_and_grad(model.nll)(values)
    assert value == pytest.approx(joint_nll(values)) and np.abs(gradient["states"]).max() < 1e-4
    assert model.nll(model.constrain(model.unconstrain(values))) == pytest.approx(value)
    assert model.derive(values)["msy"] == pytest.approx(estimate(result, "msy"))
    errors = np.log(model.simulate(values, jax.random.key(0))["catch"] / model.derive(values)["expected.catch"])
    assert errors[40:].std() == pytest.approx(values["trawl.sigma.2-7"], rel=0.15)
    with pytest.raises(hakejax.InputError, match="'states' must be an array of shape"):
        model.nll({name: values[name] for name in model.bounds})


@pytest.mark.slow
def test_the_diagnostics_of_a_model_that_is_right():
    found = hakejax.diagnose("state_space", peels=2, jitters=4, simulations=2, profiles=[])
    residuals = found.tables["one_step"].query("year > 1987")["residual"]
    assert stats.kstest(residuals, "norm").pvalue > 0.01 and abs(residuals.autocorr()) < 0.12
    assert found.summary["jitter"]["at_best"] == 4 and found.data["retrospective"]["peel"].data.tolist() == [2024, 2023]
    without = hakejax.Project("state_space", {"indices": pd.read_csv(EXAMPLE / "indices.csv")[:1]})
    single_point = hakejax.fit(without, fix={"eggs.sigma": 0.2})  # which sets its own q, and says nothing else
    left_out = found.tables["leave_out"].set_index("left_out")
    assert left_out.loc["eggs", "ssb"] == pytest.approx(estimate(single_point, "ssb"), rel=2e-3)


@pytest.mark.slow
def test_the_bootstrap_agrees_with_the_standard_errors(result):
    drawn = hakejax.bootstrap("state_space", draws=60)
    ssb = drawn.data["draws"]["estimate"].sel(quantity="ssb").to_numpy()
    assert drawn.ok and np.log(ssb).std() == pytest.approx(result.summary["estimates"]["ssb"]["cv"], rel=0.3)


@pytest.mark.slow
def test_on_200_simulated_stocks_the_fits_converge_and_their_intervals_cover():
    def outcome(seed):
        stock = simulate(seed)
        fit = fit_model(read_model(hakejax.Project("state_space", stock.tables)))
        ssb, error = (values[-1, 0] for values in fit.series["ssb"][1:])
        return fit.converged, abs(np.log(ssb / stock.ssb.iloc[-1])) < stats.norm.ppf(0.95) * error / ssb

    converged, covered = np.transpose(on_all_cores(outcome, range(1000, 1200), "Simulated stocks"))
    print(f"{converged.sum()} of 200 converged, and {covered[converged].mean():.1%} of their intervals cover.")
    assert converged.mean() >= 0.98 and 0.83 <= covered[converged].mean() <= 0.95
