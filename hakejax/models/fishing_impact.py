"""What fishing has done to a stock with ages, and what its per-recruit reference points would yield."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from hakejax.kernels.dynamics import Cells, Rules, Year, spawning_biomass
from hakejax.kernels.equilibrium import equilibrium, per_recruit
from hakejax.kernels.recruitment import StockRecruit

ByStock = Float[Array, " stock"]


def spawning_potential(
    rules: Rules, years: Year, pressure: Float[Array, "year stock sex age"]
) -> Float[Array, "year stock"]:
    """Spawning biomass for each recruit at each year's fishing and biology, over that with no fishing."""

    def spawned(year: Year, pressure: Cells) -> ByStock:
        return spawning_biomass(rules, year, per_recruit(rules, year, pressure), pressure)

    each = jax.tree.map(lambda by_year: jnp.broadcast_to(by_year, (len(pressure), *by_year.shape[1:])), years)
    fished, unfished = jax.vmap(jax.vmap(spawned), (None, 0))(each, jnp.stack([pressure, 0 * pressure]))
    return fished / unfished


def per_recruit_points(
    rules: Rules, year: Year, curve: StockRecruit, f_0_1: ByStock, f_spr: ByStock
) -> dict[str, Array]:
    """Each with its biomass and yield, for a year with one fleet. Both are zero at an F that the stock cannot bear."""
    steady = jax.vmap(lambda fishing: equilibrium(rules, year, curve, fishing))(jnp.stack([f_0_1, f_spr]))
    ssb, catch = jnp.maximum(steady.ssb, 0.0), jnp.maximum(steady.catch, 0.0)
    at_0_1 = {"f_0_1": f_0_1, "ssb_0_1": ssb[0], "yield_0_1": catch[0]}
    return at_0_1 | {"f_spr": f_spr, "ssb_spr": ssb[1], "yield_spr": catch[1]}
