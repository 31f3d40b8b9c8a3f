"""A year's fishing where some fleets' F is given, and the others take a known catch."""

import dataclasses

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from hakejax.kernels.dynamics import Cells, Rules, Year, pressure_of, total
from hakejax.kernels.harvest import Harvest, take_catch

ByFleet = Float[Array, "*year fleet stock"]


class GivenFishing(eqx.Module):
    fishing: ByFleet  # zero where it is not given
    is_given: ByFleet
    is_complete: bool = eqx.field(static=True)  # no fleet ever takes a known catch, so nothing is solved for


def harvest_with(rules: Rules, year: Year, numbers: Cells, catch: ByFleet, given: GivenFishing | None) -> Harvest:
    """Where F is given, `catch` is not read."""
    if given is None:
        return take_catch(rules, year, numbers, catch)
    if not rules.baranov:
        exploitable = total(year.selected_weight * (numbers * year.half_survival)[None])
        return take_catch(rules, year, numbers, jnp.where(given.is_given > 0, given.fishing * exploitable, catch))
    pressure = pressure_of(given.fishing, year.selectivity)
    if given.is_complete:
        return Harvest(given.fishing, pressure, jnp.zeros(len(numbers), numbers.dtype))
    # To the other fleets, fish that these take are as good as dead of natural causes.
    harsher = dataclasses.replace(year, mortality=year.mortality + pressure)
    others = take_catch(rules, harsher, numbers, catch * (1 - given.is_given))
    return Harvest(given.fishing + others.fishing, pressure + others.pressure, others.excess)
