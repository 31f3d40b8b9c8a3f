"""`jax.jit` whose machine code is kept on disk, so that a later process neither traces nor compiles.

There are two kinds of entry. A program's is named for its lowered text, and holds its machine code. A call's is named
for our source and the structure and shapes of the arguments, and points to a program. A call that holds a user's code
has no such entry: it is traced every time, so it never gets the code of an earlier version of itself.
"""

import contextlib
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
from jax.experimental import serialize_executable

from hakejax.runtime import cache_keys
from hakejax.runtime.cache import read_entry, write_entry

_MOST_LOADED = 256  # for each function


class _Executable(NamedTuple):
    run: Callable[..., list[Any]]
    outputs: Any  # the structure of the answer


def _shape_of(leaf: Any) -> tuple[Any, ...]:
    if isinstance(leaf, jax.Array):
        is_weak = getattr(leaf, "weak_type", False)  # a random key has no such flag
        return leaf.shape, leaf.dtype, is_weak, leaf.sharding if leaf.committed else None
    kind = jax.typeof(leaf)
    return kind.shape, kind.dtype, kind.weak_type, None


def _load(program: str, inputs: int) -> Any:
    with contextlib.suppress(Exception):
        if stored := read_entry(program):
            code, outputs, device_ids = stored
            by_id = {device.id: device for device in jax.local_devices()}
            trees = jax.tree.structure(((0,) * inputs, {})), jax.tree.structure([0] * outputs)
            devices = [by_id[number] for number in device_ids]
            return serialize_executable.deserialize_and_load(code, *trees, execution_devices=devices)
    return None


def _store(program: str, executable: Any) -> None:
    with contextlib.suppress(Exception):  # as for a user's function that calls back into Python
        code, _, outputs = serialize_executable.serialize(executable)
        devices = [device.id for device in executable.runtime_executable().local_devices()]
        write_entry(program, (code, outputs.num_leaves, devices))


class Cached:
    """`options` gives the compiler's options, and is called only if something must be compiled."""

    def __init__(self, function: Callable[..., Any], static: tuple[int, ...], options: Callable[[], Any]) -> None:
        self._function, self._static, self._options = function, static, options
        self._nested = jax.jit(function, static_argnums=static)
        self._loaded: dict[Any, _Executable] = {}
        self._locks: dict[Any, threading.Lock] = {}

    def __call__(self, *arguments: Any) -> Any:
        static = tuple(arguments[number] for number in self._static)
        leaves, structure = jax.tree.flatten([None if n in self._static else one for n, one in enumerate(arguments)])
        if jax.config.jax_disable_jit or any(isinstance(leaf, jax.core.Tracer) for leaf in leaves):  # type: ignore[attr-defined]
            return self._nested(*arguments)
        key = static, structure, tuple(map(_shape_of, leaves))
        if (executable := self._loaded.get(key)) is None:
            with self._locks.setdefault(key, threading.Lock()):  # threads that want the same code wait for one of them
                if (executable := self._loaded.get(key)) is None:
                    if len(self._loaded) >= _MOST_LOADED:
                        self._loaded.clear()
                    executable = self._loaded[key] = self._executable(*key, leaves)
            self._locks.pop(key, None)
        return jax.tree.unflatten(executable.outputs, executable.run(*leaves))

    def _executable(self, static: tuple[Any, ...], structure: Any, shapes: Any, leaves: list[Any]) -> _Executable:
        call = cache_keys.call_key(self._function, static, structure, shapes)
        if call and (stored := read_entry(call)) and (run := _load(stored[0], len(leaves))):
            return _Executable(run, jax.tree.structure(stored[1]))
        found: list[Any] = []

        def flat(*leaves: Any) -> list[Any]:
            arguments, fixed = jax.tree.unflatten(structure, leaves), dict(zip(self._static, static, strict=True))
            answer, outputs = jax.tree.flatten(self._function(*(fixed.get(n, one) for n, one in enumerate(arguments))))
            found.append(outputs)
            return answer

        flat.__name__ = getattr(self._function, "__name__", "function")
        lowered = jax.jit(flat, keep_unused=True).lower(*leaves)
        text, outputs = lowered.as_text(), found[0]
        program = cache_keys.digest(cache_keys.machine(), text, shapes, lowered.out_info)
        if (run := _load(program, len(leaves))) is None:
            run = lowered.compile(self._options() or None)
            # Code that came from JAX's own cache would be stored without its kernels.
            if "callback" not in text and not jax.config.jax_compilation_cache_dir:  # type: ignore[attr-defined]
                _store(program, run)
        if call and cache_keys.source_fingerprint() == cache_keys.SOURCE:
            # Equinox's tree definitions do not survive pickling, but its modules do.
            with contextlib.suppress(Exception):
                write_entry(call, (program, jax.tree.unflatten(outputs, [0] * outputs.num_leaves)))
        return _Executable(run, outputs)
