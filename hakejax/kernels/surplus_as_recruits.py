"""A production model in the terms of the age-structured year, so that one closed loop serves both.

The stock has two "ages". The first holds the year's surplus production, which weighs nothing and is not fished until
it joins the second, the biomass, at the year's end. No fish dies but by being caught.
"""

import jax.numpy as jnp
from jaxtyping import Array, Float

from hakejax.kernels.dynamics import Rules, Year
from hakejax.kernels.production import Production
from hakejax.kernels.recruitment import Recruiter, StockRecruit

RULES = Rules(baranov=False, spawning_time=0.0, recruitment_lag=0)


class Surplus(Recruiter):
    """`alpha` is r, and `beta` is K."""

    def __call__(self, ssb: Float[Array, " stock"]) -> Float[Array, " stock"]:
        return Production(self.beta, self.alpha, self.shape).surplus(ssb)


class SurplusCurve(StockRecruit):
    """`steepness` is r. A year's strength multiplies its surplus."""

    def in_years(
        self, capacity: Float[Array, "year stock"], strength: Float[Array, "year stock"], steepness: Array | None = None
    ) -> Recruiter:
        return Surplus(self.steepness[None] * strength, self.unfished_ssb[None] * capacity, self.shape[None], (False,))


def as_curve(production: Production) -> SurplusCurve:
    capacity, rate, shape = production.capacity[None], production.rate[None], production.shape[None]
    return SurplusCurve(capacity, jnp.zeros(1), rate, shape, (False,))


def as_year(fleets: int) -> Year:
    biomass = jnp.array([[[0.0, 1.0]]])
    selected = jnp.stack([biomass] * fleets)
    return Year(jnp.zeros_like(biomass), jnp.ones_like(biomass), biomass, selected, selected)
