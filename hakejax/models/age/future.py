"""What the closed loop and a forecast both take from a fitted age model."""

from dataclasses import replace

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from hakejax.kernels.dynamics import State, Year
from hakejax.kernels.harvest import TINY
from hakejax.kernels.history import History, Population, in_year
from hakejax.models.age.model import AgeModel
from hakejax.models.age.reference import with_bycatch
from hakejax.models.likelihoods.indices import Blocks
from hakejax.models.variation import AS_GIVEN, by_year


def values_for(longer: AgeModel, values: Blocks) -> Blocks:
    """The same parameters, with no deviations in the added years."""
    padded = {}
    for name, shape in longer.layout:
        added = [(0, new - old) for new, old in zip(shape, values[name].shape, strict=True)]
        block = values.get(name + AS_GIVEN, values[name])
        padded[name] = block if shape == block.shape else jnp.pad(block, added)
    if longer.variation is None:
        return padded
    return longer.unpack(jnp.concatenate([block.ravel() for block in padded.values()]))


def with_lasting_regime(model: AgeModel, values: Blocks, population: Population) -> Population:
    """The same history, with the last year's regime moved from the strengths into the curve, so that it goes on."""
    if "regime" not in values:
        return population
    factor, curve = jnp.exp(in_year(by_year(values, "regime"), model.last)), population.curve
    curve = replace(curve, unfished_recruits=curve.unfished_recruits * factor)
    return replace(population, curve=curve, strength=population.strength / factor[None])


def with_past_bycatch(model: AgeModel, years: Year, history: History) -> Year:
    """Fleets that land nothing take no part of a TAC, so the fish that they kill count among the natural deaths."""
    if model.reference.bycatch_fishing is None:
        return years
    fishing = history.harvest.fishing
    return with_bycatch(model.rules, years, fishing - model.reference.directed(fishing))


def with_future_bycatch(model: AgeModel, years: Year, history: History) -> Year:
    fishing = model.reference.bycatch(history)
    return years if fishing is None else with_bycatch(model.rules, years, fishing[None])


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
