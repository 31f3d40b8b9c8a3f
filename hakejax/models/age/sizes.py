"""Turn parameters into lengths, weights and fecundity at age, once for each period in which they are the same."""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from hakejax.inputs.model.arrays import Biology
from hakejax.inputs.model.life_history import distinct_traits
from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.model.sizes import Sizes, fecundity_form, growth_between_ages
from hakejax.kernels.cohort_growth import SHORTEST, GrowthCurve, GrowthRules, length_shares, mean_lengths
from hakejax.models.variation import Blocks, by_year

ByPeriod = Float[Array, "time period stock sex age"]


class SizeRules(NamedTuple):
    """What is fixed when a model is compiled."""

    growth: GrowthRules | None  # None if every weight is a table
    ages: tuple[int, int]
    times: tuple[float, ...]  # of year, at which lengths are needed
    updates: int | None  # how many times a year lengths move on, if not all the time
    averaged: bool  # whether what a fish of an age weighs is the mean over its lengths
    spread: str  # "cv", "sd" or "log_sd"
    spread_by: str
    added_sd: float
    fecundity: str | None
    spawning_time: float  # among `times`
    is_adjusted: bool  # whether any fleet has a female factor or a random walk


class SizeSchedule(eqx.Module):
    mean_length: ByPeriod
    mean_weight: ByPeriod
    shares: Float[Array, "time period stock sex age length"] | None
    weight_at_length: Float[Array, "period stock sex length"] | None
    curve: GrowthCurve  # by period


def by_period(values: Blocks, sizes: Sizes, block: str) -> Array:
    """With a last axis of one, for ages or lengths."""
    yearly = by_year(values, block)[..., None]
    return yearly if len(yearly) == 1 else yearly[sizes.year_of_period]


def _curves(values: Blocks, rules: SizeRules, sizes: Sizes) -> GrowthCurve:
    assert rules.growth is not None
    names = [f"growth.{name}" for name in ("young_length", "old_length", "kappa", "shape")]
    parts = [by_year(values, name)[..., None] for name in (names if rules.averaged else ("l_inf", "kappa", "t0"))]
    parts = jnp.broadcast_arrays(*parts) if sizes.growth_changed is not None else [part[:1] for part in parts]
    if not rules.averaged:
        l_inf, kappa, t0 = parts
        parts = [-l_inf * jnp.expm1(kappa * t0), l_inf, kappa, jnp.ones_like(kappa)]
    young_length, old_length, kappa, shape = parts
    return GrowthCurve(young_length, old_length, kappa, shape, rules.growth)


def _spread(values: Blocks, rules: SizeRules, sizes: Sizes, curve: GrowthCurve, mean: ByPeriod) -> ByPeriod:
    """The CV or sd of length, which moves from the young to the old value in step with the first year's growth."""
    assert rules.growth is not None
    if not rules.averaged:
        return by_period(values, sizes, "length_cv")[None]
    young, old = (by_period(values, sizes, f"growth.{name}")[None] for name in ("cv", "old_cv"))
    age = np.arange(rules.ages[0], rules.ages[1] + 1) + np.reshape(rules.times, (-1, 1, 1, 1, 1))
    age = np.maximum(age - rules.growth.birth_time, 0)
    young_age, old_age = rules.growth.young_age, min(rules.growth.old_age or np.inf, rules.ages[1])
    way = (age - young_age) / (old_age - young_age)
    if rules.spread_by == "length":
        way = (mean[:, :1] - curve.young_length[None, :1]) / (curve.old_length - curve.young_length)[None, :1]
    is_between = (age >= young_age) & (age < old_age)
    return young + (old - young) * (is_between * way + (age >= old_age))


def size_schedule(values: Blocks, rules: SizeRules, sizes: Sizes, biology: Biology) -> SizeSchedule:
    curve, ages = _curves(values, rules, sizes), np.arange(rules.ages[0], rules.ages[1] + 1)
    mean = mean_lengths(curve, ages, jnp.array(rules.times), sizes.growth_changed)
    if sizes.growth_changed is not None:
        mean, curve = mean[:, sizes.year_of_period], jax.tree.map(lambda yearly: yearly[sizes.year_of_period], curve)
    mean = jnp.broadcast_to(mean, (len(mean), len(sizes.year_of_period), *mean.shape[2:]))
    a, b = jnp.moveaxis(biology.length_weight, -1, 0)[:, None, ..., None]
    if rules.averaged:
        a, b = (by_period(values, sizes, f"growth.{name}") for name in "ab")
    if not len(biology.length_midpoints):
        return SizeSchedule(mean, a[None] * mean ** b[None], None, None, curve)
    spread = _spread(values, rules, sizes, curve, mean)
    sd = jnp.maximum(rules.added_sd + (spread * mean if rules.spread == "cv" else spread), SHORTEST)
    is_lognormal = rules.spread == "log_sd"
    centre = mean * jnp.exp(-(sd**2) / 2) if is_lognormal and rules.averaged else mean
    shares = length_shares(centre, jnp.broadcast_to(sd, mean.shape), biology.length_edges, is_lognormal)
    at_length = a * jnp.exp(b * jnp.log(biology.length_midpoints)[None, None, None])
    at_length = jnp.broadcast_to(at_length, (mean.shape[1], *at_length.shape[1:]))
    weight = (shares * at_length[None, ..., None, :]).sum(axis=-1) if rules.averaged else a[None] * mean ** b[None]
    return SizeSchedule(mean, weight, shares, at_length, curve)


def _eggs(form: str | None, a: Array, b: Array, length: Array, weight: Array) -> Array:
    size = length if form and form.startswith("length") else weight
    if form == "per_weight":
        return weight * (a + b * weight)
    return a * size**b if form and form.endswith("power") else jnp.maximum(a + b * size, 0.0)


def spawning_factors(
    values: Blocks, rules: SizeRules, sizes: Sizes, biology: Biology, schedule: SizeSchedule | None
) -> tuple[Array, Array]:
    """By period: what a table of spawning weights is multiplied by, and what a spawner counts for without one."""
    time, mature = rules.times.index(rules.spawning_time), jnp.ones((1, 1, 1, 1))

    def logistic(x: Array, over: int) -> Array:
        assert sizes.logistic_maturity is not None
        midpoint, slope = jnp.moveaxis(by_period(values, sizes, "maturity")[..., None], 1, 0)
        is_logistic = sizes.logistic_maturity[over][None, :, None, None] > 0
        return jnp.where(is_logistic, jax.nn.sigmoid(slope * (x[None, None, None] - midpoint)), 1.0)

    if sizes.logistic_maturity is not None:
        mature = logistic(biology.ages, 0)
    if schedule is None:
        return mature, 0 * mature
    if sizes.maturity_at_length is None and rules.fecundity is None:
        return mature, mature * schedule.mean_weight[time]
    assert schedule.shares is not None and schedule.weight_at_length is not None
    lengths, eggs, ripe = biology.length_midpoints, schedule.weight_at_length, jnp.ones((1, 1, 1, 1))
    if sizes.maturity_at_length is not None:
        ripe = logistic(lengths, 1) * sizes.maturity_at_length[None, :, None]
    if rules.fecundity:
        a, b = jnp.moveaxis(by_period(values, sizes, "fecundity")[..., None], 1, 0)
        eggs = _eggs(rules.fecundity, a, b, lengths[None, None, None], eggs[:, :, :1])
    females = schedule.shares[time, :, :, :1]
    return tuple(mature * (females * each[..., None, :]).sum(axis=-1) for each in (ripe, ripe * eggs[:, :, :1]))  # type: ignore[return-value]


def size_rules(inputs: ModelInputs, times: tuple[float, ...]) -> SizeRules:
    frame, spec, growth = inputs.frame, inputs.spec, growth_between_ages(inputs.frame)
    grows = any(given for given, *_ in distinct_traits(frame, "growth"))
    rules = GrowthRules("von_bertalanffy", 0.0, None, "none", 0.0, None) if grows else None
    if growth:
        ages, smallest = (growth.young_age, growth.old_age), float(frame.length_bins[0])
        rules = GrowthRules(growth.form, *ages, growth.plus_group, growth.birth_time, smallest)
    is_lognormal = spec.lengths is not None and spec.lengths.distribution == "lognormal"
    return SizeRules(
        rules,
        (int(frame.ages[0]), int(frame.ages[-1])),
        times,
        spec.lengths.updates if spec.lengths else None,
        growth is not None,
        "log_sd" if is_lognormal else growth.spread if growth else "cv",
        growth.spread_by if growth else "length",
        growth.added_sd if growth else 0.0,
        fecundity_form(frame),
        frame.length_time(spec.spawning_time),
        any(fleet.female_factor or fleet.random_walk for fleet in spec.fleets.values()),
    )
