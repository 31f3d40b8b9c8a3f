import json
import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from reports.pages import FORMATS, Page, saved
from scipy.stats import norm

import hakejax
from hakejax.diagnostics.comparison.comparable import FOR_AIC, FOR_LOO, left_out, terms_of
from hakejax.inputs.model.likelihood_terms import likelihood_terms
from hakejax.inputs.model.read import read_model
from hakejax.inputs.project import EXAMPLES
from hakejax.reports.page import render

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
PRIOR = {"prior": {"distribution": "normal", "mean": 0.7, "sd": 0.1}}


def model_of(example, **variants):
    return tomllib.loads((EXAMPLES / example / "model.toml").read_text()) | {"variants": variants}


def terms(changes=None, tables=None):
    project = hakejax.Project("west_coast", tables, model=model_of("west_coast", changed=changes or {}))
    return likelihood_terms(read_model(project, "changed"))


@pytest.mark.parametrize(
    ("changes", "reason", "has_loo"),
    [
        ({"stock": {"h": 0.8, "M": 0.4, "recruitment": "ricker"}, "catch_equation": "baranov"}, None, True),
        ({"indices": {"glm": {"q_trend": "estimate"}}, "fbar_ages": [3, 5]}, None, True),
        ({"indices": {"glm": {"use": False}}}, "different data from 'base' (the index 'glm')", False),
        ({"compositions": {"trawl": {"plus": 6}}}, "different data from 'base' (the ages of 'trawl')", False),
        ({"indices": {"glm": {"weight": 2}}}, "form, weight or constant from that of 'base' (the index 'glm')", False),
        ({"indices": {"glm": {"recency": 0.1}}}, "form, weight or constant", False),
        ({"compositions": {"trawl": {"likelihood": "logistic_normal"}}}, "form, weight or constant", False),
        ({"fleets": {"trawl": {"catch_error": {"cv": 0.1}}}}, "constant from that of 'base' (the catches)", False),
        ({"stock": {"sigma_r": 0.6}}, "penalties differ from those of 'base' (the recruitment deviations)", True),
        ({"stock": {"sigma_r": "estimate"}}, "penalties differ", True),
        ({"stock": {"deviations": [1980, 1990]}}, "penalties differ", True),
        ({"stock": {"h": PRIOR}}, "different priors from that of 'base' (on h)", True),
    ],
)
def test_only_likelihoods_that_mean_the_same_are_ranked(changes, reason, has_loo):
    pair = {"base": terms(), "other": terms(changes)}
    reasons = left_out(pair, FOR_AIC)
    assert (set(reasons) == set(pair) and reason in reasons["other"]) if reason else not reasons
    assert bool(left_out(pair, FOR_LOO)) != has_loo


def test_one_changed_number_is_different_data():
    catch = pd.read_csv(EXAMPLES / "west_coast" / "catch.csv")
    assert terms(tables={"catch": catch}) == terms()
    catch.iloc[-1, 1] += 0.01
    assert "(the catches)" in left_out({"a": terms(), "b": terms(tables={"catch": catch})}, FOR_AIC)["b"]


def test_only_one_set_of_fits_is_scored_even_if_the_first_stands_alone():
    base, wide, heavy = terms(), terms({"stock": {"sigma_r": 0.6}}), terms({"indices": {"glm": {"weight": 2}}})
    fits = {"alone": base, "a": wide, "x": heavy, "b": wide, "y": heavy, "unknown": None}
    assert set(left_out(fits, FOR_AIC)) == {"alone", "x", "y", "unknown"}


def test_an_early_result_is_judged_by_the_files_that_it_keeps():
    found = terms_of(saved("fit"))
    assert found.parameters + found.deviations == 7 and "the catches" in found.data
    inputs = saved("fit").inputs
    assert terms_of(replace(saved("fit"), inputs={"model.toml": inputs["model.toml"]})) is None
    models = hakejax.compare(FORMATS / "fit.nc", saved("bootstrap"), names=["a", "b"]).summary["models"]
    assert models[0]["aic"] == pytest.approx(models[1]["aic"]) == 2 * saved("fit").summary["nll"] + 14


@pytest.fixture(scope="module")
def variants():
    model = model_of(
        "west_coast_2002", slow={"production": {"r": 0.3}}, lighter={"indices": {"summer": {"weight": 0.5}}}
    )
    return hakejax.Project("west_coast_2002", model=model)


def test_a_projects_variants_are_fitted_and_scored(variants):
    result, own = hakejax.compare(variants), hakejax.fit(variants, variant="slow")
    reference, slow, lighter = result.summary["models"]
    assert [model["name"] for model in (reference, slow, lighter)] == ["reference", "slow", "lighter"]
    in_closed_form = [name for name in own.summary["estimates"] if name.endswith((".q", ".sigma"))]
    assert (reference["parameters"], slow["parameters"]) == (len(in_closed_form) + 2, len(in_closed_form) + 1)
    assert slow["nll"] == own.summary["nll"] and slow["aic"] == 2 * slow["nll"] + 2 * slow["parameters"]
    odds = np.exp(slow["nll"] - reference["nll"] - 1)
    assert reference["aic_weight"] == pytest.approx(odds / (1 + odds))
    assert lighter["aic"] is None and "'lighter' has no AIC" in result.warnings[0] and result.ok
    xr.testing.assert_allclose(result.data["series"]["ssb"].sel(model="slow", drop=True), own.data["fit"]["ssb"])
    np.testing.assert_allclose(result.data["likelihood"]["nll"].sum("component"), result.tables["models"]["nll"])
    assert list(hakejax.compare(variants, variants=["slow", "reference"]).tables["models"]["name"]) == [
        "slow",
        "reference",
    ]


def test_unlike_models_are_drawn_together_with_warnings(variants, tmp_path):
    result = hakejax.compare({"ages": saved("sample"), "fox": variants})
    assert [model["aic"] for model in result.summary["models"]] == [None, None] and not result.ok
    assert any(text.startswith("Masses are in different units") for text in result.warnings)
    draws = saved("sample").data["draws"]["estimate"].sel(quantity="msy")
    assert result.data["estimates"]["value"].sel(model="ages", quantity="msy") == pytest.approx(np.median(draws))
    page = Page(hakejax.save(result, tmp_path).read_text(encoding="utf-8"))
    assert "No AIC can rank them" in page.text and {"Spawning biomass", "Recruitment", "Kobe plot"} <= set(page.plots)
    assert json.dumps(hakejax.load(tmp_path).summary) == json.dumps(result.summary)


def test_a_fit_that_failed_has_no_aic():
    failed = replace(saved("fit"), ok=False, data={"fit": saved("fit").data["fit"].assign_attrs(converged=0)})
    models = hakejax.compare(failed, saved("fit"), saved("fit")).tables["models"]
    assert list(models["aic"].isna()) == [True, False, False] and list(models["aic_weight"][1:]) == [0.5, 0.5]


def test_loo_matches_the_closed_form_for_a_normal_mean():
    """Under a flat prior, a left-out point is normal about the others' mean, with variance sd^2 n / (n - 1)."""
    generator, count = np.random.default_rng(1), 30
    data = generator.standard_normal(count)

    def posterior(sd):
        means = data.mean() + sd / np.sqrt(count) * generator.standard_normal((2, 2000, 1))
        logs = xr.Dataset({"data": (("chain", "draw", "observation"), norm.logpdf(data, means, sd))})
        logs = logs.assign_coords({axis: np.arange(size) for axis, size in logs.sizes.items()})
        return replace(saved("sample"), ok=True, data=saved("sample").data | {"log_likelihood": logs})

    others = (data.sum() - data) / (count - 1)
    right, wide = (norm.logpdf(data, others, sd * np.sqrt(count / (count - 1))) for sd in (1, 2))
    result = hakejax.compare({"wide": posterior(2), "best fit": saved("fit"), "right": posterior(1)})
    models = result.tables["models"]
    np.testing.assert_allclose(models["elpd_loo"], [wide.sum(), np.nan, right.sum()], atol=0.1)
    np.testing.assert_allclose(models["delta_elpd"], [wide.sum() - right.sum(), np.nan, 0], atol=0.1)
    assert models["delta_elpd_se"][0] == pytest.approx(np.sqrt(count) * np.std(wide - right), rel=0.03)
    assert "By LOO, 'right' predicts best" in Page(render(result)).text


@pytest.mark.parametrize(
    ("models", "options", "message"),
    [
        ([], {}, "nothing to compare"),
        (["namiba"], {}, "namibia"),
        (["west_coast"], {}, "no variants"),
        (["namibia"], {"variants": ["cpue_bais"]}, "cpue_bias"),
        ([FORMATS / "advise.nc"], {}, "result of `advise`"),
        ([FORMATS / "fit.nc"], {"variants": ["a"]}, "only results"),
        (["namibia"], {"variants": ["cpue_bias"], "names": ["one"]}, "there are 2 models"),
        ([3], {}, "of type int"),
    ],
)
def test_bad_requests_are_refused_before_any_fit(models, options, message):
    with pytest.raises(hakejax.InputError, match=message):
        hakejax.compare(*models, **options)
