"""Set JAX up on import: float64, and a CPU device for each core."""

import contextlib
import functools
import os
from collections.abc import Callable
from importlib.metadata import version
from typing import Any

import jax
import jax.numpy as jnp

from hakejax.errors import InputError
from hakejax.runtime.cache import cache_folder, describe_cache
from hakejax.runtime.executables import Cached
from hakejax.runtime.flags import FAULTY_EMITTERS, cores, fast_path_wanted

# Sums that XLA hands to a library, or splits into a tree, keep a loop from becoming one fast kernel.
_KEEP_SUMS_IN_LOOP = {"xla_cpu_experimental_ynn_fusion_type": "", "xla_disable_hlo_passes": "tree_reduction_rewriter"}
_DEVICE_COUNT = "xla_force_host_platform_device_count"


def _configure() -> None:
    jax.config.update("jax_enable_x64", True)
    # As a flag, it gives way to a caller's JAX_NUM_CPU_DEVICES, jax.config or numpyro.set_host_device_count, whether
    # those come before or after. If JAX has started already, it keeps its devices.
    if _DEVICE_COUNT not in (flags := os.environ.get("XLA_FLAGS", "")):
        os.environ["XLA_FLAGS"] = f"--{_DEVICE_COUNT}={cores()} {flags}".strip()
    # Otherwise the first process to use a GPU takes 75% of its memory, and leaves little for workers.
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")


def _require_float64() -> None:
    if not jax.config.jax_enable_x64:  # type: ignore[attr-defined]
        raise InputError(
            "JAX's float64 has been turned off since hakejax turned it on, and a fit cannot be found in single "
            'precision. Call jax.config.update("jax_enable_x64", True). For projections, use precision="float32".'
        )


def on_cpu() -> bool:
    return jax.default_backend() == "cpu"


@functools.cache
def _compiler_options() -> dict[str, Any]:
    """Given per function, and only if this XLA takes them: an unknown flag in the environment would abort Python."""
    options: dict[str, Any] = {}
    for wanted in ({FAULTY_EMITTERS: False}, _KEEP_SUMS_IN_LOOP if fast_path_wanted() else {}) if on_cpu() else ():
        with contextlib.suppress(jax.errors.JaxRuntimeError):
            jax.jit(lambda x: x, compiler_options=wanted).lower(0.0).compile()
            options |= wanted
    return options


def compiled(function: Callable[..., Any], static: tuple[int, ...] = ()) -> Any:
    """`jax.jit` on the fast path, kept on disk. `function` and any static ones should be defined at module level."""
    _require_float64()
    return _compiled(function, static)


@functools.cache
def _compiled(function: Callable[..., Any], static: tuple[int, ...]) -> Any:
    if on_cpu():
        return Cached(function, static, _compiler_options)
    # Stored machine code is tested only on CPUs, so other devices use JAX's own cache.
    if jax.config.jax_compilation_cache_dir is None and (folder := cache_folder()):  # type: ignore[attr-defined]
        jax.config.update("jax_compilation_cache_dir", str(folder))
    return jax.jit(function, static_argnums=static)


def loops_are_fused() -> bool:
    """Whether XLA really compiles a sizeable loop as one kernel. The options behind it are no public promise."""
    loop = jax.jit(lambda x: jax.lax.fori_loop(0, 9, lambda _, y: jnp.sin(y) + y.sum(axis=0)[None], x))
    code = loop.lower(jax.ShapeDtypeStruct((128, 128), float)).compile(_compiler_options() or None)
    return "xla_cpu_small_call" in (code.as_text() or "")


def describe() -> dict[str, Any]:
    return {
        "version": version("hakejax"),
        "jax": jax.__version__,
        "backend": jax.default_backend(),
        "devices": [str(device) for device in jax.local_devices()],
        "precision": str(jnp.result_type(float)),
        "fast_cpu_path": on_cpu() and loops_are_fused(),
    } | describe_cache()


_configure()
