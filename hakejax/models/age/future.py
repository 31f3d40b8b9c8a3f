"""What the closed loop and a forecast both take from a fitted age model."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from hakejax.kernels.dynamics import State
from hakejax.kernels.harvest import TINY
from hakejax.kernels.history import History, Population
from hakejax.models.age.model import AgeModel
from hakejax.models.likelihoods.indices import Blocks


def values_for(longer: AgeModel, values: Blocks) -> Blocks:
    """The same parameters, with no deviations in the added years."""
    padded = {}
    for name, shape in longer.layout:
        added = [(0, new - old) for new, old in zip(shape, values[name].shape, strict=True)]
        padded[name] = values[name] if shape == values[name].shape else jnp.pad(values[name], added)
    return padded


def state_in(
    population: Population, history: History, ssb: Float[Array, "year stock"], position: Int[Array, ""] | int
) -> State:
    """At the start of a year, before its recruits arrive."""
    numbers, spawned = history.numbers[position], jnp.concatenate([population.start.spawned, ssb])
    older = numbers * (np.arange(numbers.shape[-1]) > 0)[None, None]
    return State(older, spawned[position + np.arange(population.rules.recruitment_lag)])


def shares(values: Array, axis: int) -> Array:
    return values / (values.sum(axis=axis, keepdims=True) + TINY)


def recent_loading(
    model: AgeModel, history: History, recent: Int[Array, " recent"]
) -> tuple[Float[Array, "recent fleet stock"], Float[Array, "recent fleet"]]:
    """How each fleet's F was shared among the stocks in those years, and each year's share of the fleet's catch."""
    return shares(history.harvest.fishing[recent], axis=2), shares(model.fleets.catch[recent].sum(axis=2), axis=0)


def residual_spread(model: AgeModel, values: Blocks) -> Float[Array, " stock"]:
    """The root mean square of the fitted deviations. Its derivative at zero is zero."""
    variance = (values["deviations"] ** 2).sum(axis=0) / jnp.maximum(model.biology.deviates.sum(axis=0), 1)
    return jnp.where(variance > 0, jnp.sqrt(jnp.where(variance > 0, variance, 1.0)), 0.0)
