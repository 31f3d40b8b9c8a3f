"""Run chunks on Dask workers. They get all that they need over the network, and share no disk."""

import contextlib
import logging
import os
import queue
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from hakejax.errors import InputError, require_count
from hakejax.runtime.batches import Chunk, Job, RunChunks, Span, run_here
from hakejax.runtime.cache_keys import SOURCE
from hakejax.runtime.flags import cores

_MOST_WORKERS = 1024
_CONNECT_SECONDS = 10
_WORKER_SECONDS = 600  # a batch queue may be slow to start them
_MEMORY_FRACTIONS = ("XLA_CLIENT_MEM_FRACTION", "XLA_PYTHON_CLIENT_MEM_FRACTION")  # JAX refuses both at once
_JAX_MEMORY_FRACTION = 0.75


@contextlib.contextmanager
def executor(workers: int | None, scheduler: str | None) -> Iterator[RunChunks]:
    """In this process; on `workers` new processes, which listen on loopback only; or on a running scheduler."""
    if workers is None and scheduler is None:
        yield run_here
        return
    if workers is not None and scheduler is not None:
        raise InputError("--workers starts a cluster and --scheduler joins one. Give one of them.")
    try:
        import distributed
    except ImportError:
        raise InputError('Running on workers needs Dask. In the clone, run: pip install ".[dask]"') from None
    with contextlib.ExitStack() as stack:
        if workers is not None:
            require_count("workers", workers, 1, _MOST_WORKERS)
            scheduler = stack.enter_context(_local_cluster(distributed, workers)).scheduler_address
        try:
            client = stack.enter_context(distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False))
        except (OSError, ValueError) as error:
            raise InputError(
                f"--scheduler: cannot reach {scheduler} ({error}). "
                "Start `dask scheduler`, and give the address that it prints, such as tcp://127.0.0.1:8786."
            ) from None
        yield lambda job, spans: _on_workers(distributed, client, job, spans)


def worker_environment(workers: int) -> dict[str, str]:
    """Each local worker's share of the cores, and of the part of a GPU's memory that one process would take."""
    name = next((name for name in _MEMORY_FRACTIONS if name in os.environ), _MEMORY_FRACTIONS[0])
    return {
        "JAX_NUM_CPU_DEVICES": str(max(cores() // workers, 1)),
        name: f"{float(os.environ.get(name) or _JAX_MEMORY_FRACTION) / workers:.4g}",
    }


def _local_cluster(distributed: Any, workers: int) -> Any:
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        silence_logs=logging.ERROR,
        env=worker_environment(workers),
    )


def _on_workers(distributed: Any, client: Any, job: Job, spans: Sequence[Span]) -> Iterator[tuple[Span, Chunk]]:
    """The job is a task and not scattered data, so the scheduler can send it again if a worker dies."""
    from distributed.protocol.pickle import dumps

    try:
        _wait_for_a_worker(client)
        held = client.submit(bytes, dumps(job), pure=False)
        task = _task_for(SOURCE)
        pending = {client.submit(task, held, span, pure=False): span for span in spans}
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        for future in pending:
            future.add_done_callback(finished.put)
        while pending:
            try:
                future = finished.get(timeout=_CONNECT_SECONDS)
            except queue.Empty:
                _wait_for_a_worker(client)
            else:
                if isinstance(chunk := future.result(), str):
                    raise InputError(
                        f"--scheduler: the worker at {chunk} does not have the same hakejax code as this process, and "
                        "could give other numbers. Install one copy everywhere, and restart the workers."
                    )
                yield pending.pop(future), chunk
    except (OSError, distributed.KilledWorker, distributed.CancelledError, ImportError) as error:
        raise InputError(
            f"--scheduler: the cluster failed ({type(error).__name__}: {error}). Check that it is up, and that each "
            "worker has this version of hakejax. Finished chunks are kept, so the same command resumes."
        ) from None


def _wait_for_a_worker(client: Any) -> None:
    client.wait_for_workers(1, timeout=_WORKER_SECONDS)


def _task_for(source: str) -> Callable[[Any, Any], Any]:
    """A nested function travels as its own code, so the check holds whichever hakejax the worker has.

    Each chunk is checked, since a worker may join at any time. One with other code returns its address.
    """

    def run_with_the_same_code(packed: Any, span: Any) -> Any:
        from distributed import get_worker
        from distributed.protocol.pickle import loads

        try:
            from hakejax.runtime import batches, cache_keys
        except ImportError:
            return get_worker().address
        return batches.run_chunk(loads(packed), span) if source == cache_keys.SOURCE else get_worker().address

    return run_with_the_same_code
