"""One answer, however the work is cut up."""

import os
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from mse.pond import TREND, pond

import hakejax
from hakejax.runtime.arithmetic import log
from hakejax.runtime.lanes import across_lanes

REPLICATES = 300


def values(result):
    return result.data["statistics"]["value"].to_numpy()


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    return pond(tmp_path_factory.mktemp("pond"), {"trend": TREND}, {"replicates": REPLICATES})


@pytest.fixture(scope="module")
def expected(project):
    return hakejax.run_mse(project)


@pytest.mark.parametrize("chunk_size", [1, 37, 5000])
def test_chunk_sizes(project, expected, chunk_size):
    found = hakejax.run_mse(project, chunk_size=chunk_size)
    np.testing.assert_allclose(values(found), values(expected), rtol=1e-9)
    np.testing.assert_allclose(found.data["trajectories"]["ssb"], expected.data["trajectories"]["ssb"], rtol=1e-9)


def test_more_replicates_leave_the_first_as_they_were(project, expected):
    found = hakejax.run_mse(project, replicates=3000, keep=7)
    np.testing.assert_allclose(values(found)[:, :, :REPLICATES], values(expected), rtol=1e-9)
    assert (found.data["trajectories"].sizes["replicate"], found.data["statistics"].sizes["replicate"]) == (7, 3000)


@pytest.mark.long
@pytest.mark.parametrize(
    "environment", [{"JAX_NUM_CPU_DEVICES": "3"}, {"JAX_NUM_CPU_DEVICES": "1"}, {"HAKEJAX_FAST_CPU": "0"}], ids=str
)
def test_device_counts_and_the_plain_path(project, expected, tmp_path, environment):
    others = {name: value for name, value in os.environ.items() if name != "XLA_FLAGS"}
    command = [sys.executable, "-m", "hakejax", "mse", project, "--out", tmp_path, "--no-report"]
    subprocess.run(command, env=others | environment, check=True, capture_output=True)
    np.testing.assert_allclose(values(hakejax.load(tmp_path)), values(expected), rtol=1e-9)


@pytest.mark.long
def test_local_workers(project, expected):
    np.testing.assert_allclose(values(hakejax.run_mse(project, workers=2, chunk_size=64)), values(expected), rtol=1e-9)


def test_single_precision_is_close_and_is_really_single(project, expected):
    found = hakejax.run_mse(project, precision="float32")
    assert found.data["trajectories"]["ssb"].dtype == np.float32
    np.testing.assert_allclose(values(found), values(expected), rtol=1e-4, atol=1e-6)


def test_lanes_give_what_vmap_gives():
    table = np.arange(24.0).reshape(2, 3, 4)

    def function(lane):
        x = jnp.sin(table * lane)

        def step(carry, row):
            return jnp.tanh(carry + row.max(axis=0)), jax.lax.dynamic_update_slice(carry, row[0, :2], (1,))

        carried, stacked = jax.lax.scan(step, jnp.zeros(4), x, reverse=True)
        picked = jax.lax.dynamic_slice(x[0, 0], (lane % 3,), (2,))
        branch = jax.lax.cond(lane > 2, lambda: x.sum(axis=(0, 2)), lambda: x.min(axis=(0, 2)))
        joined = jnp.concatenate([jnp.pad(x[1].T, ((1, 0), (0, 0))), table[0, :, :3]]).reshape(-1)
        weighted = (table[:, :1] * (lane - x[:1] * x[:, :, :1]) + table).sum(axis=(0, 2))
        return (
            carried,
            stacked,
            picked,
            branch,
            joined,
            (x > 0).any(axis=1),
            jnp.sort(x),
            x[0] @ table[1].T,
            table,
            weighted,
        )

    lanes = jnp.arange(8)
    for found, expected in zip(
        across_lanes(jax.make_jaxpr(function)(0), lanes), jax.vmap(function)(lanes), strict=True
    ):
        np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-12)


def test_our_logarithm_is_as_good_as_the_librarys():
    draws = np.random.default_rng(0).uniform(-1, 1, 20000)
    x = np.concatenate(
        [np.exp(700 * draws), 1 + draws, 1 + 1e-9 * draws, [0, -1, 1, 0.5**0.5, np.inf, -np.inf, np.nan]]
    )
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(jax.jit(log)(x), np.log(x), rtol=1e-15)
