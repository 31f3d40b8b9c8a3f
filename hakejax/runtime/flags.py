"""XLA settings that must be in the environment before JAX starts its backend."""

import os

_OPTIONS = "--xla_backend_extra_options="
# XLA compiles a loop that touches fewer bytes than this as one kernel, rather than dispatching each operation.
_LOOP_SIZE = "xla_cpu_small_while_loop_byte_threshold"


def with_fused_loops(flags: str) -> str:
    """Add our option to the user's own flags, which all survive."""
    if _LOOP_SIZE in flags:
        return flags
    option = f"{_OPTIONS}{_LOOP_SIZE}=1000000000"
    return flags.replace(_OPTIONS, f"{option},") if _OPTIONS in flags else f"{flags} {option}".strip()


def request_fused_loops() -> None:
    if os.environ.get("HAKEJAX_FAST_CPU") != "0":
        os.environ["XLA_FLAGS"] = with_fused_loops(os.environ.get("XLA_FLAGS", ""))


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
