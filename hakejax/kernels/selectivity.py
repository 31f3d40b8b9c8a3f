"""Selectivity curves, each for several curves at once, over ages or lengths `x`."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float


def logistic(x: Float[Array, "1 x"], shape: Float[Array, "curve 2"]) -> Float[Array, "curve x"]:
    """Equation 4.25, with a midpoint and a width."""
    return jax.nn.sigmoid((x - shape[:, :1]) / shape[:, 1:2])


def double_logistic(x: Float[Array, "1 x"], shape: Float[Array, "curve 4"]) -> Float[Array, "curve x"]:
    """A rising logistic times a falling one."""
    return logistic(x, shape) * jax.nn.sigmoid((shape[:, 2:3] - x) / shape[:, 3:])


def double_normal(x: Float[Array, "1 x"], shape: Float[Array, "curve 3"]) -> Float[Array, "curve x"]:
    """Two half-normals that meet at a peak."""
    past_peak = x - shape[:, :1]
    return jnp.exp(-0.5 * (past_peak / jnp.where(past_peak < 0, shape[:, 1:2], shape[:, 2:])) ** 2)


def by_age(x: Float[Array, "1 x"], values: Float[Array, "curve x"]) -> Float[Array, "curve x"]:
    """Equation 4.24."""
    return values


FORMS = {form.__name__: form for form in (logistic, double_logistic, double_normal, by_age)}


def sloped(
    curves: Float[Array, "curve age"], slope: Float[Array, " curve"], years_past: Float[Array, "curve age"]
) -> Float[Array, "curve age"]:
    """Equation 4.26."""
    return curves * jnp.exp(-slope[:, None] * years_past)


def peaking_at_one(curves: Float[Array, "curve x"]) -> Float[Array, "curve x"]:
    return curves / (curves.max(axis=-1, keepdims=True) + 1e-100)


def at_age(
    at_length: Float[Array, "*batch length"],
    weight: Float[Array, "*batch length"],
    shares: Float[Array, "*batch length"],
) -> Float[Array, "*batch"]:
    """The selectivity at age that takes the same mass (Rademeyer and Butterworth 2010a, equation 2)."""
    return (at_length * weight * shares).sum(axis=-1) / (weight * shares).sum(axis=-1)
