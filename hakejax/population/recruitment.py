"""Recruitment from spawning biomass, both as fractions of their unfished levels."""

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float


def beverton_holt(depletion: Float[Array, "*batch"], steepness: Float[Array, "*batch"]) -> Float[Array, "*batch"]:
    """Equations 4.4-4.7. With a steepness of one, recruitment is its mean at any biomass."""
    return 4 * steepness * depletion / (1 - steepness + (5 * steepness - 1) * depletion)


def ricker(
    depletion: Float[Array, "*batch"], steepness: Float[Array, "*batch"], shape: Float[Array, "*batch"]
) -> Float[Array, "*batch"]:
    """The generalised Ricker curve (Rademeyer and Butterworth 2010a, equation 22), through (1, 1) and (0.2, h)."""
    return depletion * jnp.exp(_compensation(steepness, shape) * (1 - depletion**shape))


def _compensation(steepness: Float[Array, "*batch"], shape: Float[Array, "*batch"]) -> Float[Array, "*batch"]:
    return jnp.log(5 * steepness) / (1 - 5.0**-shape)


class StockRecruit(eqx.Module):
    unfished_ssb: Float[Array, " stock"]
    unfished_recruits: Float[Array, " stock"]
    steepness: Float[Array, " stock"]
    shape: Float[Array, " stock"]
    is_ricker: tuple[bool, ...] = eqx.field(static=True)

    def shifted(self, capacity: Float[Array, " stock"]) -> "StockRecruit":
        """The same curve after K has changed by a factor."""
        ssb, recruits = self.unfished_ssb * capacity, self.unfished_recruits * capacity
        return StockRecruit(ssb, recruits, self.steepness, self.shape, self.is_ricker)

    def recruits(self, ssb: Float[Array, " stock"]) -> Float[Array, " stock"]:
        depletion = ssb / self.unfished_ssb
        if not any(self.is_ricker):
            return self.unfished_recruits * beverton_holt(depletion, self.steepness)
        is_ricker = jnp.array(self.is_ricker)
        saturating = beverton_holt(depletion, jnp.where(is_ricker, 1.0, self.steepness))
        return self.unfished_recruits * jnp.where(is_ricker, ricker(depletion, self.steepness, self.shape), saturating)

    def equilibrium_recruits(self, ssb_per_recruit: Float[Array, " stock"]) -> Float[Array, " stock"]:
        """Where the curve meets the replacement line. Negative if the stock cannot replace itself."""
        h, potential = self.steepness, ssb_per_recruit * self.unfished_recruits / self.unfished_ssb
        depletion = (4 * h * potential - (1 - h)) / (5 * h - 1)
        if any(self.is_ricker):
            room = 1 + jnp.log(potential) / _compensation(h, self.shape)
            humped = jnp.where(room > 0, jnp.where(room > 0, room, 1.0) ** (1 / self.shape), room * potential)
            depletion = jnp.where(jnp.array(self.is_ricker), humped, depletion)
        return self.unfished_recruits * depletion / potential


def deviation_nll(
    deviations: Float[Array, "year stock"],
    deviates: Float[Array, "year stock"],
    sigma: Float[Array, " stock"],
    rho: Float[Array, " stock"],
) -> Float[Array, " stock"]:
    """Equation 4.22 with a stationary first year, but without its terms in ln sigma_R and rho alone."""
    follows = jnp.pad(deviates[:-1], ((1, 0), (0, 0)))
    innovation = deviations - rho[None] * jnp.pad(deviations[:-1], ((1, 0), (0, 0)))
    squares = (deviates * innovation**2 / (1 - follows * rho[None] ** 2)).sum(axis=0)
    return squares / (2 * jnp.where(sigma > 0, sigma, 1.0) ** 2)
