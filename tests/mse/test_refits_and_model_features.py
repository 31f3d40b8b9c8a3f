"""A rule that refits a model follows the model file's options, or says that it does not. All data are made up."""

import jax
import numpy as np
import pytest
from models import noisy_catch
from mse.pond import YEARS, K, pond
from pytest import approx

import hakejax
from hakejax.inputs.study.procedures import read_estimator
from hakejax.inputs.study.read import read_study
from hakejax.kernels.harvest import catch_taken
from hakejax.kernels.history import run_history
from hakejax.procedures.build import Builder, HeldFit

AT_MSY = {"rule": "age_model", "estimate": "K", "msy_multiple": 1, "exponent": 0}
FOX = {"rule": "production_model", "form": "fox", "strategy": 0.1}
IN_NUMBERS = {"units": "numbers", "mean_weight": 0.5}
WEIGHT, MATURITY, SELECTED = np.array([[0.1, 0.3, 0.6, 0.9, 1.2], [0, 0, 0.5, 1, 1], [0, 0.5, 1, 1, 1]])


def study_of(folder, rule, **model):
    return read_study(pond(folder, {"refit": rule}, {"previous_tac": 50}, {"stock": {"K": "estimate"}} | model))


def landings_at_depletion(depletion, kept, steepness=0.7):
    """The pond's equilibrium under Pope's equation, if a share of what dies is landed."""
    fishing = np.linspace(0, 0.9, 20_001)[:, None] * SELECTED
    survival = np.exp(-0.4) * (1 - fishing)
    alive = np.hstack([np.ones((len(fishing), 1)), survival[:, :-1].cumprod(axis=1)])
    alive[:, -1] /= 1 - survival[:, -1]
    spawning, caught = alive @ (WEIGHT * MATURITY), (alive * fishing) @ WEIGHT * np.exp(-0.2)
    depletions = (4 * steepness * spawning / spawning[0] - (1 - steepness)) / (5 * steepness - 1)
    return kept * np.interp(-depletion, -depletions, K * depletions * caught / spawning)


def test_later_catches_are_landed_mass_and_msy_is_the_model_files(tmp_path):
    fleet = IN_NUMBERS | {"catch_multiplier": 0.8, "retention": 0.75, "catch_weight": WEIGHT.tolist()}
    points = {"msy": "depletion", "depletion": 0.6}
    study = study_of(tmp_path, AT_MSY, fleets={"trawl": fleet}, reference_points=points)
    builder, now = Builder(study, 2012), len(YEARS) + 1
    builder.fitted[None] = HeldFit({"K": K}, {})
    rule = builder.build(study.procedures["refit"]).rule

    @jax.jit
    def next_year(rule, record):
        record = record.with_catch(now - 1, np.full((1, 1), 70.0))
        estimator = rule.seeing(record.as_known_in(np.array(2011), np.array(70.0)))
        model = estimator.model
        values = model.unpack(estimator.space.vector(np.array([K], float)))
        population = model.population(values, model.schedules(values))
        history = run_history(population, model.fleets.catch)
        landed = catch_taken(model.rules, population.years, history.numbers, history.harvest)
        counted = catch_taken(model.rules, population.counted_years, history.numbers, history.harvest)
        return landed.ravel(), counted.ravel(), rule.catch_from(model, values, estimator.now, np.array(2011)).tac

    landed, counted, tac = next_year(rule, builder.record)
    assert landed[now - 1] == approx(70)
    assert counted[now - 2] == approx(50 * 0.5) and landed[now - 2] > 30
    assert tac == approx(landings_at_depletion(0.6, 0.75), rel=1e-4)


def test_a_production_rule_sizes_its_model_from_the_catch_in_mass(tmp_path):
    study = study_of(tmp_path, FOX, fleets={"trawl": IN_NUMBERS})
    estimator, _ = read_estimator(study.procedures["refit"], study.model, study.first_year)
    assert estimator.catch[: len(YEARS)] == approx(50 * 0.5)


def test_a_production_rule_keeps_the_models_own_terms():
    def near_half(quantities):
        return (quantities["r"] - 0.5) ** 2

    model = {"production": {"form": "fox"}, "indices": {"survey": {"timing": "begin"}}}
    study = {"procedures": {"refit": {"rule": "production_model", "strategy": 0.1}}}
    tables = {name: noisy_catch.simulate()[0][name] for name in ("catch", "indices")}
    project = hakejax.Project(model=model | {"likelihoods": {"rate": {"form": near_half}}}, tables=tables, study=study)
    read = read_study(project)
    assert list(read_estimator(read.procedures["refit"], read.model, 2021)[0].spec.likelihoods) == ["rate"]
    assert any("keeps the terms under [likelihoods]" in text for text in hakejax.check(project)["warnings"])


@pytest.mark.parametrize(
    ("rule", "model", "message"),
    [
        (AT_MSY, {"fleets": {"trawl": {"catch_error": {"sd": 0.1}}}}, "takes the catch of 'trawl' as exact"),
        (AT_MSY, {"fleets": {"trawl": {"catch_multiplier": 0.9}}}, "a TAC is the mass itself"),
        (FOX, {"indices": {"survey": {"fleet": "trawl"}, "cpue": {"fleet": "trawl", "q_power": 0.2}}}, "`q_power`"),
    ],
)
def test_an_approximation_is_warned_of(tmp_path, rule, model, message):
    [warning] = study_of(tmp_path, rule, **model).model.frame.warnings
    assert message in warning


@pytest.mark.parametrize(
    ("fleets", "variant", "message"),
    [
        ({"line": {"retention": 0, "catch_error": {"weight": 0}}}, {}, "'line', which lands nothing"),
        ({}, {"fleets": {"line": IN_NUMBERS}}, "changes a fleet's `units`"),
    ],
)
def test_an_age_rule_that_would_remove_the_wrong_fish_is_refused(fleets, variant, message):
    study = {"procedures": {"refit": AT_MSY | {"estimate": "R0", "variant": "own"}}}
    model = noisy_catch.project()._document("model.toml")
    model = model | {"fleets": model["fleets"] | fleets, "variants": {"own": variant}}
    with pytest.raises(hakejax.InputError, match=message):
        hakejax.check(hakejax.Project(model=model, tables=noisy_catch.simulate()[0], study=study))


@pytest.mark.long
def test_an_age_rule_makes_its_own_reweighted_fit_if_catches_have_error():
    rules = {"procedures": {"refit": AT_MSY | {"estimate": "R0"}}}
    study = read_study(noisy_catch.project(study=rules, size_factor=1.0, reweight="mcallister_ianelli"))
    builder = Builder(study, 2022, lambda: pytest.fail("the operating model's fit has F as parameters"))
    [group] = builder.build(study.procedures["refit"]).rule.estimator.model.compositions
    sizes = np.asarray(group.samples.size)
    assert sizes[sizes > 0] == approx(noisy_catch.TRUE_SIZE, rel=0.4)  # each sample claims five times that
