"""The points of the yield curve that a fit reports."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from hakejax.kernels.dynamics import Rules, Year
from hakejax.kernels.equilibrium import equilibrium, most_fishing
from hakejax.kernels.production import Production
from hakejax.kernels.recruitment import StockRecruit

ByStock = Float[Array, " stock"]
_STEPS_TO_MSY, _MULTIPLES_OF_MSY = 8, 4
YIELD_CURVE = ("equilibrium_fishing", "equilibrium_yield", "equilibrium_ssb")


def _yield_curve(
    yield_and_ssb: Callable[[ByStock], tuple[ByStock, ByStock]], f_msy: ByStock, most: float
) -> dict[str, Float[Array, "level stock"]]:
    """In even steps from no fishing to several times F(MSY), but no further than the model allows."""
    multiples = np.arange(_STEPS_TO_MSY * _MULTIPLES_OF_MSY + 1) / _STEPS_TO_MSY
    fishing = jnp.minimum(multiples[:, None] * f_msy[None], most)
    catch, ssb = jax.vmap(yield_and_ssb)(fishing)
    return dict(zip(YIELD_CURVE, (fishing, jnp.maximum(catch, 0.0), jnp.maximum(ssb, 0.0)), strict=True))


def yield_curve_of_ages(rules: Rules, year: Year, curve: StockRecruit, f_msy: ByStock) -> dict[str, Array]:
    """For a year with one fleet, as `as_one_fleet` gives."""

    def yield_and_ssb(fishing: ByStock) -> tuple[ByStock, ByStock]:
        steady = equilibrium(rules, year, curve, fishing)
        return steady.catch, steady.ssb

    return _yield_curve(yield_and_ssb, f_msy, most_fishing(rules))


def yield_curve_of_production(production: Production) -> dict[str, Array]:
    def yield_and_biomass(fishing: ByStock) -> tuple[ByStock, ByStock]:
        biomass = production.equilibrium_biomass(fishing)
        return fishing * biomass, biomass

    return _yield_curve(yield_and_biomass, production.fishing_at_msy[None], np.inf)
