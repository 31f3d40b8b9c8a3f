"""Apply a function to a range of replicate numbers on every device, with one compilation for any range."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend import core
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from jaxtyping import Array

from hakejax.runtime.backend import compiled, on_cpu
from hakejax.runtime.flags import fast_path_wanted
from hakejax.runtime.lanes import across_lanes, has_search

PerReplicate = Callable[[Any, Array], Any]

_CPU_CAPACITY = 512  # replicates for each device and call
_CPU_LANES = 32
_WIDTHS = (256, 65536)
_MEMORY_SHARE = 0.25


def width_for(free_bytes: int, bytes_each: int) -> int:
    """How many replicates an accelerator takes side by side: a power of two that leaves most of its memory spare."""
    fitting = max(int(_MEMORY_SHARE * free_bytes) // max(bytes_each, 1), 1)
    return min(2 ** (fitting.bit_length() - 1), _WIDTHS[1])


def width_needed(widest: int, count: int) -> int:
    """An accelerator computes every row of its width, so few replicates get the least power of two that holds them."""
    return min(widest, 2 ** (max(count, 1) - 1).bit_length())


def _width(function: PerReplicate, shared: Any) -> int:
    if on_cpu():
        return _CPU_LANES
    memory = jax.local_devices()[0].memory_stats() or {}
    if "bytes_limit" not in memory:
        return _WIDTHS[0]
    trial = jax.jit(jax.vmap(function, (None, 0))).lower(shared, np.arange(_WIDTHS[0])).compile().memory_analysis()
    each = (trial.temp_size_in_bytes + trial.output_size_in_bytes) // _WIDTHS[0]  # type: ignore[union-attr]
    return width_for(memory["bytes_limit"] - memory.get("bytes_in_use", 0), each)


def on_one_device(function: PerReplicate, width: int, capacity: int, shared: Any, span: Array) -> Any:
    """`capacity` rows, of which the first `span[0, 1]` are filled, from replicate `span[0, 0]` on."""
    first, count = span[0]
    traced, shapes = jax.make_jaxpr(functools.partial(function, shared), return_shape=True)(first)
    one = core.jaxpr_as_fun(traced)
    if on_cpu() and (has_search(traced.jaxpr) or not fast_path_wanted()):
        width = 1  # each replicate's searches then stop as soon as they can

    def block(start: Array) -> list[Array]:
        if width == 1:
            return [leaf[None] for leaf in one(start)]
        return across_lanes(traced, start + jnp.arange(width)) if on_cpu() else jax.vmap(one)(start + jnp.arange(width))

    def add(number: Array, rows: list[Array]) -> list[Array]:
        pairs = zip(rows, block(first + number * width), strict=True)
        return [jax.lax.dynamic_update_slice_in_dim(old, new, number * width, 0) for old, new in pairs]

    leaves, structure = jax.tree.flatten(shapes)
    empty = [jnp.zeros((capacity, *leaf.shape), leaf.dtype) for leaf in leaves]
    return jax.tree.unflatten(structure, jax.lax.fori_loop(0, -(-count // width), add, empty))


@functools.cache
def _mesh() -> Mesh:
    return Mesh(np.array(jax.local_devices()), "device")


def _on_all_devices(function: PerReplicate, width: int, capacity: int, shared: Any, spans: Array) -> Any:
    split, whole = PartitionSpec("device"), PartitionSpec()
    each = functools.partial(on_one_device, function, width, capacity)
    return jax.shard_map(each, mesh=_mesh(), in_specs=(whole, split), out_specs=split, check_vma=False)(shared, spans)


def on_devices(shared: Any) -> Any:
    """Copy inputs to every device once, and not at each call."""
    return jax.device_put(shared, NamedSharding(_mesh(), PartitionSpec()))


class Replicator:
    """`function(shared, replicate)`, which must be defined at module level, for any range of replicates."""

    def __init__(self, function: PerReplicate, shared: Any, width: int | None = None) -> None:
        self._function, self._shared, self._widest = function, shared, width or _width(function, shared)
        self._set_width(self._widest if width or on_cpu() else 1)

    def _set_width(self, width: int) -> None:
        self._width, self._capacity = width, width * max(_CPU_CAPACITY // width, 1)
        self.batch = self._capacity * _mesh().size

    def _launch(self, first: int, count: int) -> tuple[Any, np.ndarray]:
        edges = np.linspace(0, count, _mesh().size + 1).round().astype(int)
        spans = np.stack([first + edges[:-1], np.diff(edges)], axis=1)
        run = compiled(_on_all_devices, (0, 1, 2))
        return run(self._function, self._width, self._capacity, self._shared, spans), spans[:, 1]

    def prepare(self) -> None:
        """Compile now, and not in the first run."""
        self._launch(0, 0)

    def run(self, first: int, count: int, prune: Callable[[Any, int], Any] = lambda rows, _: rows) -> list[Any]:
        """The rows in pieces, as NumPy arrays. `prune` drops unwanted leaves, given a piece's first replicate."""
        # It never narrows, so a short last chunk is not compiled afresh.
        self._set_width(max(self._width, width_needed(self._widest, -(-count // _mesh().size))))
        starts, pieces = range(first, first + count, self.batch), []
        ahead = self._launch(first, min(self.batch, count))
        for start in starts:
            (rows, counts), following = ahead, start + self.batch
            if following in starts:  # the devices work on while the host gathers
                ahead = self._launch(following, min(self.batch, first + count - following))

            def filled(leaf: Array, counts: np.ndarray = counts) -> np.ndarray:
                shards = sorted(leaf.addressable_shards, key=lambda shard: shard.index[0].start or 0)
                return np.concatenate(
                    [np.asarray(shard.data)[:count] for shard, count in zip(shards, counts, strict=True)]
                )

            pieces.append(jax.tree.map(filled, prune(rows, start)))
        return pieces


def joined(pieces: list[Any]) -> Any:
    return jax.tree.map(lambda *leaves: np.concatenate(leaves), *pieces)
