"""Compiled code against the same functions run one operation at a time, since XLA has miscompiled such code before."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from properties.random_projects import Shape, files_of

from hakejax.inference.optimise.optimum import surface_of
from hakejax.inference.optimise.space import search_space
from hakejax.inputs.study.read import read_study
from hakejax.models.build import build_model
from hakejax.mse.simulation import Simulation
from hakejax.mse.trial import outcome
from hakejax.runtime.backend import compiled
from hakejax.runtime.batches import Job, run_job

STUDY = {
    "projection": {"years": 3, "uncertainty": "none"},
    "observations": {"series1": {"lag": 0}},
    "procedures": {"trend": {"rule": "trend", "series": {"series1": 1}, "years": 3, "gain": 1}},
}


def next_ages(numbers, deaths):
    left = (numbers - deaths)[:-1]
    return jnp.concatenate([numbers[:-1, :1], left[:, :-2], left[:, -2:-1] + left[:, -1:]], axis=1)


@pytest.mark.parametrize("compiler", [jax.jit, compiled])
def test_the_slices_of_six_columns_that_jaxlib_0_10_gets_wrong(compiler):
    numbers, deaths = np.random.default_rng(0).random((2, 20, 6))
    assert_allclose(compiler(next_ages)(numbers, deaths), next_ages(numbers, deaths), rtol=1e-14)


@pytest.mark.parametrize(
    "ages", [pytest.param(ages, marks=pytest.mark.long if ages == 6 else pytest.mark.slow) for ages in range(3, 21)]
)
def test_the_fit_its_gradient_and_the_loop(ages):
    shape = Shape(ages, first_age=ages % 2, catch_equation="baranov" if ages % 3 == 1 else "pope", seed=ages)
    files = files_of(shape)
    files.model["stocks"]["stock0"]["h"] = 0.8
    study = read_study(files.project(STUDY))
    parameters = study.model.parameters
    space = search_space(parameters)
    surface = surface_of(build_model(study.model), space, len(parameters.free))
    point = space.point_at(space.working_of([parameter.value + 0.05 for parameter in parameters.free]))
    simulation = Simulation(study, ["reference"], 0, None)
    trial = simulation.trial("reference", simulation.procedure(study.procedures["trend"]), list(study.statistics))
    best = simulation.fit(None).optimum.minimum
    found, futures = surface.evaluate(point[None]), run_job(Job(outcome, trial, 4, keep=4), "")
    with jax.disable_jit():
        value, gradient = jax.value_and_grad(surface.objective, 1)(surface.problem, jnp.asarray(point))
        at_best = surface.objective(surface.problem, jnp.asarray(best.point))
        future = outcome(jax.device_put(trial), jnp.array(3))
    assert_allclose([found.value[0], best.value], [value, at_best], rtol=1e-10)
    assert_allclose(found.gradient[0], gradient, rtol=1e-7, atol=1e-9)
    for name, values in future.trajectories.items():  # the noise is drawn in single precision
        assert_allclose(futures["trajectories"][name][3], values, rtol=1e-5, err_msg=name)
