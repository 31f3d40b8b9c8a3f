import gc
from pathlib import Path

import jax
import pytest

import hakejax  # noqa: F401
from hakejax.runtime.backend import _compiled

jax.config.update("jax_numpy_rank_promotion", "raise")


@pytest.fixture(autouse=True, scope="module")
def unload_compiled_code():
    """Each kernel maps memory, and Linux allows a process some 65,000 maps. What is needed again is read from disk."""
    maps = Path("/proc/self/maps")
    if maps.exists() and maps.read_text().count("\n") > 10_000:
        _compiled.cache_clear()
        jax.clear_caches()
        gc.collect()


@pytest.fixture(scope="session")
def outside():
    """Other people's data, which the project may read for validation but may not hold."""
    folder = Path(__file__).parents[2] / "shared" / "outside"
    if not folder.is_dir():
        pytest.skip("the third-party validation data are not here")
    return folder
