"""A state-space age model in the terms of the shared kernels, which give its equilibria and its projections."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from hakejax.kernels.dynamics import Rules, Year, spawning_biomass
from hakejax.kernels.equilibrium import as_one_fleet, per_recruit
from hakejax.kernels.history import in_year
from hakejax.kernels.recruitment import StockRecruit
from hakejax.models.age.averaging import averaged, mean_fishing, mean_over
from hakejax.models.likelihoods.indices import Blocks
from hakejax.models.state_space.process import FOLLOW_SPAWNERS, log_recruits_from
from hakejax.models.state_space.year import ByAge, Stock

Spans = tuple[Float[Array, " year"] | None, ...]  # weigh the years for biology, selectivity and the mix of fleets


class InKernels(NamedTuple):
    rules: Rules
    years: Year
    numbers: Float[Array, "year stock sex age"]
    fishing: Float[Array, "year fleet stock"]  # on each fleet's most selected age
    curve: StockRecruit  # for the biology of `usual`. A hockey stick is given as its level part.
    usual: Year  # with one fleet: what reference points rest on, which by default is the last catch year


def cells(stock: Stock, by_age: ByAge, beyond: float = 0.0) -> Float[Array, "year stock sex age"]:
    """The kernels always have a plus group. A model without one gains a last age that nothing sees."""
    extra = int(not stock.design.plus_group)
    return jnp.pad(by_age.T, ((0, 0), (0, extra)), constant_values=beyond)[:, None, None]


def level_of_recruitment(stock: Stock, values: Blocks, last: Int[Array, ""]) -> Float[Array, ""]:
    """Where the spawners do not limit it. A random walk has no level, and takes its geometric mean."""
    if stock.design.recruitment == "random_walk":
        logs = stock.log_numbers[0]
        return jnp.exp((logs * (jnp.arange(len(logs)) <= last)).sum() / (last + 1))
    return values["level"][-1] if stock.design.recruitment == "constant" else values["level"]


def recruitment_curve(stock: Stock, values: Blocks, last: Int[Array, ""], ssb: Array) -> Array:
    if stock.design.recruitment in FOLLOW_SPAWNERS:
        return jnp.exp(log_recruits_from(stock.design.recruitment, values, ssb))
    return jnp.full_like(ssb, level_of_recruitment(stock, values, last))


def _curve(stock: Stock, values: Blocks, last: Int[Array, ""], per_recruit: Float[Array, " stock"]) -> StockRecruit:
    """Its unfished biomass is negative if the stock cannot replace itself even with no fishing."""
    kind, one = stock.design.recruitment, jnp.ones(1)
    if kind == "beverton_holt":
        most = values["alpha"] * per_recruit  # spawners from one spawner, at a low density
        unfished, steepness = (most - 1) / values["beta"], most / (4 + most)
    elif kind == "ricker":
        most = values["alpha"] * per_recruit
        unfished, steepness = jnp.log(most) / values["beta"], most**0.8 / 5
    else:
        unfished, steepness = level_of_recruitment(stock, values, last) * per_recruit, one
    return StockRecruit(unfished, unfished / per_recruit, steepness, one, (kind == "ricker",))


def _usual_year(years: Year, fishing: Array, last: Int[Array, ""], spans: Spans) -> Year:
    if all(weights is None for weights in spans):
        return as_one_fleet(in_year(years, last), fishing[last])
    only_last = 1.0 * (jnp.arange(len(fishing)) == last)
    biology, pattern, mix = (only_last if weights is None else weights for weights in spans)
    selectivity = mean_fishing(years.selectivity, fishing, pattern)[1]
    mean = averaged(years, mean_over(years, only_last), selectivity, pattern, biology)
    return as_one_fleet(in_year(mean, 0), mean_over(fishing, mix)[0])


def in_kernels(rules: Rules, stock: Stock, values: Blocks, last: Int[Array, ""], spans: Spans = ()) -> InKernels:
    """The kernels have one time of spawning. Each age's departure from it, at the fitted F, goes into its fecundity."""
    schedules, peaks = stock.schedules, [fishing.max(axis=0, keepdims=True) for fishing in stock.fishing]
    selectivity = jnp.stack([cells(stock, own / peak) for own, peak in zip(stock.fishing, peaks, strict=True)], axis=1)
    catch_weight = jnp.stack([cells(stock, weight) for weight in schedules.catch_weight], axis=1)
    fecundity = schedules.fecundity * jnp.exp(rules.spawning_time * stock.deaths - stock.deaths_before_spawning())
    mortality = cells(stock, schedules.mortality, 1.0)
    years = Year(mortality, jnp.exp(-mortality / 2), cells(stock, fecundity), selectivity, selectivity * catch_weight)
    numbers, fishing = cells(stock, jnp.exp(stock.log_numbers)), jnp.concatenate(peaks).T[..., None]
    year = _usual_year(years, fishing, last, spans)
    unfished = jnp.zeros_like(year.mortality)
    each = spawning_biomass(rules, year, per_recruit(rules, year, unfished), unfished)
    return InKernels(rules, years, numbers, fishing, _curve(stock, values, last, each), year)
