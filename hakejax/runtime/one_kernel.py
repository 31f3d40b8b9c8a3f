"""Have XLA compile a whole function as one kernel, and not as a dispatch for each operation."""

from collections.abc import Callable
from typing import TypeVar

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool

Answer = TypeVar("Answer")


def as_one_kernel(work: Callable[[Array], Answer], given: Array, always: Bool[Array, ""]) -> Answer:
    """`work(given)`, as a loop of one pass, since XLA does this only for loops. It must not know that `always` is true.

    The pass's number, zero, is added to `given`. Otherwise the work would be moved back out of the loop.
    """
    traced = jax.jit(work)
    nothing = jax.tree.map(lambda leaf: jnp.zeros(leaf.shape, leaf.dtype), traced.eval_shape(given))
    return jax.lax.fori_loop(0, always.astype(int), lambda number, _: traced(given + number), nothing)
