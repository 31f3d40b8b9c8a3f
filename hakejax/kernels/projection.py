"""A future under given catches or given F, whatever the kind of model."""

import abc
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

ByStock = Float[Array, " stock"]
ByFleet = Float[Array, "fleet stock"]


class Plan(eqx.Module):
    """How to fish for a year: by quota, or by effort. Given both, `by_quota` chooses without a new compilation."""

    quotas: Float[Array, " fleet"] | None = None
    effort: Float[Array, ""] | None = None  # a multiple of every fleet's recent F
    by_quota: Bool[Array, ""] | None = None

    def choose(self, under_quotas: Any, under_effort: Any) -> Any:
        if self.effort is None:
            return under_quotas(self.quotas)
        if self.quotas is None:
            return under_effort(self.effort)
        return jax.lax.cond(self.by_quota, lambda: under_quotas(self.quotas), lambda: under_effort(self.effort))


class Shocks(eqx.Module):
    """One year's random draws. Several years stack on a leading axis."""

    recruitment: ByStock  # standard normal
    ratio: Float[Array, ""]  # uniform between -1 and 1; it picks the recent year whose F ratios are repeated
    process: Float[Array, " process"]  # standard normal, for the errors of a state-space model


class Projected(eqx.Module):
    """One projected year. What a kind of model does not have is None."""

    ssb: ByStock
    catch: ByFleet  # what the model's catch table counts
    fishing: ByStock
    fishing_per_effort: ByStock
    recruits: ByStock | None = None
    numbers: Float[Array, "stock sex age"] | None = None
    landings: ByFleet | None = None
    discards: ByFleet | None = None


class Outlook(eqx.Module):
    """The stocks as the last catch left them, and what lies ahead of them however they are fished."""

    @property
    def replayed_years(self) -> int:
        """How many past years' recruitment is unknown, and so is drawn."""
        return 0

    @property
    def fishes_before_spawning(self) -> bool:
        """Whether a year's spawning biomass depends on that year's F."""
        return False

    @property
    @abc.abstractmethod
    def shock_sizes(self) -> tuple[int, int, int]:
        """The number of stocks, of ages, and of process errors in a year."""

    @abc.abstractmethod
    def begin(self, replayed: Shocks | None, at_age: Float[Array, "stock age"] | None) -> Any:
        """The state at the start of the first year. The arguments are None for a future with no noise."""

    @abc.abstractmethod
    def step(self, state: Any, ahead: Int[Array, ""] | int, plan: Plan, shocks: Shocks | None) -> tuple[Any, Projected]:
        """One year, `ahead` years after the first."""


def project(outlook: Outlook, plans: Plan, key: Array | None = None) -> Projected:
    """Under a plan for each year. With no `key` there is no noise."""
    years, replayed = len(jax.tree.leaves(plans)[0]), outlook.replayed_years
    before = ahead = at_age = None
    if key is not None:
        stocks, ages, processes = outlook.shock_sizes
        keys = jax.random.split(key, 4)

        def in_year(year: Array) -> Shocks:  # so that a longer future begins as a shorter one does
            recruits, ratio, process = (jax.random.fold_in(one, year) for one in keys[:3])
            uniform = jax.random.uniform(ratio, minval=-1.0)
            return Shocks(jax.random.normal(recruits, (stocks,)), uniform, jax.random.normal(process, (processes,)))

        before, ahead = split_shocks(jax.vmap(in_year)(jnp.arange(replayed + years)), replayed)
        at_age = jax.random.normal(keys[3], (stocks, ages))

    def one_year(state: Any, given: tuple[Array, Plan, Shocks | None]) -> tuple[Any, Projected]:
        return outlook.step(state, *given)

    return jax.lax.scan(one_year, outlook.begin(before, at_age), (jnp.arange(years), plans, ahead))[1]


def split_shocks(shocks: Shocks, replayed: int) -> tuple[Shocks, Shocks]:
    """Those of the replayed years, and those of the years ahead."""
    before = jax.tree.map(lambda by_year: by_year[:replayed], shocks)
    return before, jax.tree.map(lambda by_year: by_year[replayed:], shocks)
