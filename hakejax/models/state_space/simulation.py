"""A new history of numbers and F, drawn from a state-space age model's process."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from hakejax.inputs.model.state_space.arrays import Schedules
from hakejax.models.state_space.process import FOLLOW_SPAWNERS, Process, log_recruits_from
from hakejax.models.state_space.year import Stock, stock_at

States = Float[Array, " state"]


def simulate_states(
    process: Process, schedules: Schedules, first: States, key: PRNGKeyArray
) -> Float[Array, "year state"]:
    """The first year's states have no distribution, so they are given."""
    design, given, years = process.design, process.recruitment, len(process.active)
    root = jax.scipy.linalg.block_diag(jnp.diag(process.numbers_sd), *process.fishing_roots())
    errors = jax.random.normal(key, (years - 1, len(first))) @ root.T

    def stock_in(year: Array | int, states: States) -> Stock:
        in_year = jax.tree.map(lambda by_year: jax.lax.dynamic_slice_in_dim(by_year, year, 1, -1), schedules)
        return stock_at(design, in_year, states[:, None])

    def step(carried: tuple[States, Array], coming: tuple[Array, States]) -> tuple[tuple[States, Array], States]:
        (states, spawned), (year, error) = carried, coming
        stock = stock_in(year - 1, states)
        spawned = jnp.concatenate([spawned[1:], stock.spawning_biomass()])
        after = jnp.concatenate([states[:1], stock.log_survivors()[:, 0], states[design.ages :]]) + error
        if design.recruitment in FOLLOW_SPAWNERS:
            parents = spawned[0] if design.recruitment_lag else stock_in(year, after).spawning_biomass()[0]
            recruits = log_recruits_from(design.recruitment, given, parents)
        elif design.recruitment == "constant":
            recruits = jnp.log(given["level"][year])
        else:
            recruits = process.log_recruits_after(states[0])
        after = jnp.concatenate([recruits[None] + error[:1], after[1:]])
        return (after, spawned), after

    spawned = jnp.repeat(stock_in(0, first).spawning_biomass(), max(design.recruitment_lag, 1))
    return jnp.concatenate([first[None], jax.lax.scan(step, (first, spawned), (jnp.arange(1, years), errors))[1]])
