"""A hockey-stick control rule on F, and the short forecast that turns it into a catch."""

from typing import Any

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from hakejax.kernels.fixed_point import fixed_point
from hakejax.kernels.harvest import TINY
from hakejax.kernels.projection import ByStock, Outlook, Plan, Projected

_STEPS = 12


class ControlRule(eqx.Module):
    """F is `fishing` at or above the `trigger` biomass, and falls to zero at the `cutoff`.

    With a cutoff of zero it is the ICES advice rule. In the 40-10 rule the trigger and the cutoff are 40% and 10% of
    the unfished biomass, and it is the catch, F times biomass, that falls in a straight line.
    """

    fishing: ByStock
    trigger: ByStock
    cutoff: ByStock
    ramps_catch: bool = eqx.field(static=True, default=False)

    def __call__(self, ssb: ByStock) -> ByStock:
        share = jnp.clip((ssb - self.cutoff) / jnp.maximum(self.trigger - self.cutoff, TINY), 0.0, 1.0)
        if self.ramps_catch:
            share = share * jnp.maximum(self.trigger / (ssb + TINY), 1.0)
        return self.fishing * share


def effort_for(fishing: ByStock, per_effort: ByStock) -> Float[Array, ""]:
    """The most effort that keeps every stock within its F. A stock that the fleets do not catch sets no limit."""
    is_fished = per_effort > 0
    return jnp.where(is_fished, fishing / jnp.where(is_fished, per_effort, 1.0), jnp.inf).min()


def year_under_rule(outlook: Outlook, state: Any, ahead: Array | int, rule: ControlRule) -> Projected:
    """One year with no noise, at the F that the rule gives for that year's own spawning biomass."""

    def year_at(effort: Array) -> Projected:
        return outlook.step(state, ahead, Plan(effort=jnp.maximum(effort.reshape(()), 0.0)), None)[1]

    def wanted(effort: Array) -> Array:
        year = year_at(effort)
        return effort_for(rule(year.ssb), year.fishing_per_effort).reshape(1, 1)

    effort = wanted(jnp.zeros(()))
    return year_at(fixed_point(wanted, effort, _STEPS) if outlook.fishes_before_spawning else effort)
