"""Draw every curve of selectivity, retention and discard mortality, once for each set of values that it takes."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from hakejax.inputs.model.selection_patterns import Axis
from hakejax.inputs.model.shape_file import DOG_LEG
from hakejax.inputs.model.shapes import ShapeGroup
from hakejax.kernels import shapes
from hakejax.models.variation import BY_YEAR, Blocks, by_year

Curves = Float[Array, "distinct_year curve sex x"]


def _columns(values: Array) -> list[Array]:
    return [values[..., column, None] for column in range(values.shape[-1])]


def _draw(kernel: str, group: ShapeGroup, parameters: Float[Array, "distinct_year curve sex n"], top: Array) -> Curves:
    x, options = group.x[None, :, None], _columns(group.options.T[None, :, None])
    if group.basis is not None and group.reference is not None:
        linear = (parameters[..., None] * group.basis[None, :, None]).sum(axis=-2)
        if kernel == "logits":
            return top * shapes.logits(linear)
        return top * shapes.log_linear(linear, group.reference[None, :, None])
    if kernel == "plateau":
        return shapes.plateau(x, _columns(parameters), top, options)
    if kernel == "retention":
        return top * shapes.retention(x, _columns(parameters), *options)
    return top * (jnp.ones_like(x) if kernel == "flat" else getattr(shapes, kernel)(x, *_columns(parameters), *options))


def _group_curves(values: Blocks, block: str, group: ShapeGroup) -> Curves:
    yearly = by_year(values, block)
    rows = (yearly if len(yearly) == 1 else yearly[group.years])[:, :, None]
    width = (rows.shape[-1] - 1 - len(DOG_LEG)) // 2
    parameters, offsets, scale, leg = jnp.split(rows, [width, 2 * width, 2 * width + 1], axis=-1)
    top = jnp.ones_like(scale)
    if group.offset_sex is not None:
        is_offset = group.offset_sex[None, ..., None]
        parameters, top = parameters + is_offset * offsets, 1 + is_offset * (scale - 1)
    curves = _draw(block.rpartition(".")[2], group, parameters, top) * group.support[None, :, None]
    if group.ratio_sex is not None:
        has_ratio = group.ratio_sex[None, ..., None]
        curves = curves * jnp.exp(has_ratio * shapes.dog_leg(group.whole_x[None, None, None], *_columns(leg)))
        curves = curves / jnp.where(has_ratio.any(axis=2, keepdims=True), curves.max((2, 3), keepdims=True), 1.0)
    return jnp.broadcast_to(curves, (len(group.years), *curves.shape[1:]))


def _scaled_curves(values: Blocks, years: Array, draw: Callable[[Blocks], Float[Array, "curve x"]]) -> Curves:
    if len(years) == 1:
        return draw({name: by_year(values, name)[0] for name in values})[None, :, None]
    yearly = {name.removesuffix(BY_YEAR): block[years] for name, block in values.items() if name.endswith(BY_YEAR)}
    return jax.vmap(lambda own: draw({**values, **own}))(yearly)[:, :, None]


def pattern_curves(
    values: Blocks, axis: Axis, size: int, draw_scaled: Callable[[Blocks], Float[Array, "curve x"]]
) -> Float[Array, "pattern stock sex x"]:
    """Each pattern's curve over one axis. Its sex axis is of one if no curve differs between the sexes."""
    parts = [jnp.ones((1, 1, 1, size))]
    parts += [] if axis.scaled_years is None else [_scaled_curves(values, axis.scaled_years, draw_scaled)]
    parts += [_group_curves(values, block, group) for block, group in sorted(axis.shapes.items())]
    sexes = max(part.shape[2] for part in parts)
    table = jnp.concatenate(
        [jnp.broadcast_to(part, (*part.shape[:2], sexes, size)).reshape(-1, sexes, size) for part in parts]
    )
    factors = table[axis.rows]
    periods = factors[:, 0]
    for factor in range(1, factors.shape[1]):
        periods = periods * factors[:, factor]
    curves = periods[0] if axis.share is None else (axis.share[..., None, None] * periods).sum(axis=0)
    if axis.fate is None:
        return curves
    (retained, dying), terms = table[axis.fate_rows], axis.fate[..., None, None]
    return curves * (terms[0] + terms[1] * retained + (terms[2] + terms[3] * retained) * dying)[:, None]
