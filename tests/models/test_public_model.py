"""`hakejax.Model` under JAX's transformations."""

import subprocess
import sys
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from numpy.testing import assert_allclose
from properties.random_projects import Shape, files_of, random_values

import hakejax

EXAMPLE = "west_coast_2002"


@pytest.fixture(scope="module")
def model():
    return hakejax.Model(EXAMPLE)


@pytest.fixture(scope="module")
def best():
    return hakejax.fit(EXAMPLE)


def test_nll_and_derive_give_the_fits_own_figures(model, best):
    derived = model.derive(best.values)
    assert model.nll(best.values) == pytest.approx(best.summary["nll"], abs=1e-9)
    for name, estimate in best.summary["estimates"].items():
        assert derived[name] == pytest.approx(estimate["value"], rel=1e-9), name
    assert_allclose(derived["expected.index"], best.tables["indices"]["expected"])
    assert_allclose(model.data["index"], best.tables["indices"]["observed"])


def test_the_hessian_gives_the_fits_standard_errors(model, best):
    hessian = jax.jit(jax.hessian(model.nll))(best.values)
    covariance = np.linalg.inv([[hessian[row][column] for column in model.start] for row in model.start])
    for name, variance in zip(model.start, np.diag(covariance), strict=True):
        assert variance**0.5 / best.values[name] == pytest.approx(best.summary["estimates"][name]["cv"], rel=1e-3)


def test_optax_reaches_the_best_fit(model, best):
    solver = optax.lbfgs()

    def objective(point):
        return model.nll(model.constrain(point))

    @jax.jit
    def step(point, state):
        value, gradient = jax.value_and_grad(objective)(point)
        change, state = solver.update(gradient, state, point, value=value, grad=gradient, value_fn=objective)
        return point + change, state

    point = model.unconstrain(model.start)
    state = solver.init(point)
    for _ in range(150):
        point, state = step(point, state)
    assert model.nll(model.constrain(point)) == pytest.approx(best.summary["nll"], abs=1e-5)


def test_simulated_indices_scatter_about_the_expected_ones_as_the_likelihood_says(model, best):
    drawn = jax.vmap(model.simulate, (None, 0))(best.values, jax.random.split(jax.random.key(0), 4000))["index"]
    errors = np.log(np.asarray(drawn) / best.tables["indices"]["expected"].to_numpy())
    standardised = errors / best.tables["indices"]["sd"].to_numpy()
    assert np.abs(standardised.mean(axis=0)).max() < 4 / 4000**0.5
    assert_allclose(standardised.std(axis=0), 1, atol=0.05)


def test_the_log_density_has_the_jacobian_of_the_transform(model):
    point, step = model.unconstrain(model.start | {"r": 0.02}), 1e-6
    above, below = (np.array(list(model.constrain(point + move).values())) for move in (step, -step))
    jacobian = np.log((above - below) / (2 * step)).sum()
    assert model.log_density(point) == pytest.approx(jacobian - float(model.nll(model.start | {"r": 0.02})), rel=1e-7)


@pytest.mark.parametrize(
    ("values", "message"),
    [({"K": 1.0}, "'r' is missing"), ({"K": 1.0, "r": 0.1, "k": 2.0}, "no free parameter 'k'"), ([1, 2], "dictionary")],
)
def test_wrong_values_are_named(model, values, message):
    with pytest.raises(hakejax.InputError, match=message):
        model.nll(values)


@pytest.mark.long
def test_an_age_model_can_be_differentiated_twice_and_mapped():
    model = hakejax.Model(files_of(Shape(fleets=1, seed=5)).project())
    values = random_values(model, 0)

    def figures(steepness):
        moved = values | {"h": steepness}
        derived, drawn = model.derive(moved), model.simulate(moved, jax.random.key(1))
        return jnp.stack([model.nll(moved), derived["msy"], derived["numbers_at_age"].sum(), drawn["index"][-1]])

    below, here, above = jax.jit(jax.vmap(figures))(jnp.array([0.699, 0.7, 0.701]))
    assert_allclose(jax.jit(jax.jacfwd(jax.jacfwd(figures)))(0.7), (above - 2 * here + below) / 1e-6, rtol=2e-3)


@pytest.mark.long
def test_a_type_checker_catches_a_misspelt_name(tmp_path):
    pytest.importorskip("mypy")
    script = tmp_path / "script.py"
    script.write_text("import hakejax\nhakejax.fit('a').warnings\nhakejax.fitt('a')\nhakejax.Model('a').nl\n")
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", str(script)]
    found = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2]).stdout
    assert [line.split(":")[1] for line in found.splitlines() if ": error" in line] == ["3", "4"], found
