"""A first year whose numbers at age are parameters."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from hakejax.kernels.dynamics import Rules, State, Year, spawning_biomass
from hakejax.kernels.equilibrium import per_recruit
from hakejax.kernels.given_fishing import GivenFishing, harvest_with
from hakejax.kernels.history import History, Population, in_year, recruits_of


class InitialNumbers(NamedTuple):
    """By stock."""

    is_counted: tuple[bool, ...]
    sd: tuple[float | None, ...]  # of the log numbers about an equilibrium

    def start(
        self,
        rules: Rules,
        year: Year,
        otherwise: State,
        counts: Float[Array, "stock age"],
        catch: Float[Array, "fleet stock"],
        given: GivenFishing | None,
    ) -> State:
        """The sexes are equal. The older fish of the first year stand in for the parents of its recruits."""
        is_counted, sexes = np.array(self.is_counted), otherwise.numbers.shape[1]
        numbers = jnp.where(is_counted[:, None, None], counts[:, None] / sexes, otherwise.numbers)
        pressure = harvest_with(rules, year, numbers, catch, given).pressure if rules.spawning_time else 0 * numbers
        ssb = spawning_biomass(rules, year, numbers, pressure)
        return State(numbers, jnp.where(is_counted[None], ssb[None], otherwise.spawned))

    def penalty(self, population: Population, history: History) -> Float[Array, ""]:
        """About the numbers that the first year's expected recruitment and mortality would give in equilibrium."""
        precision = np.array([sd**-2 if sd else 0.0 for sd in self.sd])
        each = per_recruit(population.rules, in_year(population.years, 0), history.harvest.pressure[0])
        expected = (recruits_of(history.numbers[0]) / population.strength[0])[:, None] * each.sum(axis=1)
        return (precision[:, None] * jnp.log(history.numbers[0].sum(axis=1) / expected) ** 2).sum() / 2
