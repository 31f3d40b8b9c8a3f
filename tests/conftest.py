from pathlib import Path

import jax
import pytest

import hakejax
import hakejax.runtime.backend  # noqa: F401

jax.config.update("jax_numpy_rank_promotion", "raise")


@pytest.fixture(scope="session")
def outside():
    """Other people's data, which the project may read for validation but may not hold."""
    folder = Path(__file__).parents[2] / "shared" / "outside"
    if not folder.is_dir():
        pytest.skip("the third-party validation data are not here")
    return folder
