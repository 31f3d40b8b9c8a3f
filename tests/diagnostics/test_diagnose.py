import shutil
from dataclasses import replace

import jax
import numpy as np
import pandas as pd
import pytest

import hakejax
from hakejax.diagnostics import jitter, refit
from hakejax.inference.optimise.optimum import find_optimum
from hakejax.inputs.model.read import read_model
from hakejax.inputs.project import EXAMPLES

FOX = "west_coast_2002"


def only(project, **wanted):
    return hakejax.diagnose(project, **{"peels": 0, "jitters": 0, "profiles": [], "simulations": 0} | wanted)


def copy_of(example, folder, until=9999, changes=()):
    """An example without its rows after a year, and with text in its model file replaced."""
    folder = shutil.copytree(EXAMPLES / example, folder / f"{example}_{until}")
    for path in folder.glob("*.csv"):
        table = pd.read_csv(path, dtype=str)
        table[table["year"].astype(int) <= until].to_csv(path, index=False)
    text = (folder / "model.toml").read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (folder / "model.toml").write_text(text)
    return folder


def assert_peel_is(diagnosed, year, by_hand):
    peel = diagnosed.data["retrospective"].sel(peel=year)
    assert by_hand.ok and peel["converged"]
    assert float(peel["nll"]) == pytest.approx(by_hand.summary["nll"], abs=1e-6)
    for name in ("ssb", "fishing"):
        expected = by_hand.data["fit"][name].sel(year=slice(year))
        np.testing.assert_allclose(peel[name].dropna("year"), expected, rtol=1e-4)


@pytest.fixture(scope="module")
def fox():
    return hakejax.diagnose(FOX, peels=3, jitters=4, simulations=40)


@pytest.mark.long
def test_a_peel_equals_a_fit_to_files_cut_by_hand(tmp_path):
    """The deviations end six years before the last catch, in the peel as in the full model."""
    cut = copy_of("paradoxus", tmp_path, 1992, [("[1986, 1993]", "[1986, 1986]")])
    assert_peel_is(only("paradoxus", peels=7), 1992, hakejax.fit(cut))


def test_rho_and_the_hindcast_follow_from_a_fit_to_cut_files(tmp_path, fox):
    cut = hakejax.fit(copy_of(FOX, tmp_path, 1999, [('nansen = { timing = "begin" }', "")]))
    assert_peel_is(fox, 1999, cut)
    value = {name: estimate["value"] for name, estimate in cut.summary["estimates"].items()}
    start = cut.data["fit"]["ssb"].sel(year=2000).item()
    catch = pd.read_csv(EXAMPLES / FOX / "catch.csv", index_col="year").loc[2000].sum()
    end = start + value["r"] * start * np.log(value["K"] / start) - catch
    row = fox.tables["hindcast"].set_index(["series", "year"]).loc["glm_late", 2000]
    assert row["predicted"] == pytest.approx(value["glm_late.q"] * (start + end) / 2, rel=1e-5)
    assert row["previous"] == pytest.approx(cut.data["fit"]["index_observed"].sel(series="glm_late", year=1999).item())
    peels, full = fox.data["retrospective"]["ssb"], fox.data["fit"]["ssb"]
    errors = [peels.sel(peel=year, year=year).item() / full.sel(year=year).item() - 1 for year in (1999, 2000, 2001)]
    assert fox.summary["mohn_rho"] == pytest.approx(sum(errors) / 3)


def test_a_peel_leaves_out_a_series_too_short_for_its_variance():
    result = only(FOX, peels=9)  # glm_late begins in 1993
    assert [text for text in result.warnings if "glm_late" in text] == [
        f"The peel to {year} leaves out glm_late: too few points to fit a variance." for year in (1994, 1993)
    ]


def test_more_peels_than_the_data_allow_are_reported():
    result = only(FOX, peels=100)
    assert result.data["retrospective"]["peel"].min() == 1957  # the third year of the first index
    assert "Only 45 of 100 peels could be made" in result.warnings[-1]


def test_a_profile_is_the_fit_with_its_parameter_fixed():
    wanted = {"K": 1900.0, "summer.q": 0.5, "initial_depletion": 0.3}  # estimated, closed-form and fixed
    result = only(FOX, profiles={name: [value] for name, value in wanted.items()})
    for number, (name, value) in enumerate(wanted.items()):
        point, fixed = result.data[f"profile_{number}"].sel(value=value), hakejax.fit(FOX, fix={name: value})
        assert float(point["total"]) == pytest.approx(fixed.summary["nll"], abs=1e-6)
        np.testing.assert_allclose(point["nll"], fixed.data["fit"]["nll"], atol=1e-3)


def test_a_profile_keeps_the_prior_of_its_own_parameter(tmp_path):
    prior = 'form = "fox"\nr = { prior = { distribution = "normal", mean = 0.2, sd = 0.01 } }'
    result = only(copy_of(FOX, tmp_path, changes=[('form = "fox"', prior)]), profiles={"r": [0.17]})
    without = hakejax.fit(FOX, fix={"r": 0.17}).summary["nll"]
    assert float(result.data["profile_0"]["total"].sel(value=0.17)) == pytest.approx(without + 3**2 / 2, abs=1e-6)


def test_the_default_profiles_pass_both_ends_of_a_95_per_cent_interval(fox):
    assert list(fox.summary["profiles"]) == ["K", "r"]
    for profile in fox.summary["profiles"].values():
        assert min(profile["nll"]) == pytest.approx(fox.summary["nll"], abs=1e-6)
        assert min(profile["nll"][0], profile["nll"][-1]) > fox.summary["nll"] + 1.92


def test_an_impossible_point_is_kept_and_reported():
    result = only(FOX, profiles={"K": [100.0]}, fix={"r": 0.16})
    assert result.summary["profiles"]["K"]["converged"] == [False, True]
    assert "1 of 2 fits in the profile of K did not converge" in result.warnings[0]


def test_the_self_test_scatters_as_the_hessian_says(fox):
    errors = fox.data["self_test"]["error"].sel(quantity="K")
    cv = hakejax.fit(FOX).summary["estimates"]["K"]["cv"]
    assert abs(errors.median()) < cv and 0.5 * cv < errors.std() < 2 * cv


@pytest.mark.long
def test_the_sigma_r_curve_is_the_spread_of_a_fit_at_that_value():
    curve = only("paradoxus").tables["sigma_r"].set_index("input")
    fit = hakejax.fit("paradoxus", fix={"sigma_r": 0.6})
    assert curve.loc[0.6, "output"] == pytest.approx(float((fit.data["fit"]["deviation"] ** 2).mean() ** 0.5), rel=1e-4)
    assert curve.loc[0.6, "msy"] == pytest.approx(fit.summary["estimates"]["msy"]["value"], rel=1e-4)
    assert list(curve.index[curve["in_model"]]) == [0.25]


def test_a_jitter_moves_every_parameter_even_one_on_a_bound():
    best = find_optimum(read_model("paradoxus"))
    assert best.values["M_alpha"] == pytest.approx(0, abs=1e-6)
    starts = pd.DataFrame([jitter.jittered_start(best, 0, run) for run in range(400)])
    for parameter in best.free:
        assert starts[parameter.name].between(parameter.lower, parameter.upper, "neither").all()
        assert starts[parameter.name].nunique() == 400
    assert np.log(starts["K"]).std() == pytest.approx(0.5, rel=0.1)
    assert starts["deviation.1990"].std() == pytest.approx(0.5, rel=0.1)


def test_failed_refits_count_as_runs_and_are_reported(monkeypatch):
    def stalled(*arguments, **options):
        found = find_optimum(*arguments, **options)
        return replace(found, minimum=replace(found.minimum, steepest=1.0))

    monkeypatch.setattr(refit, "find_optimum", stalled)
    result = only(FOX, peels=2, jitters=3, simulations=2)
    assert result.summary["jitter"] == {"runs": 3, "at_best": 0, "failed": 3, "improvement": 0}
    assert result.summary["mohn_rho"] is None and result.summary["self_test"]["failed"] == 2
    assert [text[:6] for text in result.warnings] == ["3 of 3", "2 of 2", "2 of 2"]


def test_a_better_fit_from_a_jitter_is_announced():
    best = find_optimum(read_model(FOX))
    found = jitter.jitter(replace(best, minimum=replace(best.minimum, value=best.minimum.value + 2)), 2, 0)
    assert "found a better fit, by 2.00" in found.cautions[0]


def test_nothing_is_compiled_again_but_the_simulator():
    lowered = []

    def listen(event, _, fun_name="", **__):
        if event.endswith("jaxpr_to_mlir_module_duration"):
            lowered.append(fun_name)

    def control(x):
        return x

    hakejax.fit("paradoxus")
    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        jax.jit(control)(1.0)
        hakejax.diagnose("paradoxus", peels=2, jitters=2, simulations=3, profiles={"h": [0.7], "both_summer.q": [1]})
    finally:
        jax.monitoring.unregister_event_duration_listener(listen)
    assert lowered in (["jit(control)"], ["jit(control)", "jit(_resample)"])


def test_the_seed_decides_the_result():
    first, again, other = (only(FOX, simulations=2, seed=seed).tables["self_test"] for seed in (1, 1, 2))
    assert first.equals(again) and not first.equals(other)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"peels": -1}, "peels: -1 will not do"),
        ({"jitters": 2.5}, "jitters: 2.5 will not do"),
        ({"profiles": ["hh"]}, "no parameter 'hh'. Did you mean 'h'"),
        ({"profiles": {"h": [1.5]}}, "h: 1.5 has no meaning"),
        ({"profiles": {"h": 0.5}}, "List 1 to 1000 numbers"),
        ({"profiles": ["sigma_r"]}, "sigma_r is fixed"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(hakejax.InputError, match=message):
        hakejax.diagnose("namibia", **options)


@pytest.mark.long
@pytest.mark.parametrize("stock", ["namibia", "west_coast", "south_coast_capensis", "paradoxus"])
def test_nine_in_ten_jitters_reach_the_best_fit(stock):
    found = only(stock, jitters=50).summary["jitter"]
    assert found["runs"] == 50 and found["at_best"] >= 45 and found["improvement"] < 0.01


@pytest.mark.long
def test_a_profile_of_an_estimated_sigma_r_is_of_the_marginal_likelihood():
    fit = hakejax.fit("namibia", variant="sigma_r_estimated")
    value, cv = fit.summary["estimates"]["sigma_r"].values()
    either_side = {"sigma_r": list(value * np.exp([-cv, cv]))}
    profile = only("namibia", variant="sigma_r_estimated", profiles=either_side).summary["profiles"]["sigma_r"]
    np.testing.assert_allclose(np.array(profile["nll"]) - fit.summary["nll"], [0.5, 0, 0.5], atol=0.1)


@pytest.mark.long
@pytest.mark.filterwarnings("error::RuntimeWarning:hakejax.reports")
def test_each_of_several_stocks_has_its_own_figures(tmp_path):
    result = only("south_africa", peels=1, jitters=1, simulations=1, profiles={"capensis.K": [400.0]})
    year = result.data["fit"].attrs["last_catch_year"] - 1
    peeled, full = (
        result.data["retrospective"]["ssb"].sel(peel=year, year=year),
        result.data["fit"]["ssb"].sel(year=year),
    )
    assert result.summary["mohn_rho"] == pytest.approx(float(peeled.sum() / full.sum() - 1))
    for stock in ("capensis", "paradoxus"):
        rho = result.summary["retrospective"]["mohn_rho"][f"{stock}.ssb"]
        assert rho == pytest.approx(float((peeled / full).sel(stock=stock) - 1))
    assert "could not be drawn" not in hakejax.save(result, tmp_path).read_text()
