"""Solve x = update(x) for each stock, in a way that autodiff can follow."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

Unknowns = Float[Array, "unknown stock"]


def fixed_point(update: Callable[[Unknowns], Unknowns], start: Unknowns, steps: int) -> Unknowns:
    """Each step's length comes from the secant through the last two, so a map that overshoots still settles."""

    def step(carried: tuple[Array, ...], _: None) -> tuple[tuple[Array, ...], None]:
        now, before, last_gap, stride = carried
        gap = update(now) - now
        moved, change = jax.lax.stop_gradient((now - before, gap - last_gap))
        informative = ((moved**2).sum(axis=0) > 1e-20) & ((change**2).sum(axis=0) > 1e-20)
        secant = -(moved * change).sum(axis=0) / jnp.where(informative, (change**2).sum(axis=0), 1.0)
        stride = jnp.where(informative, jnp.clip(secant, 0.02, 2.0), stride)
        return (now + stride[None] * gap, now, gap, stride), None

    first: tuple[Array, ...] = start, start, jnp.zeros_like(start), jnp.ones_like(start[0])
    return jax.lax.scan(step, first, length=steps)[0][0]
