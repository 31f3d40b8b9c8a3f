"""XLA settings that must be in the environment before JAX starts its backend."""

import os
from importlib.metadata import version
from importlib.util import find_spec

_OPTIONS = "--xla_backend_extra_options="
_LATEST_TESTED = (0, 12)  # of jaxlib
# The fusion emitters of jaxlib 0.10 give wrong answers for some slices of an array with six columns.
FAULTY_EMITTERS = "xla_cpu_use_fusion_emitters"


def _jaxlib() -> tuple[int, ...]:
    return tuple(map(int, version("jaxlib").split(".")[:2]))


def _wanted() -> dict[str, str]:
    # A loop that touches fewer bytes than this becomes one kernel, rather than a dispatch for each operation.
    fused = {"xla_cpu_small_while_loop_byte_threshold": "1000000000"}
    # Unrolling a loop over ages keeps it from being vectorised, and triples the time to compile. LLVM's own limit on
    # unrolling beats turning it off, but would reach a GPU's code too, and would abort an LLVM that did not know it.
    if _jaxlib() <= _LATEST_TESTED and find_spec("jax_plugins") is None:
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


def set_xla_flags() -> None:
    """These reach what a user compiles from our functions too. Only a jaxlib known to have a flag may be given it."""
    flags = os.environ.get("XLA_FLAGS", "")
    if _jaxlib() == (0, 10) and FAULTY_EMITTERS not in flags:
        flags = f"{flags} --{FAULTY_EMITTERS}=false".strip()
    os.environ["XLA_FLAGS"] = with_fused_loops(flags) if fast_path_wanted() else flags


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
