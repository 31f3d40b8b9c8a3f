"""Length and weight at age."""

import equinox as eqx
import jax.numpy as jnp
from jax.scipy.special import ndtr
from jaxtyping import Array, Float

_SHORTEST = 1e-6  # a positive t0 would make the youngest fish's length negative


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
        return l_inf * arrays.maximum(1 - arrays.exp(-kappa * (ages[:, None, None] - t0)), _SHORTEST)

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
