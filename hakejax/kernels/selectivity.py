"""Selectivity curves over ages or lengths `x`."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike
from jaxtyping import Array, Float


def logistic(x: ArrayLike, midpoint: ArrayLike, width: ArrayLike) -> Array:
    """A curve that rises from 0 to 1 (Rademeyer 2003, equation 4.25). It serves for maturity too.

    Args:
        x: Ages or lengths.
        midpoint: Where the curve is one half.
        width: The curve is 0.73 at this distance above the midpoint.

    Example:
        >>> float(logistic(3.0, midpoint=3.0, width=0.5))
        0.5
    """
    return jax.nn.sigmoid(jnp.subtract(x, midpoint) / width)


def double_logistic(
    x: ArrayLike, midpoint: ArrayLike, width: ArrayLike, falling_midpoint: ArrayLike, falling_width: ArrayLike
) -> Array:
    """A rising logistic curve times a falling one. Its peak is below 1.

    Args:
        x: Ages or lengths.
        midpoint: Where the rising curve is one half.
        width: The width of the rising curve.
        falling_midpoint: Where the falling curve is one half.
        falling_width: The width of the falling curve.

    Example:
        >>> float(double_logistic(3.0, midpoint=3.0, width=0.5, falling_midpoint=3.0, falling_width=2.0))
        0.25
    """
    return logistic(x, midpoint, width) * logistic(falling_midpoint, x, falling_width)


def double_normal(x: ArrayLike, peak: ArrayLike, width: ArrayLike, falling_width: ArrayLike) -> Array:
    """A dome made of two half-normal curves.

    Args:
        x: Ages or lengths.
        peak: Where the curve is 1.
        width: The standard deviation below the peak.
        falling_width: The standard deviation above it.

    Example:
        >>> round(float(double_normal(7.0, peak=4.0, width=1.0, falling_width=3.0)), 4)
        0.6065
    """
    past_peak = jnp.subtract(x, peak)
    return jnp.exp(-0.5 * (past_peak / jnp.where(past_peak < 0, width, falling_width)) ** 2)


FORMS = ("logistic", "double_logistic", "double_normal", "by_age")
_SHAPES: dict[str, Callable[..., Array]] = {form.__name__: form for form in (logistic, double_logistic, double_normal)}


def curves_of(form: str, x: Float[Array, " x"], parameters: Float[Array, "curve parameter"]) -> Float[Array, "curve x"]:
    """Several curves of one form at once. The parameters of `by_age` are its values (equation 4.24)."""
    if form == "by_age":
        return parameters
    return _SHAPES[form](x[None], *(parameters[:, number : number + 1] for number in range(parameters.shape[1])))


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
