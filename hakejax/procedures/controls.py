"""Controls that change over time, and corners that can be rounded off while a procedure is tuned."""

from collections.abc import Mapping

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from hakejax.procedures.base import Scalar


class Schedule(eqx.Module):
    """Values at some years: joined by straight lines, and level before the first and after the last."""

    years: Float[Array, " knot"]
    values: Float[Array, " knot"]

    def __init__(self, by_year: Mapping[int, float]) -> None:
        self.years, self.values = np.array(list(by_year), float), np.array(list(by_year.values()), float)  # type: ignore[assignment]

    def at(self, year: Array) -> Scalar:
        passed = jnp.clip((year.astype(self.years.dtype) - self.years[:-1]) / jnp.diff(self.years), 0, 1)
        return self.values[0] + (passed * jnp.diff(self.values)).sum()

    def only_at(self, year: Array, otherwise: Scalar | float) -> Scalar:
        """The value if this very year is listed."""
        listed = self.years == year
        return jnp.where(listed.any(), (listed * self.values).sum(), otherwise)


def larger(first: Array, second: Array | float, softness: Scalar | None) -> Array:
    """The maximum. `softness` is in the units of the two values; None gives the exact rule."""
    if softness is None:
        return jnp.maximum(first, second)
    return second + softness * jax.nn.softplus((first - second) / softness)


def smaller(first: Array, second: Array | float, softness: Scalar | None) -> Array:
    return -larger(-first, -second, softness)


def is_above(value: Array, threshold: Array | float, softness: Scalar | None) -> Array:
    """1 at or above the threshold, and 0 below it."""
    return (
        (value >= threshold).astype(value.dtype) if softness is None else jax.nn.sigmoid((value - threshold) / softness)
    )


def ramp(value: Scalar, thresholds: Float[Array, " 2"], softness: Scalar | None) -> Scalar:
    """0 below the lower threshold, 1 above the upper one, and linear between."""
    share = (value - thresholds[0]) / (thresholds[1] - thresholds[0])
    return smaller(larger(share, 0.0, softness), 1.0, softness)


def in_units_of(scale: Scalar, softness: Scalar | None) -> Scalar | None:
    return None if softness is None else softness * (jnp.abs(scale) + 1e-12)
