"""What chance brings to a year to come: its recruits, and how each fleet's F falls on the stocks."""

import abc
from collections.abc import Callable

import equinox as eqx
import jax.numpy as jnp
from jax.scipy.special import ndtr
from jaxtyping import Array, Float

from hakejax.kernels.harvest import TINY
from hakejax.kernels.history import in_year
from hakejax.kernels.recruitment import StockRecruit

ByStock = Float[Array, " stock"]
FromSpawners = Callable[[ByStock], ByStock]


def innovation(sigma: Array, rho: Array, normal: Array) -> Array:
    """The new part of a deviation whose standard deviation is `sigma` and whose autocorrelation is `rho` (4.22)."""
    return sigma * jnp.sqrt(1 - rho**2) * normal


def strength_of(deviation: Array, sigma: Array, bias_correction: Array) -> Array:
    """Recruitment as a multiple of the curve's."""
    return jnp.exp(deviation - bias_correction * sigma**2 / 2)


def curve_in_a_year(curve: StockRecruit, capacity: ByStock, strength: ByStock) -> FromSpawners:
    return in_year(curve.in_years(capacity[None], strength[None]), 0)


class FutureRecruitment(eqx.Module):
    @abc.abstractmethod
    def next(self, before: ByStock, normal: ByStock | None) -> tuple[ByStock, FromSpawners]:
        """What to carry to the next year, and this year's recruits as a function of their parents."""


class AboutTheCurve(FutureRecruitment):
    """Lognormal recruitment about the stock-recruit curve. With no noise, the last deviation only dies away."""

    curve: StockRecruit
    capacity: ByStock
    sigma: ByStock
    rho: ByStock
    bias_correction: ByStock

    def deviate(self, before: ByStock, normal: ByStock | None) -> tuple[ByStock, ByStock]:
        """This year's deviation, and its strength."""
        if normal is None:
            return self.rho * before, jnp.exp(self.rho * before)
        deviation = self.rho * before + innovation(self.sigma, self.rho, normal)
        return deviation, strength_of(deviation, self.sigma, self.bias_correction)

    def next(self, before: ByStock, normal: ByStock | None) -> tuple[ByStock, FromSpawners]:
        deviation, strength = self.deviate(before, normal)
        return deviation, curve_in_a_year(self.curve, self.capacity, strength)


class Resampled(FutureRecruitment):
    """A past year's recruitment again, from one year for all stocks. With no noise it is their mean."""

    past: Float[Array, "year stock"]
    chance: Float[Array, " year"]

    def next(self, before: ByStock, normal: ByStock | None) -> tuple[ByStock, FromSpawners]:
        if normal is None:
            recruits = (self.chance[:, None] * self.past).sum(axis=0)
        else:
            share = jnp.clip(ndtr(normal[0]), 1e-9, 1 - 1e-9)
            recruits = self.past[(jnp.cumsum(self.chance) < share).sum()]
        return before, lambda _: recruits


def drawn_loading(
    loading: Float[Array, "recent fleet stock"], chance: Float[Array, "recent fleet"], ratio: Float[Array, " year"]
) -> Float[Array, "year fleet stock"]:
    """The F ratios of a recent year, drawn at random. One draw serves all fleets, so they vary together."""
    _, fleets, stocks = loading.shape
    if stocks == 1:
        return jnp.ones((len(ratio), fleets, 1), ratio.dtype)
    passed = jnp.cumsum(chance, axis=0)
    edges = 2 * passed / (passed[-1:] + TINY) - 1
    drawn = loading[:1]
    for edge, later in zip(edges[:-1], loading[1:], strict=True):
        drawn = jnp.where(ratio[:, None, None] >= edge[None, :, None], later[None], drawn)
    return jnp.broadcast_to(drawn, (len(ratio), fleets, stocks))
