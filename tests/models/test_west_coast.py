"""The likelihood, its derivatives and the fit, all on one model so that they share a compilation."""

import jax
import numpy as np
import pandas as pd
import pytest
from models import chapter_4
from models.projects import changed_example, example_document, example_table, fitted, values_of
from numpy.testing import assert_allclose
from scipy import optimize

from hakejax.inference.fit import fit_model
from hakejax.inference.optimise.optimum import Problem, find_optimum, objective, surface_of
from hakejax.inputs.model.read import read_model
from hakejax.models.quantities import components, evaluate_at, row_of


@pytest.fixture(scope="module")
def fit():
    return fitted("west_coast")


def evaluated_at(fit, values):
    return row_of(evaluate_at(fit.optimum.model, fit.optimum.inputs.parameters.vector(values)[None]), 0)


def away_from_the_fit(fit, seed):
    random = np.random.default_rng(seed)
    moved = {name: value * random.uniform(0.9, 1.1) for name, value in fit.optimum.values.items()}
    return moved | {"K": random.uniform(1300, 2000), "early.width": random.uniform(0.2, 0.8)}


def chapter_4_nll(values):
    return sum(chapter_4.likelihood(values).values())


@pytest.mark.parametrize("seed", [None, 1, 2])
def test_each_part_of_the_likelihood_matches_the_transcription(fit, seed):
    values = fit.optimum.values if seed is None else away_from_the_fit(fit, seed)
    evaluation = evaluated_at(fit, values)
    expected = chapter_4.likelihood(values) | {"collapse": 0.0}
    assert components(fit.optimum.inputs, evaluation.comparison) == pytest.approx(expected, abs=1e-7)
    ssb = [year["ssb"] for year in chapter_4.population(values).values()]
    assert_allclose(evaluation.derived["ssb_by_year"][:-1, 0], ssb, rtol=1e-10)


def test_the_gradient_matches_differences_of_the_transcription(fit):
    space, values = fit.optimum.space.unbounded(), away_from_the_fit(fit, 3)
    point = space.working_of(list(values.values()))
    gradient = surface_of(fit.optimum.model, space, len(values)).evaluate(point[None]).gradient[0]

    def nll(working):
        return chapter_4_nll(dict(zip(values, space.natural_at(working), strict=False)))

    differences = [(nll(point + step) - nll(point - step)) / 2e-5 for step in 1e-5 * np.eye(len(point))[: len(values)]]
    assert_allclose(gradient[: len(values)], differences, rtol=1e-5, atol=1e-6)


def test_the_gradient_points_back_from_a_collapse(fit):
    space, values = fit.optimum.space.unbounded(), away_from_the_fit(fit, 3) | {"K": 300.0}
    assert evaluated_at(fit, values).comparison.penalties["collapse"] > 100
    point = space.working_of(list(values.values()))
    step = 1e-7 * np.eye(len(point))[list(values).index("K")]
    found = surface_of(fit.optimum.model, space, len(values)).evaluate(np.array([point, point + step, point - step]))
    assert found.gradient[0] @ step == pytest.approx((found.value[1] - found.value[2]) / 2, rel=1e-4)
    assert found.gradient[0] @ step < 0


@pytest.mark.parametrize("start", [{"K": 30.0}, {"K": 100.0, "h": 0.22}, {"K": 200.0, "M_alpha": 0.02, "M_beta": 0.1}])
def test_a_start_at_which_the_stock_collapses_still_converges(fit, start):
    assert evaluated_at(fit, start).comparison.penalties["collapse"] > 100
    minimum = find_optimum(fit.optimum.inputs, start=start).minimum
    assert minimum.converged
    assert minimum.value == pytest.approx(-178.1045, abs=0.01)


def test_the_unit_of_mass_changes_no_ratio(fit, tmp_path):
    document, catch, indices = example_document("west_coast"), *map(chapter_4.table, ("catch", "indices"))
    document["stock"]["growth"]["a"] *= 1e-6
    tables = {
        "catch": catch.assign(trawl=catch.trawl * 1e6),
        "indices": indices.assign(value=indices.value * 1e6, se=indices.se * 1e6),
    }
    other = fit_model(read_model(changed_example("west_coast", tmp_path, document, **tables)))
    assert other.converged
    assert other.optimum.minimum.value == pytest.approx(fit.optimum.minimum.value, abs=1e-6)
    factors = dict.fromkeys(["K", "ssb", "msy", "ssb_msy", "exploitable_msy", "replacement_yield"], 1e6)
    factors |= dict.fromkeys(["ssb_0_1", "yield_0_1", "ssb_spr", "yield_spr"], 1e6)
    for name, estimate in fit.estimates.items():
        factor = (factors | {"unfished_recruits": 1e12}).get(name, 1.0)
        assert_allclose(np.array(other.estimates[name]) / factor, estimate, rtol=2e-3, err_msg=name)


@pytest.mark.parametrize("name", ["K", "h"])
def test_standard_errors_match_the_profile_likelihood(fit, name):
    (value, error), optimum = fit.estimates[name], fit.optimum
    rises = [
        find_optimum(optimum.inputs.fixing({name: value + shift}), like=optimum, start=optimum.values).minimum.value
        - optimum.minimum.value
        for shift in (-0.1 * error, 0.1 * error)
    ]
    assert sum(rises) == pytest.approx(0.1**2, rel=0.03)


@pytest.mark.long
def test_the_transcription_has_its_minimum_at_the_fit(fit):
    values = fit.optimum.values
    names = [name for name in values if name != "early.width"]
    scale = np.array([0.2 if "deviation" in name else 0.02 * values[name] for name in names])

    def nll(move):
        return chapter_4_nll(values | {name: values[name] + by for name, by in zip(names, move * scale, strict=True)})

    best = optimize.minimize(nll, np.zeros(len(names)), options={"maxiter": 3})
    assert best.fun == pytest.approx(fit.optimum.minimum.value, abs=1e-6)


@pytest.mark.long
def test_differenced_standard_errors_match_automatic_differentiation(fit):
    optimum, space = fit.optimum, fit.optimum.space.unbounded()
    model, point = optimum.model, optimum.working
    inside = (np.arange(len(point)) < len(optimum.free)) & ~fit.curvature.on_bound
    hessian = np.asarray(jax.jit(jax.hessian(objective, 1))(Problem(model, space), point))[np.ix_(inside, inside)]
    differenced = surface_of(model, space, inside).hessian(point)[np.ix_(inside, inside)]
    assert_allclose(differenced, hessian, rtol=1e-5, atol=1e-6 * np.abs(hessian).max())

    def derived(working):
        return model.derive(model.unpack(space.vector(space.natural(working))))

    errors = {}
    for name, slopes in jax.jit(jax.jacfwd(derived))(point).items():
        slopes = np.asarray(slopes)[..., inside]
        errors[name] = np.sqrt(((slopes @ np.linalg.inv(hessian)) * slopes).sum(axis=-1))
    for name in ("ssb", "depletion", "msy", "ssb_msy", "f_msy", "f_0_1", "f_spr", "replacement_yield"):
        assert fit.estimates[name][1] == pytest.approx(errors[name][0], rel=1e-3), name
    assert_allclose(fit.series["ssb"][2], errors["ssb_by_year"], rtol=1e-3)


@pytest.mark.long
def test_two_identical_sexes_give_the_one_sex_fit(fit, tmp_path):
    document = example_document("west_coast")
    document["stock"]["male"] = {"growth": document["stock"]["growth"]}
    two = fit_model(read_model(changed_example("west_coast", tmp_path, document)))
    assert two.converged
    assert two.optimum.minimum.value == pytest.approx(fit.optimum.minimum.value, abs=1e-6)
    for name, estimate in fit.estimates.items():
        females = 0.5 if name in ("K", "ssb", "ssb_msy", "ssb_0_1", "ssb_spr") else 1.0
        assert_allclose(two.estimates[name], females * np.array(estimate), rtol=2e-3, err_msg=name)


@pytest.mark.long
def test_two_stocks_that_share_nothing_fit_as_each_does_alone(fit, tmp_path):
    alone = {"west": fit, "south": fitted("south_coast_capensis")}
    joint = fit_model(read_model(both_coasts(tmp_path)))
    assert joint.converged
    assert joint.optimum.minimum.value == pytest.approx(
        sum(one.optimum.minimum.value for one in alone.values()), abs=1e-5
    )
    for stock, one in alone.items():
        for name in ("K", "h", "ssb", "depletion", "msy", "ssb_msy", "f_0_1", "f_spr", "replacement_yield"):
            assert_allclose(joint.estimates[f"{stock}.{name}"], one.estimates[name], rtol=2e-3, err_msg=name)
    assert values_of(joint)["south.offshore.msy"] == pytest.approx(values_of(alone["south"])["offshore.msy"], rel=1e-3)


def both_coasts(folder):
    """The west coast and south coast examples, side by side in one model."""
    west, south = example_document("west_coast"), example_document("south_coast_capensis")
    document = {
        "ages": [0, 7],
        "stocks": {"west": west["stock"], "south": south["stock"]},
        "selectivity": west["selectivity"] | south["selectivity"],
        "fleets": west["fleets"],
        "indices": {name: index | {"stocks": "west"} for name, index in west["indices"].items()},
        "compositions": west["compositions"] | south["compositions"],
    }
    renamed = {"icseaf": "south_icseaf", "glm": "south_glm"}
    document["indices"] |= {
        renamed.get(name, name): index | {"stocks": "south"} for name, index in south["indices"].items()
    }
    catch = example_table("south_coast_capensis", "catch").set_index("year").reindex(range(1917, 2002), fill_value=0.0)
    catches = [chapter_4.table("catch").assign(stock="west"), catch.reset_index().assign(stock="south")]
    indices = [chapter_4.table("indices"), example_table("south_coast_capensis", "indices").replace(renamed)]
    ages = {f"ages_{name}": example_table("south_coast_capensis", f"ages_{name}") for name in south["compositions"]}
    tables = {"catch": pd.concat(catches).fillna(0.0), "indices": pd.concat(indices)} | ages
    return changed_example("west_coast", folder, document, **tables)
