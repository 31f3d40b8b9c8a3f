"""Biology and selectivity averaged over chosen years."""

import dataclasses

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from hakejax.kernels.dynamics import Year
from hakejax.kernels.history import Tree

YearWeights = Float[Array, " year"]


def mean_over(by_year: Tree, weights: YearWeights) -> Tree:
    """A leading axis of one stays, as for anything that is the same in every year."""

    def mean(values: Array) -> Array:
        return values if len(values) == 1 else jnp.tensordot(weights, values, 1)[None]

    return jax.tree.map(mean, by_year)


def ratio(above: Array, below: Array, otherwise: Array | float) -> Array:
    return jnp.where(below > 0, above / jnp.where(below > 0, below, 1.0), otherwise)


def mean_fishing(
    selectivity: Float[Array, "year fleet stock sex age"],
    fishing: Float[Array, "year fleet stock"],
    weights: YearWeights,
) -> tuple[Float[Array, "fleet stock"], Float[Array, "1 fleet stock sex age"]]:
    """Each fleet's F and selectivity, whose product is the mean of its F at age."""
    level = mean_over(fishing, weights)
    if len(selectivity) == 1:
        return level[0], selectivity
    at_age = mean_over(fishing[..., None, None] * selectivity, weights)
    return level[0], ratio(at_age, level[..., None, None], mean_over(selectivity, weights))


def per_fish(selected: Array, selectivity: Array, weights: YearWeights, otherwise: Array | float = 0.0) -> Array:
    """The mean of what one caught fish counts for, over those of the years in which its age is selected."""
    each, is_selected = jnp.broadcast_arrays(ratio(selected, selectivity, 0.0), 1.0 * (selectivity > 0))
    return ratio(mean_over(each, weights), mean_over(is_selected, weights), otherwise)


def averaged(
    past: Year,
    ahead: Year,
    selectivity: Float[Array, "1 fleet stock sex age"] | None,
    selectivity_years: YearWeights | None,
    biology_years: YearWeights | None,
) -> Year:
    """`ahead`, with this selectivity and with the biology of those years. Catch weights count as biology."""
    if selectivity is None and biology_years is None:
        return ahead
    chosen = ahead.selectivity if selectivity is None else selectivity
    weight = reselected(past, ahead, past.selected_weight, ahead.selected_weight, selectivity_years, biology_years)
    if biology_years is not None:
        ahead = mean_over(past, biology_years)
        ahead = dataclasses.replace(ahead, half_survival=jnp.exp(-ahead.mortality / 2))
    return dataclasses.replace(ahead, selectivity=chosen, selected_weight=chosen * weight)


def reselected(
    past: Year,
    ahead: Year,
    selected_past: Array,
    selected_ahead: Array,
    selectivity_years: YearWeights | None,
    biology_years: YearWeights | None,
) -> Array:
    """What one caught fish counts for. An age that the biology's years never selected takes it from other years."""
    fallback = 0.0 if selectivity_years is None else per_fish(selected_past, past.selectivity, selectivity_years)
    each = ratio(selected_ahead, ahead.selectivity, fallback)
    return each if biology_years is None else per_fish(selected_past, past.selectivity, biology_years, each)
