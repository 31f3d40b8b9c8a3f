"""Curves of selectivity, retention and discard mortality that are not scaled to peak at one.

They are those of Stock Synthesis. Each takes the ages or lengths `x`, and its
parameters with a last axis of one, so that any number of curves are drawn at once.
"""

import math

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

Values = Float[Array, "*batch x"]
One = Float[Array, "*batch 1"]


def logistic_95(x: Values, midpoint: One, width_95: One) -> Values:
    """It reaches 0.95 at `width_95` past its midpoint."""
    return jax.nn.sigmoid(math.log(19) * (x - midpoint) / width_95)


def _joint(distance: Values) -> Values:
    """A smooth step from 0 to 1 where `distance` passes zero."""
    return jax.nn.sigmoid(20 * distance / (1 + jnp.abs(distance)))


def _limb(distance: Values, log_width: One, top: One, end: One, to_end: One, has_end: One) -> Values:
    """Half of a normal curve, which falls from `top` to `end` over the distance `to_end`, or else toward zero."""
    rate = -jnp.exp(-log_width)
    whole_fall = jnp.where(has_end > 0, jnp.expm1(rate * to_end**2 - 1e-100), -1.0)
    return top + (has_end * end - top) / whole_fall * jnp.expm1(rate * distance**2)


def plateau(x: Values, parameters: list[One], top: One, options: list[One]) -> Values:
    """The six-parameter double normal: a rising half-normal, a level top, and a falling half-normal."""
    peak, logit_plateau, log_rise, log_fall, logit_first, logit_last = parameters
    has_first, has_last, first_x, level_x, last_x, step, scales_last = options
    peak_ends = peak + step + (0.99 * level_x - peak - step) * jax.nn.sigmoid(logit_plateau)
    last = jax.nn.sigmoid(logit_last) * jnp.where(scales_last > 0, top, 1.0)
    rising = _limb(x - peak, log_rise, top, jax.nn.sigmoid(logit_first), first_x - peak, has_first)
    falling = _limb(x - peak_ends, log_fall, top, last, last_x - peak_ends, has_last)
    past_peak, past_plateau = _joint(x - peak), _joint(x - peak_ends)
    return rising * (1 - past_peak) + past_peak * (top * (1 - past_plateau) + falling * past_plateau)


def two_slopes(x: Values, midpoint: One, slope: One, falling_midpoint: One, falling_slope: One) -> Values:
    """A rising logistic times a falling one, scaled to peak at one."""
    curve = jax.nn.sigmoid(slope * (x - midpoint)) * jax.nn.sigmoid(falling_slope * (falling_midpoint - x)) + 1e-100
    return curve / curve.max(axis=-1, keepdims=True)


def exponential_logistic(x: Values, rate: One, peak_share: One, dome: One, first_x: One, last_x: One) -> Values:
    """Thompson's curve, whose peak lies `peak_share` of the way from `first_x` to `last_x`."""
    before_peak = rate * (first_x + peak_share * (last_x - first_x) - x)
    return jnp.exp(dome * before_peak) / (1 + dome * jnp.expm1(before_peak))


def log_linear(logs: Values, reference: Values) -> Values:
    """From its logs: one at its peak or, where `reference` has weights, one at their geometric mean."""
    mean = (reference * logs).sum(axis=-1, keepdims=True)
    return jnp.exp(logs - jnp.where(reference.any(axis=-1, keepdims=True), mean, logs.max(axis=-1, keepdims=True)))


def logits(values: Values) -> Values:
    """From its logits, moved so that the largest is 9."""
    return jax.nn.sigmoid(values + 9 - values.max(axis=-1, keepdims=True))


def retention(x: Values, parameters: list[One], has_asymptote: One, falls: One) -> Values:
    midpoint, width, logit_asymptote, falling_midpoint, falling_width = parameters
    asymptote = jnp.where(has_asymptote > 0, jax.nn.sigmoid(logit_asymptote), 1.0)
    falling = 1 - falls * jax.nn.sigmoid((x - falling_midpoint) / falling_width)
    return asymptote * jax.nn.sigmoid((x - midpoint) / width) * falling


def discard_mortality(x: Values, midpoint: One, width: One, level: One) -> Values:
    """One for the smallest fish, and `level` for the largest."""
    return 1 - (1 - jnp.minimum(level, 1.0)) * jax.nn.sigmoid((x - midpoint) / width)


def dog_leg(x: Values, bend: One, first: One, at_bend: One, last: One) -> Values:
    """Two straight lines, through `first` at the first x, `at_bend` at `bend`, and `last` at the last x."""
    before = (x - x[..., :1]) / jnp.maximum(bend - x[..., :1], 1e-9)
    after = (x - bend) / jnp.maximum(x[..., -1:] - bend, 1e-9)
    return jnp.where(x <= bend, first + before * (at_bend - first), at_bend + after * (last - at_bend))
