"""The schedules of a model that works by pattern: see inputs/model/patterns.py. They serve wherever `Schedules` do."""

import dataclasses

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from hakejax.inputs.model.arrays import Biology, Curves, Fleets, PatternMap, Weights
from hakejax.inputs.model.selection_patterns import PatternTable
from hakejax.inputs.model.sizes import Sizes
from hakejax.kernels.cohort_growth import lorenzen
from hakejax.kernels.history import in_years
from hakejax.models.age.own_functions import OwnFunctions
from hakejax.models.age.schedules import (
    BySource,
    Schedules,
    adjusted,
    curves_over_age,
    curves_over_length,
    log_adjustment,
)
from hakejax.models.age.shapes import pattern_curves
from hakejax.models.age.sizes import SizeRules, SizeSchedule, size_schedule, spawning_factors
from hakejax.models.variation import Blocks
from hakejax.runtime.arithmetic import unfused

ByPattern = Float[Array, "pattern stock sex age"]
_LARGE = 500_000  # products of patterns, ages and lengths, from which one kernel is no quicker, and slow to compile
_FEW = 3  # matrices, for which a product with all of them is quicker than picking one for each row


def through(rows: Array, matrices: Array, chosen: Int[Array, " row"], to_ages: bool) -> Array:
    """Each row times its own of the matrices by stock, sex, age and length; summed over lengths, or else over ages."""
    if len(matrices) > _FEW:
        return (matrices[chosen] * (rows[..., None, :] if to_ages else rows[..., None])).sum(axis=-1 if to_ages else -2)
    rows = jnp.broadcast_to(rows, (len(rows), *matrices.shape[1:3], rows.shape[-1]))[:, None]
    if len(matrices) > 1:
        rows = rows * (chosen[:, None] == np.arange(len(matrices))[None])[..., None, None, None]
    return jnp.einsum("nksgl,ksgal->nsga" if to_ages else "nksga,ksgal->nsgl", rows, matrices)


class PatternSchedules(eqx.Module):
    at_age: ByPattern
    at_length: Float[Array, "pattern stock sex length"] | None
    selected: ByPattern  # the share of each age
    mass: ByPattern | None  # that times the weight of a selected fish, by the growth curve
    shares: Float[Array, "key stock sex age length"] | None
    key: Int[Array, " pattern"]
    weight_at_length: Float[Array, "pattern stock sex length"] | None
    sizes: SizeSchedule | None
    spawning: tuple[Array, Array]
    period_of_year: Int[Array, " year"]
    log_adjustment: Float[Array, "year fleet sex age"] | None
    rules: SizeRules = eqx.field(static=True)

    def over(self, window: slice) -> "PatternSchedules":
        periods, adjustment = in_years((self.period_of_year, self.log_adjustment), window)
        return dataclasses.replace(self, period_of_year=periods, log_adjustment=adjustment)

    def _by_year(self, by_period: Array) -> Array:
        return by_period if len(by_period) == 1 else by_period[self.period_of_year]

    def weights(self, weights: Weights) -> BySource:
        if self.sizes is None:
            return weights.table
        updates, timing = self.rules.updates, weights.timing
        timing = jnp.floor(timing * updates + 1e-9) / updates if updates else timing
        nearest = jnp.abs(timing[:, None] - jnp.array(self.rules.times)[None]).argmin(axis=1)
        return weights.table + weights.curve_share * self._by_year(jnp.swapaxes(self.sizes.mean_weight[nearest], 0, 1))

    def fecundity(self, weights: Weights) -> BySource:
        of_table, of_curve = map(self._by_year, self.spawning)
        return weights.table * of_table[:, None] + weights.curve_share * of_curve[:, None]

    def selectivity(self, patterns: PatternMap, factor: BySource | None = None) -> BySource:
        selected = adjusted(self.log_adjustment, patterns.fleet, self.selected[patterns.pattern])
        return selected if factor is None else selected * factor

    def selected_mass(self, patterns: PatternMap, weights: Weights, factor: BySource | None = None) -> BySource:
        mass = weights.table * self.selected[patterns.pattern]
        if self.mass is not None:
            mass = mass + weights.curve_share * self.mass[patterns.pattern]
        return adjusted(self.log_adjustment, patterns.fleet, mass if factor is None else mass * factor)

    def at_lengths(self, pattern: Int[Array, " row"], numbers: ByPattern) -> Float[Array, "row stock sex length"]:
        """Of these numbers at age, those that each row's pattern selects."""
        assert self.at_length is not None and self.shares is not None
        return through(numbers * self.at_age[pattern], self.shares, self.key[pattern], False) * self.at_length[pattern]

    def summed_over_lengths(
        self, pattern: Int[Array, " row"], values: Float[Array, "row stock sex length"]
    ) -> ByPattern:
        """The sum of these values over the fish that each row's pattern selects from one of each age."""
        assert self.at_length is not None and self.shares is not None
        return through(values * self.at_length[pattern], self.shares, self.key[pattern], True) * self.at_age[pattern]

    def selected_lengths(self, patterns: PatternMap, numbers: BySource) -> Float[Array, "year source length"]:
        numbers = adjusted(self.log_adjustment, patterns.fleet, numbers)
        pattern = jnp.broadcast_to(patterns.pattern, numbers.shape[:2]).ravel()
        selected = self.at_lengths(pattern, numbers.reshape(len(pattern), *numbers.shape[2:]))
        return selected.sum(axis=(1, 2)).reshape(*numbers.shape[:2], -1)

    def lorenzen_decline(self, reference: Float[Array, "stock sex age"]) -> Float[Array, "year stock sex age"]:
        """Its mean over the reference ages is 1. Their weights are negative if a year's growth ends at mid-year."""
        assert self.sizes is not None
        curve, weights = self.sizes.curve, reference[None]
        middle = np.abs(np.array(self.rules.times) - 0.5).argmin()
        sign = jnp.where(weights.sum(axis=-1, keepdims=True) < 0, -1.0, 1.0)
        rates = lorenzen(self.sizes.mean_length[middle], curve.asymptote, sign * curve.kappa)
        is_used = weights.any(axis=-1, keepdims=True)
        mean = jnp.where(is_used, (sign * weights * rates).sum(axis=-1, keepdims=True), 1.0)
        return self._by_year(jnp.where(is_used, rates / mean, 1.0))


AnySchedules = Schedules | PatternSchedules


def pattern_schedules(
    values: Blocks,
    table: PatternTable,
    sizes: Sizes,
    rules: SizeRules,
    biology: Biology,
    curves: Curves,
    fleets: Fleets,
    own: OwnFunctions,
) -> PatternSchedules:
    schedule = size_schedule(values, rules, sizes, biology) if rules.growth else None
    at_age = pattern_curves(
        values, table.at_age, len(biology.ages), lambda one: curves_over_age(one, biology, curves, own)
    )
    cells, lengths = biology.mortality_decline.shape, len(biology.length_midpoints)
    selected = jnp.broadcast_to(at_age, (len(at_age), *cells))
    at_length = mass = shares = weight_at_length = None

    def by_key(by_time: Array) -> Array:
        return by_time.reshape(-1, *by_time.shape[2:])[table.keys]

    if schedule and table.at_length:
        assert schedule.shares is not None and schedule.weight_at_length is not None
        at_length = pattern_curves(
            values, table.at_length, lengths, lambda one: curves_over_length(one, biology, curves, own)
        )
        if table.lengths_seen is not None:
            at_length = at_length * table.lengths_seen[:, None, None]
        shares, periods = by_key(schedule.shares), schedule.weight_at_length
        weight_at_length = periods[table.keys % len(periods)][table.key]
        at_length = jnp.broadcast_to(at_length, weight_at_length.shape)
        if weight_at_length.size * cells[-1] > _LARGE:
            at_length = unfused(at_length)
        both = jnp.concatenate([at_length, at_length * weight_at_length])
        count, mass = jnp.split(through(both, shares, jnp.tile(table.key, 2), True), 2)
        if not rules.averaged:  # the share of each age's mass, as in `selectivity.at_age`
            share = mass / through(weight_at_length, shares, table.key, True)
            is_whole = True if table.lengths_seen is None else table.lengths_seen.all(axis=1)[:, None, None, None]
            count = jnp.where(is_whole, share, count)
        selected, mass = at_age * count, at_age * mass
    if schedule and not rules.averaged:
        mass = selected * by_key(schedule.mean_weight)[table.key]
    return PatternSchedules(
        at_age,
        at_length,
        selected,
        mass,
        shares,
        table.key,
        weight_at_length,
        schedule,
        spawning_factors(values, rules, sizes, biology, schedule),
        sizes.period_of_year,
        log_adjustment(values, fleets.walks, cells[1]) if rules.is_adjusted else None,
        rules,
    )
