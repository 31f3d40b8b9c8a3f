"""Set JAX up on import: float64, a CPU device for each core, and a compilation cache on disk."""

import contextlib
import os
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import platformdirs

from hakejax.runtime.flags import cores


def _cache_folder() -> Path | None:
    folder = Path(os.environ.get("HAKEJAX_CACHE") or platformdirs.user_cache_dir("hakejax"))
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
    return folder if os.access(folder, os.W_OK) else None


def _configure() -> None:
    jax.config.update("jax_enable_x64", True)
    chosen = "xla_force_host_platform_device_count" in os.environ.get("XLA_FLAGS", "")
    if not chosen and "JAX_NUM_CPU_DEVICES" not in os.environ:
        with contextlib.suppress(RuntimeError):  # the caller has started JAX already, and keeps its devices
            jax.config.update("jax_num_cpu_devices", cores())
    if jax.config.jax_compilation_cache_dir is None and (folder := _cache_folder()):  # type: ignore[attr-defined]
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.1)


def on_cpu() -> bool:
    return jax.default_backend() == "cpu"


def loops_are_fused() -> bool:
    """Whether XLA really compiles a sizeable loop as one kernel. The option behind it is no public promise."""
    loop = jax.jit(lambda x: jax.lax.fori_loop(0, 9, lambda _, y: jnp.sin(y) + y.sum(), x))
    return "xla_cpu_small_call" in (loop.lower(jax.ShapeDtypeStruct((4096,), float)).compile().as_text() or "")


def describe() -> dict[str, Any]:
    return {
        "version": version("hakejax"),
        "jax": jax.__version__,
        "backend": jax.default_backend(),
        "devices": [str(device) for device in jax.local_devices()],
        "precision": str(jnp.result_type(float)),
        "fast_cpu_path": on_cpu() and loops_are_fused(),
        "compilation_cache": jax.config.jax_compilation_cache_dir,  # type: ignore[attr-defined]
    }


_configure()
