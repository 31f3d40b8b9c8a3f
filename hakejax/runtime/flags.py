"""XLA settings that must be in the environment before JAX starts its backend."""

import os

_OPTIONS = "--xla_backend_extra_options="
_WANTED = {
    # A loop that touches fewer bytes than this becomes one kernel, rather than a dispatch for each operation.
    "xla_cpu_small_while_loop_byte_threshold": "1000000000",
    # Unrolling triples the time to compile such a kernel, and makes it no faster.
    "xla_cpu_disable_loop_unrolling": "",
}


def with_fused_loops(flags: str) -> str:
    """Add our options to the user's own flags, which all survive. XLA ignores any that it no longer knows."""
    for name, value in _WANTED.items():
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
