"""Run a population through years of known catches."""

import dataclasses
from typing import TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from hakejax.kernels.dynamics import Cells, Rules, State, Year, advance, recruit
from hakejax.kernels.given_fishing import GivenFishing, harvest_with
from hakejax.kernels.harvest import Harvest
from hakejax.kernels.recruitment import Recruiter, StockRecruit

Tree = TypeVar("Tree")
COLLAPSED = 0.1  # a penalty below this leaves at most about 3% of one year's catch untaken


class Population(eqx.Module):
    """Everything that the yearly step needs. In `years`, a leading axis of one serves every year."""

    years: Year
    curve: StockRecruit
    capacity: Float[Array, "year stock"]  # K in each year, as a fraction of the first year's
    strength: Float[Array, "year stock"]  # recruitment, as a multiple of the curve's
    start: State
    rules: Rules = eqx.field(static=True)
    given: GivenFishing | None = None  # F in the years and fleets for which it is a parameter
    counted: Float[Array, "year fleet stock sex age"] | None = None  # in place of the mass landed, in the catch data
    dead_weight: Float[Array, "year fleet stock sex age"] | None = None  # the mass that dies, if some is discarded
    steepness: Float[Array, "year stock"] | None = None  # if it changes; the curve has the last year's

    @property
    def counted_years(self) -> Year:
        """Their catch is in the terms of the catch data."""
        return self.years if self.counted is None else dataclasses.replace(self.years, selected_weight=self.counted)


class History(eqx.Module):
    numbers: Float[Array, "year stock sex age"]
    harvest: Harvest


def in_year(by_year: Tree, position: int | Array) -> Tree:
    return jax.tree.map(lambda values: values[0 if len(values) == 1 else position], by_year)


def in_years(by_year: Tree, window: slice) -> Tree:
    return jax.tree.map(lambda values: values if len(values) == 1 else values[window], by_year)


def run_history(population: Population, catch: Float[Array, "year fleet stock"]) -> History:
    rules = population.rules
    recruiters = population.curve.in_years(population.capacity, population.strength, population.steepness)
    yearly = (population.counted_years, recruiters, catch, population.given)
    varying, constant = eqx.partition(yearly, lambda values: len(values) > 1)
    constant = in_year(constant, 0)

    def step(state: State, this_year: tuple[Year, Recruiter, Array, GivenFishing | None]) -> tuple[State, History]:
        year, recruiter, catch, given = eqx.combine(this_year, constant)
        numbers = recruit(rules, year, state, recruiter)
        harvest = harvest_with(rules, year, numbers, catch, given)
        return advance(rules, year, state, numbers, harvest.pressure), History(numbers, harvest)

    return jax.lax.scan(step, population.start, varying)[1]


def collapse_penalty(excess: Float[Array, "year stock"]) -> Float[Array, ""]:
    """Zero while every catch can be taken; otherwise it points back to a stock that could have supplied them."""
    return 100 * (jnp.log(1 + excess) ** 2).sum()


def recruits_of(numbers: Cells) -> Float[Array, "*batch stock"]:
    return numbers[..., 0].sum(axis=-1)
