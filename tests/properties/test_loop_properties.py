"""What must hold of any closed loop, tried on randomly shaped models at random parameter values."""

import dataclasses
import zlib

import jax
import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from properties import random_projects as random
from properties.random_projects import LAST_YEAR, Shape, files_of, renamed, shapes

from hakejax.inputs.study.read import read_study
from hakejax.models.build import build_model
from hakejax.mse.loop import run_loop
from hakejax.mse.operating_model import condition, conditions_for, first_replayed_year
from hakejax.mse.scenarios import circumstances_of
from hakejax.procedures.build import Builder

YEARS, LONG_AGO = 6, LAST_YEAR - 300
# Each shape is a compilation, so these two take many seeds, and the slow tests take random shapes.
RICH = [
    Shape(5, 1, 2, 2, 2, "pope", 0.4, "ricker"),
    Shape(4, 2, 2, 2, 2, "baranov", 0.0, "beverton_holt"),
]
rich_shapes = st.builds(dataclasses.replace, st.sampled_from(RICH), seed=st.integers(0, 2**31))


def trials(count):
    return settings(max_examples=count, derandomize=True, deadline=None, database=None, phases=[Phase.generate])


def _play(conditions, vector, circumstances, procedure, record):
    return run_loop(condition(conditions, vector), circumstances, procedure, record, *np.array([1, 0]))


_play = jax.jit(_play, compiler_options={"xla_backend_optimization_level": 0})


def played(files, study, values=None, **codes):
    """One replicate, with the model's starting values for the truth. `codes` tie it to another's random draws."""
    study = read_study(files.project(study))
    inputs, builder = study.model, Builder(study, study.last_year)
    first = first_replayed_year(study, [inputs])
    conditions = conditions_for(study, inputs, build_model(inputs), None, first)
    circumstances = dataclasses.replace(circumstances_of(study, study.scenarios["reference"], inputs, first), **codes)
    procedure = builder.build(study.procedures["tested"])
    return jax.device_get(_play(conditions, inputs.parameters.vector(values), circumstances, procedure, builder.record))


def known_errors(files):
    """With no fit, q and sigma must be given."""
    for index in files.model["indices"].values():
        index |= {"q": 0.2, "sigma": 0.2}
    return files


def following(tac, series=("series0", "series1")):
    return {
        "projection": {"years": YEARS, "previous_tac": tac},
        "observations": {series[0]: {"lag": 1}, series[1]: {"lag": 0}},
        "procedures": {"tested": {"rule": "trend", "series": dict.fromkeys(series, 1), "years": 4, "gain": 0.5}},
    }


def check_that_rewriting_changes_nothing(shape):
    files, draw = known_errors(files_of(shape)), np.random.default_rng(shape.seed).uniform
    tac = np.exp(draw(3, 7.5))  # from a light fishery to one that the stocks cannot supply
    run = played(files, following(tac))

    def assert_same(other, mass=1.0, stocks=slice(None)):
        assert_allclose(other.tac / mass, run.tac, rtol=1e-6)
        assert_allclose(other.catch[:, stocks] / mass, run.catch, rtol=1e-6)
        assert_allclose(other.truth.ssb[:, stocks] / mass, run.truth.ssb, rtol=1e-6)

    codes = {
        "stock_codes": np.arange(shape.stocks, dtype=np.uint32)[::-1],
        "series_codes": np.array([zlib.crc32(name) for name in (b"series1", b"series0")], np.uint32),
    }
    study = following(tac, (renamed("series0"), renamed("series1")))
    study["observations"] = dict(reversed(study["observations"].items()))
    assert_same(played(random.reversed_and_renamed(files), study, **codes), stocks=slice(None, None, -1))

    mass, weight, scale = 10 ** draw(-3, 3, 3)
    converted = random.in_other_units(files, mass, weight, scale)
    converted.model["indices"]["series0"]["q"] *= scale / mass
    converted.model["indices"]["series1"]["q"] /= scale * mass
    assert_same(played(converted, following(mass * tac)), mass)

    assert_same(played(random.with_a_fleet_split(files, draw(0.1, 0.9)), following(tac)))


def fished_steadily(shape):
    """Three centuries of one catch, with a female factor and a random walk that lift selectivity above 1."""
    files, random_numbers = known_errors(files_of(shape)), np.random.default_rng(shape.seed)
    last = files.tables["catch.csv"].query("year == @LAST_YEAR").drop(columns="year")
    files.tables["catch.csv"] = pd.DataFrame({"year": range(LONG_AGO, LAST_YEAR + 1)}).merge(last, how="cross")
    for stock in files.model["stocks"].values():
        del stock["deviations"], stock["sigma_r"]
    fleet, age = files.model["fleets"]["fleet0"], files.model["ages"][1]
    fleet["random_walk"] = {"years": [LONG_AGO + 1] * 2, "ages": [age, age], "sd": 1}
    if shape.sexes == 2:
        fleet["female_factor"] = random_numbers.uniform(1.2, 3)
    step = {f"fleet0.walk.{LONG_AGO + 1}.{age}": random_numbers.uniform(0.2, 1)}
    return files, step, last[random.fleet_columns(files)].to_numpy().sum()


def check_steady_state_and_larger_tacs(shape):
    files, values, catch = fished_steadily(shape)

    def under(tac):
        rule = {"rule": "constant", "catch": tac}
        return played(files, {"projection": {"years": YEARS}, "procedures": {"tested": rule}}, values)

    truth = under(catch).truth
    for by_year in (truth.ssb, truth.recruits, truth.removals, truth.exploitable):
        assert_allclose(by_year[-YEARS:], np.repeat(by_year[-YEARS - 1][None], YEARS, axis=0), rtol=1e-6)
    tacs = catch * np.geomspace(2, 3000, 12)
    caught = np.array([under(tac).catch[-YEARS].sum() for tac in tacs])
    assert (np.diff(caught) > -1e-6).all() and caught[0] == pytest.approx(tacs[0]) and caught[-1] < tacs[-1] / 2


@pytest.mark.long
@trials(12)
@given(rich_shapes)
def test_order_names_units_and_a_split_fleet_change_nothing(shape):
    check_that_rewriting_changes_nothing(shape)


@pytest.mark.long
@trials(6)
@given(rich_shapes)
def test_a_steady_stock_stays_steady_and_a_larger_tac_never_catches_less(shape):
    check_steady_state_and_larger_tacs(shape)


@pytest.mark.slow
@trials(6)
@given(shapes)
def test_the_same_for_any_shape(shape):
    check_that_rewriting_changes_nothing(shape)
    check_steady_state_and_larger_tacs(shape)
