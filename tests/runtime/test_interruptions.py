"""Killed runs, killed workers, and a full disk. Every server here listens on loopback only."""

import contextlib
import errno
import json
import os
import socket
import subprocess
import sys
import time

import distributed
import numpy as np
import pytest
from mse.pond import TREND, pond

import hakejax
from hakejax.runtime import batches, cluster

SETTINGS = {"replicates": 4000, "chunk_size": 20}
FLAGS = ["--replicates", "4000", "--chunk-size", "20"]


def values(result):
    return result.data["statistics"]["value"].to_numpy()


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    return pond(tmp_path_factory.mktemp("pond"), {"trend": TREND})


@pytest.fixture(scope="module")
def expected(project):
    return values(hakejax.run_mse(project, **SETTINGS))


@pytest.fixture
def chunks_run(monkeypatch):
    spans, run_chunk = [], batches.run_chunk
    monkeypatch.setattr(
        batches, "run_chunk", lambda job, span, *rest: spans.append(span) or run_chunk(job, span, *rest)
    )
    return spans


@contextlib.contextmanager
def process(*arguments, folder=None):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-m", *map(str, arguments)], cwd=folder, **quiet) as started:
        try:
            yield started
        finally:
            started.kill()


def wait_until(condition, running):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline and running.poll() is None
        time.sleep(0.005)


def saved_chunks(folder):
    return list((folder / "chunks").glob("*.npz"))


def test_a_killed_run_resumes_to_the_same_answer(project, expected, tmp_path, chunks_run):
    with process("hakejax", "mse", project, *FLAGS, "--out", tmp_path) as run:
        wait_until(lambda: len(saved_chunks(tmp_path)) >= 5, run)
    damaged, *finished = saved_chunks(tmp_path)
    damaged.write_bytes(damaged.read_bytes()[:100])
    found = hakejax.run_mse(project, checkpoint=tmp_path / "chunks", **SETTINGS)
    assert not (tmp_path / "mse.nc").exists() and len(chunks_run) == 200 - len(finished)
    np.testing.assert_array_equal(values(found), expected)


@pytest.mark.parametrize(
    "change",
    [
        {"procedures": {"trend": TREND | {"gain": 2}}},
        {"procedures": {"trend": TREND | {"years": 5}}},
        {"projection": {"seed": 1}},
        {"past_catch": 51},
        {"scenarios": {"reference": {"creep": 0.01}}},
        {"projection": {"risk_depletion": 0.7}},
    ],
    ids=str,
)
def test_a_changed_study_reuses_no_chunk(tmp_path, chunks_run, change):
    first = {"procedures": {"trend": TREND}}
    for settings, runs_so_far in ((first, 1), (first, 1), (first | change, 2)):
        hakejax.run_mse(pond(tmp_path / "pond", **settings), checkpoint=tmp_path / "chunks")
        assert len(chunks_run) == runs_so_far


@pytest.mark.long
def test_killing_a_worker_changes_nothing(project, expected, tmp_path):
    address_file, elsewhere = tmp_path / "scheduler.json", tmp_path / "workers"
    elsewhere.mkdir()
    private = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with contextlib.ExitStack() as stack:
        scheduler = ["dask", "scheduler", *private, "--port", 0, "--scheduler-file", address_file]
        starting = stack.enter_context(process(*scheduler))
        wait_until(lambda: address_file.exists() and address_file.read_text().endswith("}"), starting)
        address = json.loads(address_file.read_text())["address"]
        worker = ["dask", "worker", address, *private, "--no-nanny", "--nthreads", 1]
        doomed, _ = (stack.enter_context(process(*worker, folder=elsewhere)) for _ in range(2))
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        run = stack.enter_context(process("hakejax", "mse", project, *FLAGS, "--scheduler", address, "--out", tmp_path))
        wait_until(lambda: len(saved_chunks(tmp_path)) >= 5, run)
        doomed.kill()
        assert len(saved_chunks(tmp_path)) < 200
        assert run.wait(timeout=180) == 0
    np.testing.assert_allclose(values(hakejax.load(tmp_path)), expected, rtol=1e-9)
    assert not (tmp_path / "chunks").exists()


def test_an_unreachable_scheduler_is_a_clear_error(project, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 1)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(hakejax.InputError, match=rf"(?s)cannot reach {address}.*dask scheduler"):
            hakejax.run_mse(project, scheduler=address)


def test_a_full_disk_is_a_clear_error_and_finished_chunks_survive(project, expected, tmp_path, monkeypatch):
    def filling(descriptor):
        if len(saved_chunks(tmp_path)) >= 3:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch, pytest.raises(hakejax.InputError, match="No space left"):
        patch.setattr(os, "fsync", filling)
        hakejax.run_mse(project, checkpoint=tmp_path / "chunks", **SETTINGS)
    assert len(list((tmp_path / "chunks").iterdir())) == 3
    found = hakejax.run_mse(project, checkpoint=tmp_path / "chunks", **SETTINGS)
    np.testing.assert_array_equal(values(found), expected)
