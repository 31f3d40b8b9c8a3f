"""Set JAX up on import: float64, and a CPU device for each core."""

import contextlib
import functools
import os
from collections.abc import Callable
from importlib.metadata import version
from typing import Any

import jax
import jax.numpy as jnp

from hakejax.runtime.cache import cache_folder, describe_cache
from hakejax.runtime.executables import Cached
from hakejax.runtime.flags import FAULTY_EMITTERS, cores, fast_path_wanted

# Sums that XLA hands to a library, or splits into a tree, keep a loop from becoming one fast kernel.
_KEEP_SUMS_IN_LOOP = {"xla_cpu_experimental_ynn_fusion_type": "", "xla_disable_hlo_passes": "tree_reduction_rewriter"}


def _configure() -> None:
    jax.config.update("jax_enable_x64", True)
    chosen = "xla_force_host_platform_device_count" in os.environ.get("XLA_FLAGS", "")
    if not chosen and "JAX_NUM_CPU_DEVICES" not in os.environ:
        with contextlib.suppress(RuntimeError):  # the caller has started JAX already, and keeps its devices
            jax.config.update("jax_num_cpu_devices", cores())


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


@functools.cache
def compiled(function: Callable[..., Any], static: tuple[int, ...] = ()) -> Any:
    """`jax.jit` on the fast path, kept on disk. `function` and any static ones should be defined at module level."""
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
