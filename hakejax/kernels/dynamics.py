"""One year in the life of a population: the step that the fit, the reference points and the projections share."""

from collections.abc import Callable
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

Cells = Float[Array, "*batch stock sex age"]


class Rules(NamedTuple):
    """The structure of a year, fixed when a model is compiled."""

    baranov: bool
    spawning_time: float
    recruitment_lag: int  # years from spawning until fish enter the model
    female_fraction: tuple[float, ...] | None = None  # of each stock's recruits; None if the sexes are equal


class Year(eqx.Module):
    """A year's biology and selectivity. Several years stack on a leading axis."""

    mortality: Float[Array, "stock sex age"]
    half_survival: Float[Array, "stock sex age"]  # exp(-M / 2), kept out of the yearly loop
    fecundity: Float[Array, "stock sex age"]
    selectivity: Float[Array, "fleet stock sex age"]
    selected_weight: Float[Array, "fleet stock sex age"]  # selectivity times the weight of a caught fish


class State(eqx.Module):
    """The start of a year, before its recruits arrive: the youngest age is still empty."""

    numbers: Float[Array, "stock sex age"]
    spawned: Float[Array, "lag stock"]  # the spawning biomass behind each coming year class


def total(cells: Cells) -> Float[Array, "*batch stock"]:
    return cells.sum(axis=(-2, -1))


def pressure_of(fishing: Float[Array, "*batch fleet stock"], selectivity: Float[Array, "..."]) -> Cells:
    """All fleets' fishing on each age: the fraction taken (Pope), or the mortality rate (Baranov)."""
    return (fishing[..., None, None] * selectivity).sum(axis=-4)


def escapement(rules: Rules, pressure: Cells) -> Cells:
    """The share that escapes the fleets."""
    return jnp.exp(-pressure) if rules.baranov else 1 - pressure


def survival(rules: Rules, year: Year, pressure: Cells) -> Cells:
    """Through the whole year (equation 4.2)."""
    return year.half_survival**2 * escapement(rules, pressure)


def survival_until(
    rules: Rules, mortality: Cells, pressure: Cells, time: Cells | float, fished: Cells | float
) -> Cells:
    """Through part of the year's natural mortality and part of its fishing (equation 4.12 at one half)."""
    return jnp.exp(-mortality * time) * escapement(rules, pressure * fished)


def exposure(rules: Rules, year: Year, pressure: Cells) -> Cells:
    """The catch from one fish at the start of the year, for each unit of fishing on it (equation 4.18)."""
    if not rules.baranov:
        return year.half_survival
    total_mortality = year.mortality + pressure + 1e-12
    return -jnp.expm1(-total_mortality) / total_mortality


def spawning_biomass(rules: Rules, year: Year, numbers: Cells, pressure: Cells) -> Float[Array, "*batch stock"]:
    """Equation 4.5, at the time of spawning."""
    if rules.spawning_time:
        numbers = numbers * survival_until(rules, year.mortality, pressure, rules.spawning_time, rules.spawning_time)
    return total(numbers * year.fecundity)


def sex_ratios(rules: Rules) -> np.ndarray:
    """By stock and sex: each one's share of the recruits, over an equal share."""
    females = np.reshape(rules.female_fraction or (), (-1, 1, 1))
    return 2 * np.concatenate([females, 1 - females], axis=1)


def recruit(rules: Rules, year: Year, state: State, recruiter: Callable[[Array], Array]) -> Cells:
    """The numbers at the start of the year, with its recruits shared between the sexes (equation 4.1)."""
    parents = state.spawned[0] if rules.recruitment_lag else total(state.numbers * year.fecundity)
    _, sexes, ages = state.numbers.shape
    recruits = recruiter(parents) / sexes
    youngest = np.eye(ages)[None, :1] * (sex_ratios(rules) if rules.female_fraction else 1)
    return state.numbers + recruits[:, None, None] * youngest.astype(recruits.dtype)


def advance(rules: Rules, year: Year, state: State, numbers: Cells, pressure: Cells) -> State:
    """Age the survivors by a year (equations 4.2 and 4.3)."""
    left = numbers * survival(rules, year, pressure)
    ages = left.shape[-1]
    staying = left * np.eye(ages, dtype=left.dtype)[None, -1:]
    older = jnp.pad(left[..., :-1], ((0, 0), (0, 0), (1, 0))) + staying
    if not rules.recruitment_lag:
        return State(older, state.spawned)
    return State(older, jnp.concatenate([state.spawned[1:], spawning_biomass(rules, year, numbers, pressure)[None]]))
