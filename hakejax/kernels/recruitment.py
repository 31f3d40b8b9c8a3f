"""Recruitment from spawning biomass."""

from dataclasses import replace

import equinox as eqx
import jax.numpy as jnp
from jax.typing import ArrayLike
from jaxtyping import Array, Float

from hakejax.kernels.own_curve import OwnCurve


def beverton_holt(depletion: ArrayLike, steepness: ArrayLike) -> Array:
    """Recruitment as a fraction of its unfished level (Rademeyer 2003, equations 4.4-4.7).

    Args:
        depletion: Spawning biomass as a fraction of its unfished level.
        steepness: The fraction of recruitment that is left at a depletion of 0.2, between 0.2 and 1.

    Example:
        >>> round(float(beverton_holt(0.2, steepness=0.7)), 6)
        0.7
    """
    depletion, steepness = jnp.asarray(depletion), jnp.asarray(steepness)
    return 4 * steepness * depletion / (1 - steepness + (5 * steepness - 1) * depletion)


def ricker(depletion: ArrayLike, steepness: ArrayLike, shape: ArrayLike = 1.0) -> Array:
    """Recruitment as a fraction of its unfished level (Rademeyer and Butterworth 2010a, equation 22).

    Args:
        depletion: Spawning biomass as a fraction of its unfished level.
        steepness: Relative recruitment at a depletion of 0.2. It may exceed 1.
        shape: The exponent of the generalised curve. Ricker's own has 1.

    Example:
        >>> round(float(ricker(0.2, steepness=1.3)), 6)
        1.3
    """
    depletion, steepness, shape = jnp.asarray(depletion), jnp.asarray(steepness), jnp.asarray(shape)
    return depletion * jnp.exp(_compensation(steepness, shape) * (1 - depletion**shape))


def _compensation(steepness: Float[Array, "*batch"], shape: Float[Array, "*batch"]) -> Float[Array, "*batch"]:
    return jnp.log(5 * steepness) / (1 - 5.0**-shape)


class Recruiter(eqx.Module):
    """One year's curve, in the form that is cheapest to apply. Several years stack on a leading axis."""

    alpha: Float[Array, " stock"]
    beta: Float[Array, " stock"]
    shape: Float[Array, " stock"]
    is_ricker: tuple[bool, ...] = eqx.field(static=True)
    own: tuple[OwnCurve, ...] = ()  # for a stock with one of these, alpha is R0 and beta is K
    added: Float[Array, " stock"] | None = None  # to the spawning biomass

    def __call__(self, ssb: Float[Array, " stock"]) -> Float[Array, " stock"]:
        ssb = ssb if self.added is None else ssb + self.added
        recruits = self._built_in(ssb)
        for curve in self.own:
            relative = curve((ssb / self.beta)[..., curve.stock])
            recruits = curve.replacing(recruits, self.alpha[..., curve.stock] * relative)
        return recruits

    def _built_in(self, ssb: Float[Array, " stock"]) -> Float[Array, " stock"]:
        """Beverton-Holt (equation 4.4), or the generalised Ricker (Rademeyer and Butterworth 2010a, equation 22)."""
        beverton_holt = self.alpha * ssb / (self.beta + ssb)
        if not any(self.is_ricker):
            return beverton_holt
        is_ricker = jnp.broadcast_to(jnp.array(self.is_ricker), ssb.shape)
        ricker = self.alpha * ssb * jnp.exp(-jnp.where(is_ricker, self.beta, 0.0) * ssb**self.shape)
        return jnp.where(is_ricker, ricker, beverton_holt)


class StockRecruit(eqx.Module):
    unfished_ssb: Float[Array, " stock"]
    unfished_recruits: Float[Array, " stock"]
    steepness: Float[Array, " stock"]
    shape: Float[Array, " stock"]
    is_ricker: tuple[bool, ...] = eqx.field(static=True)
    own: tuple[OwnCurve, ...] = ()
    added: Float[Array, " stock"] | None = None  # to each year's spawning biomass, but not to an equilibrium's

    def shifted(self, capacity: Float[Array, " stock"]) -> "StockRecruit":
        """The same curve after K has changed by a factor."""
        ssb, recruits = self.unfished_ssb * capacity, self.unfished_recruits * capacity
        return replace(self, unfished_ssb=ssb, unfished_recruits=recruits)

    def in_years(
        self,
        capacity: Float[Array, "year stock"],
        strength: Float[Array, "year stock"],
        steepness: Float[Array, "year stock"] | None = None,
    ) -> Recruiter:
        """Curves through R0 at K and h R0 at 0.2 K (equations 4.6 and 4.7), scaled by each year's `strength`."""
        h, shape = self.steepness[None] if steepness is None else steepness, self.shape[None]
        ssb, recruits = self.unfished_ssb[None] * capacity, self.unfished_recruits[None] * capacity * strength
        alpha, beta = recruits * (4 * h / (5 * h - 1)), ssb * ((1 - h) / (5 * h - 1))
        if any(self.is_ricker):
            is_ricker, compensation = jnp.array([self.is_ricker]), _compensation(h, shape)
            alpha = jnp.where(is_ricker, recruits * jnp.exp(compensation) / ssb, alpha)
            beta = jnp.where(is_ricker, compensation / ssb**shape, beta)
        own = []
        for curve in self.own:
            alpha, beta = curve.replacing(alpha, recruits[:, curve.stock]), curve.replacing(beta, ssb[:, curve.stock])
            by_year = jnp.broadcast_to(curve.parameters, (len(alpha), len(curve.parameters)))
            own.append(replace(curve, parameters=by_year))
        added = None if self.added is None else jnp.broadcast_to(self.added[None], alpha.shape)
        return Recruiter(alpha, beta, shape, self.is_ricker, tuple(own), added)

    def equilibrium_recruits(self, ssb_per_recruit: Float[Array, " stock"]) -> Float[Array, " stock"]:
        """Where the curve meets the replacement line. Not positive if the stock cannot replace itself."""
        h, potential = self.steepness, ssb_per_recruit * self.unfished_recruits / self.unfished_ssb
        depletion = (4 * h * potential - (1 - h)) / (5 * h - 1)
        if any(self.is_ricker):
            room = 1 + jnp.log(potential) / _compensation(h, self.shape)
            humped = jnp.where(room > 0, jnp.where(room > 0, room, 1.0) ** (1 / self.shape), room * potential)
            depletion = jnp.where(jnp.array(self.is_ricker), humped, depletion)
        for curve in self.own:
            depletion = curve.replacing(depletion, curve.equilibrium_depletion(potential[curve.stock]))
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
