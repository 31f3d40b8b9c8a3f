"""A user's own functions, set against the built-in forms that they copy."""

import jax.numpy as jnp
import numpy as np
import pytest
from models.projects import example_document, example_table
from numpy.testing import assert_allclose
from properties.random_projects import LAST_YEAR, Shape, files_of, random_values

import hakejax
from hakejax.inputs.project import EXAMPLES


def logistic(ages, middle, spread):
    return 1 / (1 + jnp.exp((middle - ages) / spread))


def declining(ages, level, decline=0.5):
    return level + decline / (jnp.maximum(ages, 2) + 1)


def beverton_holt(depletion, steepness):
    return 8 * steepness * depletion / (1 - steepness + (5 * steepness - 1) * depletion)  # twice too high, on purpose


def normal(value, mean, sd):
    return -(((value - mean) / sd) ** 2) / 2


def size_penalty(quantities, centre):
    return ((quantities["K"] - centre) / 200) ** 2 / 2


STEEPNESS = {"start": 0.8, "lower": 0.21, "upper": 1.0}
OWN_NAMES = {"h": "recruitment.steepness", "curve1.midpoint": "curve1.middle"}
STUDY = {
    "projection": {"years": 5, "replicates": 20, "uncertainty": "none"},
    "observations": {"series1": {"lag": 0}},
    "procedures": {
        "steady": {"rule": "constant", "catch": 60},
        "refit": {"rule": "age_model", "estimate": ["K"], "msy_multiple": 0.5, "exponent": 1},
    },
    "tune": {
        "procedure": "steady",
        "controls": {"catch": [10, 300]},
        "hit": {"statistic": "final_depletion", "value": 0.7},
        "replicates": 40,
        "frontier": [],
    },
}


def built_in_and_own():
    built_in = files_of(Shape(fleets=1, seed=5))
    stock, curve = built_in.model["stocks"]["stock0"], built_in.model["selectivity"]["curve1"]
    stock["M"] = {"alpha": 0.2, "beta": 0.5}
    stock["h"] = STEEPNESS | {"prior": {"distribution": "normal", "mean": 0.7, "sd": 0.05}}
    stock["K"]["prior"] = {"distribution": "normal", "mean": 1000, "sd": 200}
    curve["midpoint"] = {"start": 3.0, "lower": 1.0, "upper": 5.0}
    own = built_in.copy()
    stock = own.model["stocks"]["stock0"]
    del stock["h"], stock["K"]["prior"]
    stock["M"] = {"form": declining, "level": 0.2}
    stock["recruitment"] = {
        "form": beverton_holt,
        "steepness": STEEPNESS | {"prior": {"form": normal, "mean": 0.7, "sd": 0.05}},
    }
    own.model["selectivity"]["curve1"] = {"form": logistic, "middle": curve["midpoint"], "spread": curve["width"]}
    own.model["likelihoods"] = {"size": {"form": size_penalty, "centre": 1000}}
    return built_in, own


@pytest.fixture(scope="module")
def fits():
    return [hakejax.fit(files.project()) for files in built_in_and_own()]


def test_own_functions_fit_as_the_built_in_forms_do(fits, tmp_path):
    built_in, own = (result.summary for result in fits)
    assert own["converged"] and own["nll"] == pytest.approx(built_in["nll"], abs=1e-7)
    for name in built_in["estimates"].keys() - {"M_alpha", "M_beta"}:
        pairs = own["estimates"][OWN_NAMES.get(name, name)], built_in["estimates"][name]
        ours, expected = (np.array([pair["value"], pair["cv"]], float) for pair in pairs)  # a CV may be None
        assert_allclose(ours, expected, rtol=1e-3, atol=1e-5, err_msg=name)
    saved = hakejax.load(hakejax.save(fits[1], tmp_path).parent)
    assert b"logistic" in saved.inputs["model.toml"] and b"jnp" not in saved.inputs["model.toml"]


@pytest.mark.long
def test_own_functions_give_the_same_futures_here_and_on_a_worker():
    built_in, own = (files.project(STUDY) for files in built_in_and_own())
    expected = hakejax.run_mse(built_in).data["statistics"]["value"]
    assert_allclose(hakejax.run_mse(own).data["statistics"]["value"], expected, rtol=1e-4, atol=1e-6)
    on_worker = hakejax.run_mse(own, procedures=["steady"], workers=1).data["statistics"]["value"]
    assert_allclose(on_worker, expected.sel(procedure=["steady"]), rtol=1e-4, atol=1e-6)


@pytest.mark.long
def test_own_functions_can_be_sampled_diagnosed_and_tuned():
    built_in, own = (files.project(STUDY) for files in built_in_and_own())
    checks = [hakejax.diagnose(one, peels=2, jitters=2, simulations=2, profiles=["K"]) for one in (built_in, own)]
    assert checks[1].summary["mohn_rho"] == pytest.approx(checks[0].summary["mohn_rho"], abs=1e-4)
    drawn = hakejax.sample(own, draws=500, warmup=300, chains=2)
    before = drawn.data["prior"]["recruitment.steepness"]
    assert (float(before.mean()), float(before.std())) == pytest.approx((0.7, 0.05), abs=0.01)
    assert drawn.summary["estimates"]["recruitment.steepness"]["median"] == pytest.approx(0.7, abs=0.02)
    tuned = hakejax.tune(own)
    assert next(iter(tuned.summary["achieved"].values())) == pytest.approx(0.7, rel=0.005)


@pytest.mark.long
def test_the_west_coast_from_dictionaries_with_a_hand_written_curve():
    def own_logistic(ages, middle, spread):
        return logistic(ages, middle, spread) * (ages > 0)

    document = example_document("west_coast")
    curve = {"form": own_logistic, "middle": {"start": 4}, "spread": {"start": 1}}
    document["selectivity"] |= {"early": curve, "late": curve}
    tables = {file.stem: example_table("west_coast", file.stem) for file in (EXAMPLES / "west_coast").glob("*.csv")}
    result = hakejax.fit(hakejax.Project(model=document, tables=tables))
    assert result.ok and result.summary["nll"] == pytest.approx(-178.1045, abs=0.01)  # TMB's, in benchmarks/tmb


def test_a_likelihood_term_reads_the_models_series_and_no_stale_global():
    files, setting = files_of(Shape(fleets=1, seed=5)), {"observed": 0.5}

    def survey(quantities):
        return (quantities["depletion_by_year"][quantities["year"] == LAST_YEAR].sum() - setting["observed"]) ** 2

    plain = hakejax.Model(files.project())
    values = random_values(plain, 0)
    files.model["likelihoods"] = {"survey": survey}
    for setting["observed"] in (0.5, 0.2):
        added = hakejax.Model(files.project()).nll(values) - plain.nll(values)
        assert added == pytest.approx(float(plain.derive(values)["depletion"] - setting["observed"]) ** 2)


@pytest.mark.parametrize(
    ("curve", "message"),
    [
        ({"form": lambda ages, top: top, "top": 1}, r"selectivity.curve1: <lambda> .* shape \(\).* each of the 6 ages"),
        ({"form": lambda ages, top: np.exp(-ages * top), "top": 1}, "jax.numpy in place of numpy"),
        ({"form": lambda ages, top: top - ages, "top": 1}, "not negative"),
        ({"form": logistic, "midle": 3, "spread": 1}, "no parameter 'midle'.*middle"),
        ({"form": logistic, "middle": 3}, "needs 'spread'"),
        ({"form": logistic, "middle": "estimate", "spread": 1}, "curve1.middle.*needs a start"),
        ({"form": lambda: 1.0}, "first argument"),
        ({"form": "rules.py:curve"}, "will not do"),
    ],
)
def test_a_faulty_function_is_named(curve, message):
    files = files_of(Shape(fleets=1))
    files.model["selectivity"]["curve1"] = curve
    with pytest.raises(hakejax.InputError, match=message):
        hakejax.Model(files.project())


def test_a_term_that_reads_an_unknown_quantity_is_named():
    files = files_of(Shape(fleets=1, seed=5))
    files.model["likelihoods"] = {"typo": lambda quantities: quantities["depleton"]}
    with pytest.raises(hakejax.InputError, match=r"likelihoods\.typo.*'depleton'.*depletion"):
        hakejax.Model(files.project())
