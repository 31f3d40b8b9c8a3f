"""Ordinary arithmetic, spelt so that XLA makes fast CPU code of it."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array


def once(array: Array) -> Array:
    """The same values. XLA repeats cheap arithmetic wherever it is read, but not past a barrier or a division."""
    return lax.optimization_barrier(array / jnp.where(jnp.isnan(array), array, 1))


def unfused(array: Array) -> Array:
    """The same values, with a sort among their sums. That keeps any loop around them from becoming one kernel."""
    first = lax.stop_gradient(array).ravel()[0]
    return array + 0 * jnp.sort(jnp.stack([first, -first]))[0]


@jax.custom_jvp
def log(x: Array) -> Array:
    """The float64 logarithm in plain arithmetic. XLA calls the C library's, and then vectorises nothing around it."""
    if x.dtype != np.float64:
        return jnp.log(x)
    x = once(x)
    bits, root_half = lax.bitcast_convert_type(x, jnp.int64), np.sqrt(0.5).view(np.int64)
    moved = bits + (np.float64(1).view(np.int64) - root_half)
    mantissa = lax.bitcast_convert_type((moved & (2**52 - 1)) + root_half, float)  # between the roots of 1/2 and 2
    biased = lax.shift_right_logical(moved, np.int64(52)) | np.float64(2**52).view(np.int64)
    exponent = lax.bitcast_convert_type(biased, float) - (2.0**52 + 1023)
    ratio = (mantissa - 1) / (mantissa + 1)
    series = functools.reduce(lambda total, odd: total * ratio**2 + 2 / odd, range(19, 0, -2), jnp.array(2 / 21))
    unusual = jnp.where(x == 0, -np.inf, jnp.where(x > 0, x, np.nan))
    return once(jnp.where((x > 0) & (x < np.inf), exponent * np.log(2) + ratio * series, unusual))


log.defjvps(lambda tangent, _, x: tangent / x)
