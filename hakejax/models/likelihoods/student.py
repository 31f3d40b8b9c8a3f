"""Student's t distribution. Wherever its degrees of freedom are 0, the normal stands in its place."""

import jax.numpy as jnp
from jaxtyping import Array


def student_nll(squares: Array, freedom: Array) -> Array:
    """From squared standardised residuals, without the constant."""
    usable = jnp.where(freedom > 0, freedom, 1.0)
    return jnp.where(freedom > 0, (usable + 1) * jnp.log1p(squares / usable), squares) / 2


def student_from_normal(noise: Array, freedom: Array) -> Array:
    """The t with nearly the same quantile as each standard normal draw, so that one stream of noise serves both.

    From the leading terms of Hill's expansion: with 3 or more degrees of freedom it is within 3% out to three sd.
    """
    usable = jnp.maximum(freedom, 1.0)
    squares = (noise / (1 + (noise**2 + 3) / (48 * (usable - 0.5) ** 2))) ** 2
    size = jnp.sqrt(usable * jnp.expm1(squares / (usable - 0.5)) + 1e-30)
    return jnp.where(freedom > 0, jnp.sign(noise) * size, noise)
