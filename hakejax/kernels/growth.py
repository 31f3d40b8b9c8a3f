"""Length and weight at age."""

from typing import Any

import equinox as eqx
import jax.numpy as jnp
from jax.scipy.special import ndtr
from jax.typing import ArrayLike
from jaxtyping import Array, Float

_SHORTEST = 1e-6  # a positive t0 would make the youngest fish's length negative


def von_bertalanffy(ages: ArrayLike, l_inf: ArrayLike, kappa: ArrayLike, t0: ArrayLike) -> Array:
    """Mean length at age (Rademeyer 2003, equation 1.1). It is next to nothing at ages below `t0`.

    Args:
        ages: In years. Add 0.5 for lengths at mid-year.
        l_inf: The length that old fish approach.
        kappa: The growth rate, per year.
        t0: The age at which length would be zero.

    Example:
        >>> round(float(von_bertalanffy(5.0, l_inf=100.0, kappa=0.2, t0=0.0)), 2)
        63.21
    """
    return _length(jnp, ages, l_inf, kappa, t0)


def _length(arrays: Any, ages: Any, l_inf: Any, kappa: Any, t0: Any) -> Array:
    return l_inf * arrays.maximum(1 - arrays.exp(-kappa * (ages - t0)), _SHORTEST)


class Growth(eqx.Module):
    """Von Bertalanffy growth with weight = a * length^b (equations 1.1 and 1.2)."""

    l_inf: Float[Array, "stock sex"]
    kappa: Float[Array, "stock sex"]
    t0: Float[Array, "stock sex"]
    a: Float[Array, "stock sex"]
    b: Float[Array, "stock sex"]

    def length(self, ages: Float[Array, "time age"]) -> Float[Array, "time stock sex age"]:
        l_inf, kappa, t0 = (value[None, ..., None] for value in (self.l_inf, self.kappa, self.t0))
        arrays = kappa.__array_namespace__()  # NumPy where growth is fixed, which spares a compilation
        return _length(arrays, ages[:, None, None], l_inf, kappa, t0)

    def weight(self, length: Float[Array, "time stock sex n"]) -> Float[Array, "time stock sex n"]:
        return self.a[None, ..., None] * length ** self.b[None, ..., None]


def length_distribution(
    mean: Float[Array, "time stock sex age"],
    cv: Float[Array, "stock sex"],
    edges: Float[Array, " edge"],
    lognormal: bool,
) -> Float[Array, "time stock sex age length"]:
    """The share of each age in each length bin (B1.3-B1.4; lognormal as in Rademeyer and Butterworth 2010a, 3)."""
    ratio = edges.reshape(1, 1, 1, 1, -1) / mean[..., None]
    below = ndtr((jnp.log(ratio) if lognormal else ratio - 1) / cv[None, :, :, None, None])
    return jnp.diff(below, prepend=0.0, append=1.0)
