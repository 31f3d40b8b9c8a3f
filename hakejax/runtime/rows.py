"""Apply a function to each row of an array, with one compilation whatever the number of rows."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from hakejax.runtime.backend import compiled, on_cpu

_BATCH = 16


def _each(function: Callable[[Any, Any], Any], shared: Any, rows: Any) -> Any:
    if on_cpu():  # in turn, where the loop becomes one kernel
        return jax.lax.map(lambda row: function(shared, row), rows)
    return jax.vmap(function, (None, 0))(shared, rows)


def map_rows(function: Callable[[Any, Any], Any], shared: Any, rows: np.ndarray) -> Any:
    """`function(shared, row)` for each row, stacked as NumPy arrays. `function` must be defined at module level."""
    padded = np.concatenate([rows, np.repeat(rows[:1], -len(rows) % _BATCH, axis=0)])
    run = compiled(_each, (0,))
    parts = [run(function, shared, padded[first : first + _BATCH]) for first in range(0, len(padded), _BATCH)]
    return jax.tree.map(lambda *leaves: np.concatenate([np.asarray(leaf) for leaf in leaves])[: len(rows)], *parts)
