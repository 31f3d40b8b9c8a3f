"""Growth between two reference ages, cohort by cohort, with the spread of length and the growth of the plus group.

The conventions are those of Stock Synthesis. Ages count from birth.
"""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

Lengths = Float[Array, "*batch stock sex age"]
BySex = Float[Array, "*batch stock sex 1"]
SHORTEST = 1e-6
_HASTINGS_SCALE, _HASTINGS = 0.2316419, (0.319381530, -0.356563782, 1.781477937, -1.821255978, 1.330274429)
_USUAL_Z = 0.2  # weighs the ages within a plus group where nothing else is given


class GrowthRules(NamedTuple):
    """What is fixed when a model is compiled."""

    form: str  # "von_bertalanffy", "richards" or "cessation"
    young_age: float
    old_age: float | None  # None if the old length is the asymptote
    plus_group: str | float  # "none", "linear", or the Z that weighs its ages
    birth_time: float
    smallest: float | None  # the length at birth, from which growth is linear until `young_age`


class GrowthCurve(eqx.Module):
    """One year's curve. Several years stack on a leading axis."""

    young_length: BySex
    old_length: BySex
    kappa: BySex
    shape: BySex
    rules: GrowthRules = eqx.field(static=True)

    def _raised(self, length: Lengths) -> Lengths:
        """Richards's curve is von Bertalanffy's in a power of length."""
        return jnp.maximum(length, SHORTEST) ** self.shape if self.rules.form == "richards" else length

    def _lowered(self, raised: Lengths) -> Lengths:
        return jnp.maximum(raised, 1e-100) ** (1 / self.shape) if self.rules.form == "richards" else raised

    @property
    def asymptote(self) -> BySex:
        if self.rules.old_age is None:
            return self.old_length
        young, old = self._raised(self.young_length), self._raised(self.old_length)
        return self._lowered(
            young - (old - young) / jnp.expm1(self.kappa * (self.rules.young_age - self.rules.old_age))
        )

    def _ceasing(self, age: Lengths) -> Lengths:
        """The growth so far at the rate kappa, which ceases at the rate `shape`."""
        reach = (self.old_length - self.young_length) * self.shape / self.kappa
        midpoint = (reach + jnp.log(-jnp.expm1(-reach))) / self.shape
        return self.kappa * (age - jax.nn.softplus(self.shape * (age - midpoint)) / self.shape)

    def grown(self, length: Lengths, age: Lengths, time: Lengths | float) -> Lengths:
        """The length of a fish of this age and length, a part of a year later."""
        if self.rules.form == "cessation":
            return length + time * (self._ceasing(age + time + 1) - self._ceasing(age + time))
        raised = self._raised(length)
        return self._lowered(raised - (self._raised(self.asymptote) - raised) * jnp.expm1(-self.kappa * time))

    def at(self, age: Lengths, young_length: Lengths) -> Lengths:
        """The length of a fish that has always been on this curve."""
        young_age, smallest = self.rules.young_age, self.rules.smallest
        if self.rules.form == "cessation":
            return young_length + self._ceasing(age) - self._ceasing(0 * age)
        if smallest is None or young_age == 0:
            return self.grown(young_length, age, age - young_age)
        on_curve = self.grown(young_length, age, jnp.maximum(age - young_age, 0.0))
        return jnp.where(age < young_age, smallest + age / young_age * (young_length - smallest), on_curve)

    def plus_group(self, length: BySex, oldest: int) -> BySex:
        """The mean length of the plus group, whose youngest fish have this length."""
        if self.rules.plus_group == "none":
            return length
        if self.rules.plus_group == "linear":
            years = np.arange(oldest + 1)
            weights = np.exp(-_USUAL_Z * years)
            return length + float(weights @ years / oldest / weights.sum()) * (self.asymptote - length)
        years = np.arange(2 * oldest + 1)[None, None]
        weights = np.exp(-float(self.rules.plus_group) * years)
        left = (weights / weights.sum() * jnp.exp(-self.kappa * years)).sum(axis=-1, keepdims=True)
        return self.asymptote - left * (self.asymptote - length)


def _no_shrinking(before: Lengths, after: Lengths) -> Lengths:
    gain = after - before
    return before + gain * jax.nn.sigmoid(200 * gain / (1 + jnp.abs(gain)))


def mean_lengths(
    curves: GrowthCurve, ages: np.ndarray, times: Float[Array, " time"], changed: Float[Array, " year"] | None
) -> Float[Array, "time year stock sex age"]:
    """At these times of year. `curves` has a year axis, of one unless `changed` marks the years since a first change.

    A cohort then grows each year from the length that it has reached, and keeps the young length of its first year.
    """
    rules, first = curves.rules, jax.tree.map(lambda by_year: by_year[0], curves)
    since_birth = (ages - rules.birth_time)[None, None]
    age, is_plus = jnp.asarray(since_birth.clip(0)), (ages == ages[-1])[None, None]
    start = first.at(age, first.young_length)
    start = jnp.where(is_plus, first.plus_group(start[..., -1:], int(ages[-1])), start)
    is_young = since_birth <= rules.young_age if rules.form != "cessation" else since_birth < 0
    if changed is None:
        starts, young_lengths = start[None], curves.young_length
    else:
        born = np.maximum(np.arange(len(changed))[:, None] - np.arange(len(ages)), 0)
        young_lengths = jnp.moveaxis(curves.young_length[..., 0][born], 1, -1)

        def next_year(now: Lengths, year: tuple[GrowthCurve, Lengths, Array]) -> tuple[Lengths, Lengths]:
            curve, young_length, has_changed = year
            later = _no_shrinking(now, curve.grown(now, age - (rules.form == "cessation"), 1.0))
            later = jnp.where(is_young, curve.at(age + 1, young_length), later)
            older = jnp.concatenate([now[..., :1], later[..., :-1]], axis=-1)
            staying = np.exp(-(rules.plus_group if isinstance(rules.plus_group, float) else _USUAL_Z))
            plus = now if rules.plus_group == "none" else staying * later + (1 - staying) * older
            return jnp.where(has_changed > 0, jnp.where(is_plus, plus, older), now), now

        starts = jax.lax.scan(next_year, start, (curves, young_lengths, changed))[1]

    def at_time(time: Float[Array, ""]) -> Float[Array, "year stock sex age"]:
        later = curves.grown(starts, age[None], time)
        if changed is not None:
            later = jnp.where(changed[:, None, None, None] > 0, _no_shrinking(starts, later), later)
        young = curves.at(jnp.maximum(since_birth[None] + time, 0.0), young_lengths)
        return jnp.maximum(jnp.where((is_young & ~is_plus)[None], young, later), SHORTEST)

    return jax.vmap(at_time)(times)


def _tail_and_density(z: Array) -> tuple[Array, Array]:
    """The normal's tail beyond |z| to within 1e-7, by Hastings's series; and that series's own slope."""
    t, bell = 1 / (1 + _HASTINGS_SCALE * jnp.abs(z)), jnp.exp(-(z**2) / 2) / (2 * sum(_HASTINGS))
    series = slope = 0 * t
    for power, term in reversed(list(enumerate(_HASTINGS, 1))):
        series, slope = (series + term) * t, (slope + power * term) * t
    return bell * series, bell * (jnp.abs(z) * series + _HASTINGS_SCALE * t * slope)


@jax.custom_jvp
def _normal_below(z: Array) -> Array:
    """Several times quicker than `ndtr`, whose error function is not vectorised in double precision."""
    tail = _tail_and_density(z)[0]
    return jnp.where(z < 0, tail, 1 - tail)


@_normal_below.defjvp
def _normal_below_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    return _normal_below(*primals), _tail_and_density(*primals)[1] * tangents[0]


def length_shares(
    mean: Lengths, sd: Lengths, edges: Float[Array, " edge"], lognormal: bool
) -> Float[Array, "*batch stock sex age length"]:
    """The share of each age in each length bin. If lognormal, `sd` is that of the log and `mean` is the median."""
    edges, mean = edges.reshape((1,) * mean.ndim + (-1,)), mean[..., None]
    below = _normal_below((jnp.log(edges) - jnp.log(mean) if lognormal else edges - mean) / sd[..., None])
    return jnp.diff(jax.lax.optimization_barrier(below), prepend=0.0, append=1.0)


def lorenzen(length: Lengths, asymptote: BySex, rate: BySex) -> Lengths:
    """Mortality, up to a factor, that is inverse to length and averaged over a year's growth at this rate."""
    return jnp.log(jnp.maximum(1 + asymptote * jnp.expm1(rate) / length, 1e-6))
