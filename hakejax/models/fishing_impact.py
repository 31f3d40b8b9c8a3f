"""What fishing has done to a stock with ages, and what its per-recruit reference points would yield."""

import dataclasses

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from hakejax.kernels.dynamics import Cells, Rules, Year, spawning_biomass
from hakejax.kernels.equilibrium import equilibrium, f_0_1, f_at_spawning_potential, per_recruit
from hakejax.kernels.given_fishing import GivenFishing
from hakejax.kernels.history import History, Population, run_history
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


def fishing_impact(population: Population, history: History) -> dict[str, Float[Array, "year stock"]]:
    """The unfished biomass starts from the first year's numbers, and has the fitted deviations of recruitment."""
    rules, years, pressure = population.rules, population.years, history.harvest.pressure
    nothing = jnp.zeros_like(history.harvest.fishing)
    left_alone = run_history(dataclasses.replace(population, given=GivenFishing(nothing, 1 + nothing, True)), nothing)
    return {
        "spawning_potential_by_year": spawning_potential(rules, years, pressure),
        "unfished_ssb_by_year": spawning_biomass(rules, years, left_alone.numbers, 0 * pressure),
    }


def per_recruit_points(rules: Rules, year: Year, curve: StockRecruit, ratio: Float[Array, ""]) -> dict[str, Array]:
    """F0.1 and F at a spawning potential, for a year with one fleet. An F that the stock cannot bear leaves nothing."""
    fishing = jnp.stack([f_0_1(rules, year), f_at_spawning_potential(rules, year, ratio)])
    steady = jax.vmap(lambda fishing: equilibrium(rules, year, curve, fishing))(fishing)
    found = {"f": fishing, "ssb": jnp.maximum(steady.ssb, 0.0), "yield": jnp.maximum(steady.catch, 0.0)}
    return {f"{name}_{point}": both[row] for row, point in enumerate(("0_1", "spr")) for name, both in found.items()}
