"""Stream many replicates through in chunks, keeping a little of each, and saving chunks as they finish."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jax
import numpy as np

from hakejax.runtime import progress
from hakejax.runtime.backend import on_cpu
from hakejax.runtime.checkpoint import Checkpoint
from hakejax.runtime.replicates import PerReplicate, Replicator, joined, on_devices
from hakejax.runtime.threads import side_by_side

Span = tuple[int, int]  # the first replicate, and how many
Chunk = dict[str, np.ndarray]
_BULKY = "trajectories"
_CHUNKS, _SMALLEST, _LARGEST = 16, 128, 32768
_SMALLEST_ON_GPU = 4096  # its replicates run side by side, so a small chunk takes as long as a large one


@dataclass(frozen=True)
class Job:
    """`function` returns a dataclass of arrays, whose `trajectories` are kept for the first `keep` replicates."""

    function: PerReplicate
    shared: Any
    count: int
    keep: int
    chunk_size: int | None = None

    @property
    def spans(self) -> list[Span]:
        usual = 2 ** (self.count // _CHUNKS).bit_length()
        size = self.chunk_size or min(max(usual, _SMALLEST if on_cpu() else _SMALLEST_ON_GPU), _LARGEST)
        return [(first, min(size, self.count - first)) for first in range(0, self.count, size)]


RunChunks = Callable[[Job, Sequence[Span]], Iterator[tuple[Span, Chunk]]]


def run_chunk(job: Job, span: Span, replicator: Replicator | None = None) -> Chunk:
    def prune(rows: Any, first: int) -> Chunk:
        arrays = {field.name: getattr(rows, field.name) for field in dataclasses.fields(rows)}
        bulky = {f"{_BULKY}.{name}": values for name, values in arrays.pop(_BULKY).items()}
        return arrays | (bulky if first < job.keep else {})

    chunk = _merged((replicator or Replicator(job.function, on_devices(job.shared))).run(*span, prune))
    wanted = max(job.keep - span[0], 0)
    return {name: values[:wanted] if name.startswith(_BULKY) else values for name, values in chunk.items()}


def _merged(chunks: Sequence[Chunk]) -> Chunk:
    return {name: joined([chunk[name] for chunk in chunks if name in chunk]) for name in chunks[0]}


def run_here(job: Job, spans: Sequence[Span]) -> Iterator[tuple[Span, Chunk]]:
    replicator = Replicator(job.function, on_devices(job.shared))
    return ((span, run_chunk(job, span, replicator)) for span in spans)


def compile_side_by_side(jobs: Sequence[Job]) -> None:
    """Each distinct program on a core of its own, by running no replicates. A GPU's program depends on their number."""
    distinct = {jax.tree.structure(job.shared): job for job in jobs}

    def prepare(job: Job) -> None:
        Replicator(job.function, on_devices(jax.device_get(job.shared))).prepare()

    if on_cpu() and len(distinct) > 1 and not jax.config.jax_disable_jit:  # type: ignore[attr-defined]
        side_by_side(prepare, list(distinct.values()))


def run_job(job: Job, label: str, run_chunks: RunChunks = run_here, folder: Path | None = None) -> dict[str, Any]:
    """Every field of the function's result, with a row for each replicate, in order."""
    job = dataclasses.replace(job, shared=jax.device_get(job.shared))
    store = Checkpoint(folder, job.shared, job.keep) if folder else None
    done = {span: chunk for span in job.spans if store and (chunk := store.read(span))}
    with progress.task(label, job.count) as advance:
        advance(sum(count for _, count in done))
        for span, chunk in run_chunks(job, [span for span in job.spans if span not in done]):
            if store:
                store.write(span, chunk)
            done[span] = chunk
            advance(span[1])
    merged = _merged([done.pop(span) for span in job.spans])
    bulky = {name.removeprefix(f"{_BULKY}."): merged.pop(name) for name in list(merged) if name.startswith(_BULKY)}
    return merged | {_BULKY: bulky}
