"""Everything that a compiled function depends on, as text."""

import contextlib
import functools
import hashlib
import os
import platform
import types
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jax
import numpy as np

_PACKAGE = Path(__file__).parent.parent
_LIBRARIES = ("jax", "jaxlib", "numpy", "scipy", "equinox", "numpyro", "optax")


class ForeignCodeError(Exception):
    """The call holds code that is not ours, so only tracing it can tell what it computes."""


def digest(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:40]


def source_fingerprint() -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(_PACKAGE.rglob("*.py")))).hexdigest()


SOURCE = source_fingerprint()  # now, since the files may be replaced while a process runs


@functools.cache
def _processor() -> list[str]:
    with contextlib.suppress(OSError):
        first = Path("/proc/cpuinfo").read_text().partition("\n\n")[0].splitlines()
        return [line for line in first if line.startswith(("model name", "flags", "Features", "CPU part"))]
    return [platform.processor(), platform.node()]  # with no list of instructions, the machine's name stands for it


@functools.cache
def _libraries() -> list[str]:
    return [platform.python_version(), platform.system(), platform.machine(), *map(version, _LIBRARIES)]


def machine() -> str:
    """What turns a traced program into machine code."""
    settings = [os.environ.get(name) for name in ("XLA_FLAGS", "HAKEJAX_FAST_CPU")]
    return digest(_processor(), _libraries(), settings, jax.local_device_count())


def _is_ours(value: Any) -> bool:
    return getattr(value, "__module__", "").startswith("hakejax.") and "<" not in value.__qualname__


def described(value: Any) -> Any:
    """A static value in a form whose `repr` is the same in every process, and differs if the value does."""
    if value is None or type(value) in (bool, int, float, str, bytes, slice, range) or isinstance(value, np.generic):
        return value
    if isinstance(value, jax.tree_util.PyTreeDef):
        return described(value.node_data()), [described(child) for child in value.children()]
    if isinstance(value, type | types.FunctionType):
        if not (_is_ours(value) or value.__module__.partition(".")[0] in ("builtins", "collections", *_LIBRARIES)):
            raise ForeignCodeError
        if "<" in value.__qualname__ or getattr(value, "holds_user_code", False):
            raise ForeignCodeError
        return value.__module__, value.__qualname__
    if isinstance(value, tuple | list):
        return described(type(value)), [described(item) for item in value]
    if isinstance(value, dict):
        return described(type(value)), [described(item) for item in value.items()]
    if type(value).__module__.startswith("equinox."):
        return described(type(value)), described(getattr(value, "__dict__", {}))
    raise ForeignCodeError


def call_key(function: Any, static: Any, structure: Any, shapes: Any) -> str | None:
    """None if the call cannot be told from another without tracing it."""
    with contextlib.suppress(ForeignCodeError):
        return digest(SOURCE, machine(), jax.config.values, described((function, static, structure)), shapes)
    return None
