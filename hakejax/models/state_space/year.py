"""What follows from one year's states, for all years at once. Arrays are by age and year."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from hakejax.inputs.model.state_space.arrays import Design, Schedules

ByAge = Float[Array, "age year"]
ByYear = Float[Array, " year"]


def rows(values: Float[Array, "row year"], picks: Sequence[int]) -> ByAge:
    """These rows, and zeros for -1. It is made of slices, since the gradient of a gather would unfuse the loop."""
    numbers = np.array(picks)
    runs = np.split(numbers, np.flatnonzero((np.diff(numbers) != 1) | (numbers[:-1] < 0)) + 1)
    parts = [values[run[0] : run[-1] + 1] if run[0] >= 0 else jnp.zeros_like(values[:1]) for run in runs]
    return parts[0] if len(parts) == 1 else jnp.concatenate(parts)


def fleet_states(design: Design) -> list[slice]:
    """Where each fleet's log F lies among a year's states."""
    ends = design.ages + np.cumsum([0, *(max(states) + 1 for states in design.fishing_states)])
    return [slice(first, last) for first, last in pairwise(ends.tolist())]


class Stock(NamedTuple):
    design: Design
    schedules: Schedules
    log_numbers: ByAge
    log_fishing: list[Float[Array, "state year"]]  # by fleet
    fishing: list[ByAge]  # by fleet
    total_fishing: ByAge
    deaths: ByAge  # Z

    def log_survivors(self) -> ByAge:
        """The next year's expected log numbers, from the second age on."""
        left = self.log_numbers - self.deaths
        if not self.design.plus_group:
            return left[:-1]
        return jnp.concatenate([left[:-2], jnp.log(jnp.exp(left[-2:-1]) + jnp.exp(left[-1:]))])

    def log_alive(self, timing: Array) -> ByAge:
        return self.log_numbers - timing * self.deaths

    def log_exposed(self) -> ByAge:
        """The catch for each unit of F, by Baranov's equation."""
        return self.log_numbers + jnp.log(-jnp.expm1(-self.deaths) / self.deaths)

    def deaths_before_spawning(self) -> ByAge:
        deaths = self.schedules.M_before_spawning * self.schedules.mortality
        for share, fishing in zip(self.schedules.F_before_spawning, self.fishing, strict=True):
            deaths += share * fishing
        return deaths

    def spawning_biomass(self) -> ByYear:
        return (self.schedules.fecundity * jnp.exp(self.log_numbers - self.deaths_before_spawning())).sum(axis=0)

    def fishing_in_weight(self) -> ByAge:
        parts = [weight * fishing for weight, fishing in zip(self.schedules.catch_weight, self.fishing, strict=True)]
        return sum(parts[1:], parts[0])

    def catch_by_fleet(self) -> Float[Array, "fleet year"]:
        in_weight = self.schedules.catch_weight * jnp.stack(self.fishing)
        return (in_weight * jnp.exp(self.log_exposed())[None]).sum(axis=1)

    def catch_in_weight(self) -> ByYear:
        return (self.fishing_in_weight() * jnp.exp(self.log_exposed())).sum(axis=0)

    def fbar(self) -> ByYear:
        return self.total_fishing[slice(*self.design.fbar)].mean(axis=0)


def stock_at(design: Design, schedules: Schedules, states: Float[Array, "state year"]) -> Stock:
    log_fishing = [states[place] for place in fleet_states(design)]
    fishing = [rows(jnp.exp(logs), ages) for logs, ages in zip(log_fishing, design.fishing_states, strict=True)]
    total = sum(fishing[1:], fishing[0])
    return Stock(design, schedules, states[: design.ages], log_fishing, fishing, total, total + schedules.mortality)
