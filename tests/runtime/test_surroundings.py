"""Settings of JAX, and workers, that are not as we would have them."""

import os
import subprocess
import sys

import distributed
import jax
import numpy as np
import pytest

import hakejax
from hakejax.runtime import batches, cluster, replicates


def test_float64_turned_off_is_named_as_the_cause():
    with jax.enable_x64(False), pytest.raises(hakejax.InputError, match="float64 has been turned off"):
        hakejax.fit("west_coast_2002")


LOOPBACK = {
    "host": "127.0.0.1",
    "protocol": "tcp",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "dashboard": False},
}
OURS = "import hakejax.runtime.backend"
AFTER = [OURS, "import numpyro", "numpyro.set_host_device_count(5)"]
BEFORE = ["jax.config.update('jax_num_cpu_devices', 5)", OURS]


@pytest.mark.long
@pytest.mark.parametrize("steps", [BEFORE, AFTER], ids=["before", "after"])
def test_a_callers_device_count_stands(steps):
    script = "; ".join(["import hakejax, jax", *steps, "print(jax.local_device_count())"])
    plain = {name: value for name, value in os.environ.items() if name not in ("XLA_FLAGS", "JAX_NUM_CPU_DEVICES")}
    assert subprocess.check_output([sys.executable, "-c", script], env=plain, text=True).strip() == "5"


def test_a_worker_with_other_code_is_refused(monkeypatch):
    monkeypatch.setattr(cluster, "SOURCE", "that of code which differs by a line")
    job = batches.Job(doubled, np.ones(1), count=4, keep=0)
    with (
        distributed.LocalCluster(processes=False, n_workers=1, **LOOPBACK) as local,
        distributed.Client(local, set_as_default=False) as client,
        pytest.raises(hakejax.InputError, match=r"the worker at .* does not have the same hakejax code"),
    ):
        list(cluster._on_workers(distributed, client, job, job.spans))


def doubled(shared, replicate):
    return 2 * replicate + shared


def test_a_gpu_computes_few_more_rows_than_there_are_replicates(monkeypatch):
    for module in (batches, replicates):
        monkeypatch.setattr(module, "on_cpu", lambda: False)
    monkeypatch.setattr(replicates, "_width", lambda *_: replicates.width_for(12 * 2**30, 2**12))
    job = batches.Job(doubled, np.zeros(()), count=1000, keep=0)
    replicator = replicates.Replicator(doubled, job.shared)
    assert replicates.joined(replicator.run(*job.spans[0])).tolist() == list(range(0, 2000, 2))
    assert len(job.spans) * replicator._width * jax.local_device_count() < 2 * job.count


def test_local_workers_share_a_gpus_memory(monkeypatch):
    assert float(cluster.worker_environment(3)["XLA_CLIENT_MEM_FRACTION"]) == 0.25
    monkeypatch.setenv("XLA_PYTHON_CLIENT_MEM_FRACTION", "0.5")
    shares = {name: value for name, value in cluster.worker_environment(2).items() if "MEM" in name}
    assert shares == {"XLA_PYTHON_CLIENT_MEM_FRACTION": "0.25"}
