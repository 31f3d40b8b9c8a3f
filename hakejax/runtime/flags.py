"""XLA settings that must be in the environment before JAX starts its backend."""

import os
from importlib.metadata import version
from importlib.util import find_spec

_OPTIONS = "--xla_backend_extra_options="
_LATEST_TESTED = (0, 12)  # of jaxlib


def _wanted() -> dict[str, str]:
    # A loop that touches fewer bytes than this becomes one kernel, rather than a dispatch for each operation.
    fused = {"xla_cpu_small_while_loop_byte_threshold": "1000000000"}
    # Unrolling a loop over ages keeps it from being vectorised, and triples the time to compile. LLVM's own limit on
    # unrolling beats turning it off, but would reach a GPU's code too, and would abort an LLVM that did not know it.
    tested = tuple(map(int, version("jaxlib").split(".")[:2])) <= _LATEST_TESTED
    if tested and find_spec("jax_plugins") is None:
        return fused | {"-unroll-full-max-count": "4"}
    return fused | {"xla_cpu_disable_loop_unrolling": ""}


def with_fused_loops(flags: str) -> str:
    """Add our options to the user's own flags, which all survive. XLA ignores those of its own that it has dropped."""
    for name, value in _wanted().items():
        if name not in flags:
            option = f"{_OPTIONS}{name}={value}"
            flags = flags.replace(_OPTIONS, f"{option},") if _OPTIONS in flags else f"{flags} {option}".strip()
    return flags


def fast_path_wanted() -> bool:
    return os.environ.get("HAKEJAX_FAST_CPU") != "0"


def request_fused_loops() -> None:
    if fast_path_wanted():
        os.environ["XLA_FLAGS"] = with_fused_loops(os.environ.get("XLA_FLAGS", ""))


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
