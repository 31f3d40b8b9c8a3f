"""What must hold of any assessment, tried on randomly shaped ones."""

from dataclasses import replace

import jax
import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from properties import random_projects as random
from properties.random_projects import LAST_YEAR, Shape, files_of, random_values, renamed, shapes

import hakejax
from hakejax.inputs.model.read import read_model
from hakejax.models.build import build_model
from hakejax.models.named import names_of

RICH = Shape(5, 1, 2, 2, 2, "pope", 0.4, "ricker", "multinomial", "fished and depleted", seed=1)
PER_STOCK = ("ssb", "depletion", "fishing", "msy", "ssb_msy", "f_msy", "f_0_1", "f_spr", "replacement_yield")
MASSES = ("ssb", "msy", "ssb_msy", "replacement_yield")
positive = st.floats(-3, 3).map(lambda power: 10.0**power)


def trials(count):
    """Seeded, and not shrunk, since each new shape is a compilation."""
    return settings(max_examples=count, derandomize=True, deadline=None, database=None, phases=[Phase.generate])


def _everything(model, vector):
    values = model.unpack(vector)
    population = model.population(values, model.schedules(values))
    return model.compare(values).nll, model.derive(values), population.years.fecundity


_everything = jax.jit(_everything, compiler_options={"xla_backend_optimization_level": 0})


def evaluated(files, values, **options):
    inputs = read_model(files.project(), **options)
    vector = inputs.parameters.vector(values)
    nll, derived, fecundity = jax.device_get(_everything(build_model(inputs), vector))
    named = {name: place.pick(vector, derived) for name, place in names_of(inputs, derived).items()}
    return named | {"nll": nll, "mature": (derived["numbers_at_age"] * fecundity).sum(axis=(2, 3))}


def drawn(shape):
    files = files_of(shape)
    return files, random_values(hakejax.Model(files.project()), shape.seed)


def same_assessment(found, expected, rename=str, mass=1.0):
    assert found["nll"] == pytest.approx(expected["nll"], rel=1e-8)
    names = [name for name in expected if name.split(".")[-1] in PER_STOCK and "fleet" not in name]
    assert len(names) >= len(PER_STOCK)
    for name in names:
        unit = mass if name.split(".")[-1] in MASSES else 1.0
        assert found[rename(name)] == pytest.approx(unit * expected[name], rel=1e-6, abs=1e-9 * unit), name


def check_order_and_names(files, values):
    found = evaluated(random.reversed_and_renamed(files), {renamed(name): value for name, value in values.items()})
    same_assessment(found, evaluated(files, values), renamed)


def check_units(files, values, mass, weight, index):
    scaled = {name: value * (mass if name.split(".")[-1] == "K" else 1) for name, value in values.items()}
    found = evaluated(random.in_other_units(files, mass, weight, index), scaled)
    same_assessment(found, evaluated(files, values), mass=mass)


def check_first_depletion(files, values):
    wanted = [stock["initial_depletion"] for stock in files.model["stocks"].values()]
    assert_allclose(evaluated(files, values)["depletion_by_year"][0], wanted, rtol=1e-9)


def check_replacement_yield(files, values):
    """A peel's replacement yield, taken by its mix of fleets in the year after it, leaves the stock as it was."""
    peel, files = evaluated(files, values, until=LAST_YEAR - 1), files.copy()
    catch, columns, stocks = files.tables["catch.csv"], random.fleet_columns(files), list(files.model["stocks"])
    wanted = np.array([peel[f"{stock}." * (len(stocks) > 1) + "replacement_yield"] for stock in stocks])
    last = catch["year"] == LAST_YEAR
    catch.loc[last, columns] = wanted[:, None] / len(columns)
    unseen = {name: 0.4**2 / 2 for name in values if name.endswith(f"deviation.{LAST_YEAR - 2}")}
    found = evaluated(files, values | unseen)
    change, fishing = found["mature"][-1] / found["mature"][-2] - 1, found["fishing_by_year"][-2]
    assert ((np.abs(change) < 1e-6) | ((wanted == 0) & (change < 0)) | ((fishing > 0.95) & (change > 0))).all()
    assert (wanted > 0).any()


@trials(3)
@given(positive, positive, positive, st.integers(0, 999))
def test_names_order_and_units_change_nothing_in_a_rich_model(mass, weight, index, seed):
    files, values = drawn(replace(RICH, seed=seed))
    check_order_and_names(files, values)
    check_units(files, values, mass, weight, index)
    check_first_depletion(files, values)


@pytest.mark.long
@trials(4)
@given(shapes, positive, positive, positive, st.floats(0.05, 0.95))
def test_rewriting_any_model_changes_nothing(shape, mass, weight, index, share):
    files, values = drawn(shape)
    check_order_and_names(files, values)
    check_units(files, values, mass, weight, index)
    same_assessment(evaluated(random.with_a_fleet_split(files, share), values), evaluated(files, values))


@pytest.mark.long
@trials(3)
@given(shapes, st.integers(1, 3))
def test_quantities_are_what_they_are_defined_as_and_peels_are_the_old_files(shape, years_ago):
    files, values = drawn(replace(shape, fleets=1, start="depleted"))
    check_first_depletion(files, values)
    check_replacement_yield(files, values)
    then = random.as_they_stood(files, years_ago)
    peeled = read_model(files.project(), until=LAST_YEAR - years_ago)
    assert [one.name for one in peeled.parameters.free] == list(hakejax.Model(then.project()).start)
    same_assessment(evaluated(files, values, until=LAST_YEAR - years_ago), evaluated(then, values))


@pytest.mark.long
def test_a_peel_and_a_rewritten_model_are_fitted_to_the_same_answer():
    files = files_of(Shape(seed=3))
    files.model["stocks"]["stock0"]["h"] = 0.8
    files.model["indices"]["series1"]["q"] = 0.15
    for curve in ("curve0", "curve2"):  # no samples show these, and free they give noise several minima
        files.model["selectivity"][curve]["midpoint"] = 3.0
    peel = hakejax.diagnose(files.project(), peels=2, jitters=0, simulations=0, profiles=[]).data["retrospective"]
    rewritten = random.reversed_and_renamed(random.as_they_stood(files, 2))
    then = hakejax.fit(rewritten.project())
    assert then.ok
    assert then.summary["nll"] == pytest.approx(float(peel["nll"][-1]), abs=1e-6)
    assert_allclose(then.data["fit"]["ssb"][:-1], peel["ssb"][-1].dropna("year"), rtol=1e-4)
