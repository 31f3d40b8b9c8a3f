"""Readiness for a GPU, as far as it can be shown without one. The sampler's test is with the sampler's."""

import functools

import jax
import numpy as np
import pytest
from mse.pond import TREND, pond

from hakejax.inference.optimise import search
from hakejax.inference.optimise.optimum import Problem, objective
from hakejax.inference.optimise.space import search_space
from hakejax.inputs.model.read import read_model
from hakejax.inputs.study.read import read_study
from hakejax.models.build import build_model
from hakejax.mse.simulation import Simulation
from hakejax.mse.trial import outcome
from hakejax.runtime import replicates
from hakejax.runtime.flags import with_fused_loops

REFIT = {"rule": "age_model", "estimate": ["K"], "msy_multiple": 0.5, "exponent": 1}


def lowered_for_cuda(function, *arguments):
    leaves, structure = jax.tree.flatten(arguments)
    flat = jax.jit(lambda *leaves: jax.tree.leaves(function(*jax.tree.unflatten(structure, leaves))))
    return jax.export.export(flat, platforms=["cuda"])(*map(np.asarray, leaves)).mlir_module()


def assert_stays_on_the_device(module):
    assert "stablehlo.while" in module and "stablehlo.custom_call" not in module


@pytest.fixture
def as_on_a_gpu(monkeypatch):
    for module in (search, replicates):
        monkeypatch.setattr(module, "on_cpu", lambda: False)


def test_the_fit_lowers_for_cuda(as_on_a_gpu):
    inputs = read_model("paradoxus")
    space = search_space(inputs.parameters)
    size, descend = len(space.unit), functools.partial(search.descend_each, objective)
    problem = Problem(build_model(inputs), space)
    assert_stays_on_the_device(lowered_for_cuda(descend, problem, np.zeros((4, size)), np.eye(size), np.ones(3)))


@pytest.mark.parametrize(
    "procedure", [TREND, pytest.param(REFIT, marks=pytest.mark.long)], ids=["empirical", "refitting"]
)
def test_the_loop_lowers_for_cuda_and_that_path_gives_the_same_numbers(tmp_path, procedure, request):
    study = read_study(pond(tmp_path, {"tested": procedure}, model={"stock": {"K": "estimate"}}))
    simulation = Simulation(study, ["reference"], 0, "none")
    trial = simulation.trial("reference", simulation.procedure(study.procedures["tested"]), list(study.statistics))
    [expected] = replicates.Replicator(outcome, trial).run(0, 16)
    request.getfixturevalue("as_on_a_gpu")
    block, span = functools.partial(replicates.on_one_device, outcome, 8, 16), np.array([[0, 16]])
    assert_stays_on_the_device(lowered_for_cuda(block, trial, span))
    np.testing.assert_allclose(jax.jit(block)(trial, span).statistics, expected.statistics, rtol=1e-9)


@pytest.mark.parametrize(("free", "each", "width"), [(2**30, 2**16, 4096), (2**30, 2**16 + 1, 2048), (9, 2**20, 1)])
def test_a_chunk_takes_at_most_a_quarter_of_the_devices_memory(free, each, width):
    assert replicates.width_for(free, each) == width


def test_the_users_own_xla_flags_survive():
    own = "--xla_dump_to=here --xla_backend_extra_options=mine=1,xla_cpu_small_while_loop_byte_threshold=5"
    flags = with_fused_loops(own)
    assert flags.startswith("--xla_dump_to=here ") and flags.endswith(own.partition("options=")[2])
    assert flags.count("byte_threshold") == flags.count("--xla_backend_extra_options") == 1
    assert with_fused_loops(flags) == flags
