"""Give parameters their blocks, covariates, deviations and offsets."""

from collections.abc import Mapping

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from hakejax.inputs.model.variation import Changes, Variation

Blocks = Mapping[str, Array]
Series = Float[Array, "parameter 1+year"]
BY_YEAR, AS_GIVEN = "@year", "@given"
DEVIATIONS = "change.3.deviations"


def by_year(values: Blocks, block: str) -> Array:
    """A block of parameters with a year axis first, which is of one if they never change."""
    return values[block + BY_YEAR] if block + BY_YEAR in values else values[block][None]


def _changed(series: Series, changes: Changes, terms: Array, variation: Variation, kind: str) -> Series:
    replaces, adds, multiplies, in_logit = changes.forms[..., None]
    change = (changes.design * terms[:, None]).sum(axis=-1)
    if kind.endswith("blocks"):
        is_replaced, replacement = replaces * changes.design.sum(axis=-1) > 0, change
        if variation.on_log is not None:
            is_log = is_replaced & (variation.on_log[:, None] > 0)
            replacement = jnp.where(is_log, jnp.log(jnp.where(is_log, change, 1.0)), change)
        series = jnp.where(is_replaced, replacement, series)
    else:
        low, high = variation.bounds[..., None]
        share = jnp.where(in_logit > 0, jnp.clip((series - low) / (high - low), 1e-9, 1 - 1e-9), 0.5)
        moved = jax.nn.sigmoid(jnp.log(share / (1 - share)) + in_logit * change)
        series = series + (high - low) * (moved - share)
    return (series + adds * change) * jnp.exp(multiplies * change)


def with_variation(values: Blocks, vector: Float[Array, " value"], variation: Variation | None) -> Blocks:
    """Each block keeps its base values, with offsets applied. One that changes also appears by year."""
    if variation is None:
        return values
    series = vector[variation.position][:, None]
    if variation.on_log is not None:
        on_log = variation.on_log[:, None] > 0
        series = jnp.where(on_log, jnp.log(jnp.where(on_log, series, 1.0)), series)
    for kind, changes in sorted(variation.changes.items()):
        series = _changed(series, changes, values[kind], variation, kind)
    if variation.on_log is not None:
        series = jnp.where(on_log, jnp.exp(jnp.where(on_log, series, 0.0)), series)
    for base in variation.offset_from:
        is_offset = base[:, None] >= 0
        series = jnp.where(is_offset, series[base] * jnp.exp(jnp.where(is_offset, series, 0.0)), series)
    varied = dict(values)
    for block, owner in (variation.constant | variation.yearly).items():
        varied[block + AS_GIVEN] = values[block]
        varied[block] = jnp.where(owner >= 0, series[:, 0][owner], values[block])
    for block, owner in variation.yearly.items():
        varied[block + BY_YEAR] = jnp.where(owner[None] >= 0, series.T[1:, owner], values[block][None])
    return varied


def variation_penalties(values: Blocks) -> dict[str, Array]:
    """Each yearly deviation is in units of its own standard deviation."""
    return {"parameter_deviations": (values[DEVIATIONS] ** 2).sum() / 2} if DEVIATIONS in values else {}
