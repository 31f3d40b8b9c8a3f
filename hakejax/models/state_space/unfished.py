"""What a state-space age model's stock would have been with no fishing."""

import jax
import jax.numpy as jnp
from jaxtyping import Array

from hakejax.models.likelihoods.indices import Blocks
from hakejax.models.state_space.process import FOLLOW_SPAWNERS, log_recruits_from
from hakejax.models.state_space.year import ByYear, Stock


def unfished_ssb(stock: Stock, values: Blocks) -> ByYear:
    """From the first year's numbers, with the fitted errors in recruitment and survival."""
    design, schedules, fished = stock.design, stock.schedules, stock.spawning_biomass()
    fecundity = schedules.fecundity * jnp.exp(-schedules.M_before_spawning * schedules.mortality)
    survival_errors = jnp.pad(stock.log_numbers[1:, 1:] - stock.log_survivors()[:, :-1], ((0, 0), (0, 1)))
    parents = fished[jnp.maximum(jnp.arange(len(fished)) - design.recruitment_lag, 0)]

    def one_year(carried: tuple[Array, Array], year: Array) -> tuple[tuple[Array, Array], Array]:
        older, spawned = carried  # in logs; and the spawning biomass of each year so far
        recruits = stock.log_numbers[0, year]
        if design.recruitment in FOLLOW_SPAWNERS:
            spawned = spawned.at[year].set((jnp.exp(older) * fecundity[1:, year]).sum())
            own = jnp.stack([spawned[jnp.maximum(year - design.recruitment_lag, 0)], parents[year]])
            expected = log_recruits_from(design.recruitment, values, own)
            recruits = recruits + (year > 0) * (expected[0] - expected[1])
        numbers = jnp.concatenate([recruits[None], older])
        ssb = (jnp.exp(numbers) * fecundity[:, year]).sum()
        unfished = stock._replace(log_numbers=numbers[:, None], deaths=schedules.mortality[:, year, None])
        return (unfished.log_survivors()[:, 0] + survival_errors[:, year], spawned.at[year].set(ssb)), ssb

    return jax.lax.scan(one_year, (stock.log_numbers[1:, 0], jnp.zeros_like(fished)), jnp.arange(len(fished)))[1]
