"""Turn parameters into the weights and selectivities of fleets and surveys."""

import dataclasses

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from hakejax.inputs.model.arrays import Biology, CurveMap, Curves, Walk, Weights
from hakejax.kernels import selectivity
from hakejax.kernels.growth import Growth, length_distribution
from hakejax.kernels.history import in_years
from hakejax.models.age.own_functions import OwnFunctions
from hakejax.models.likelihoods.indices import Blocks
from hakejax.models.own_function import OwnFunction
from hakejax.models.variation import by_year

BySource = Float[Array, "year source stock sex age"]


class Schedules(eqx.Module):
    """Growth and selectivity curves at one set of parameter values."""

    ages: Float[Array, " age"]
    growth: Growth | None
    age_curves: Float[Array, "curve age"]
    length_curves: Float[Array, "curve length"]
    lengths: Float[Array, "time stock sex age length"] | None
    weight_at_length: Float[Array, "1 stock sex length"] | None
    log_adjustment: Float[Array, "year fleet sex age"] | None  # the fleets' female factors and random walks

    def over(self, window: slice) -> "Schedules":
        return dataclasses.replace(self, log_adjustment=in_years(self.log_adjustment, window))

    def weights(self, weights: Weights) -> BySource:
        return weights.table if self.growth is None else _on_curve(weights, self.growth, self.ages)

    def fecundity(self, weights: Weights) -> BySource:
        return self.weights(weights)

    def selected_mass(self, curve_map: CurveMap, weights: Weights, factor: BySource | None = None) -> BySource:
        return self.selectivity(curve_map, self.weights(weights) if factor is None else factor * self.weights(weights))

    def _by_period(self, curve_map: CurveMap) -> tuple[Array, Array]:
        """Each source's curve over age and its curve over length, by period and stock. One of the two is zero."""
        at_age = (curve_map.age_curve[..., None] * self.age_curves[None, None, None]).sum(axis=3)
        at_length = (curve_map.length_curve[..., None] * self.length_curves[None, None, None]).sum(axis=3)
        return at_age[:, :, :, None], at_length[:, :, :, None, None]

    def _lengths_seen(self, curve_map: CurveMap) -> Float[Array, "source 1 stock sex age length"]:
        assert self.lengths is not None
        return (curve_map.length_timing.reshape(*curve_map.length_timing.shape, 1, 1, 1, 1) * self.lengths[None]).sum(
            1
        )[:, None]

    def selectivity(self, curve_map: CurveMap, factor: BySource | None = None) -> BySource:
        """Times `factor`, which is far cheaper to apply before the curves are spread over the years."""
        curves, at_length = self._by_period(curve_map)
        if len(self.length_curves):
            assert self.weight_at_length is not None
            weight = self.weight_at_length[None, ..., None, :]
            curves = curves + selectivity.at_age(at_length, weight, self._lengths_seen(curve_map))
        curves = curves[None] if factor is None else curves[None] * factor[:, :, None]
        periods = [curve_map.share[:, :, slot, :, None, None] * curves[:, :, slot] for slot in range(curves.shape[2])]
        return adjusted(self.log_adjustment, curve_map.fleet, sum(periods[1:], periods[0]))

    def selected_lengths(self, curve_map: CurveMap, numbers: BySource) -> Float[Array, "year source length"]:
        """Equation B1.2, with selectivity acting on length where its curve does."""
        at_age, at_length = self._by_period(curve_map)
        selected = self._lengths_seen(curve_map) * (at_age[..., None] + at_length)
        by_period = (
            curve_map.share[..., None, None] * adjusted(self.log_adjustment, curve_map.fleet, numbers)[:, :, None]
        )
        return jnp.einsum("yvpsga,vpsgal->yvl", by_period, selected)


def adjusted(log_adjustment: Array | None, fleet: Float[Array, "source fleet"], cells: BySource) -> BySource:
    if log_adjustment is None:
        return cells
    own = (fleet[None, :, :, None, None] * log_adjustment[:, None]).sum(axis=2)
    return cells * jnp.exp(own)[:, :, None]


def _curves(values: Blocks, over: str, x: Float[Array, " x"], own: tuple[OwnFunction, ...]) -> Float[Array, "curve x"]:
    forms = [form for form in selectivity.FORMS if f"{over}.{form}" in values]
    drawn = [selectivity.curves_of(form, x, values[f"{over}.{form}"]) for form in forms]
    drawn += [function.curve(x, values)[None] for function in own]
    return jnp.concatenate(drawn) if drawn else jnp.zeros((0, len(x)))


def _rescaled(curves: Float[Array, "curve x"], which: Float[Array, " curve"] | None) -> Float[Array, "curve x"]:
    if which is None:
        return selectivity.peaking_at_one(curves)
    return jnp.where(which[:, None] > 0, selectivity.peaking_at_one(curves), curves)


def curves_over_age(values: Blocks, biology: Biology, curves: Curves, own: OwnFunctions) -> Float[Array, "curve age"]:
    at_age = _curves(values, "age", biology.ages, own.age_curves)
    at_age = selectivity.sloped(at_age, values["slope"], curves.years_past_slope)
    at_age = at_age * curves.selected * jnp.where(curves.young > 0, values["young"][:, None], 1.0)
    return _rescaled(at_age, curves.age_rescaled)


def curves_over_length(values: Blocks, biology: Biology, curves: Curves, own: OwnFunctions) -> Float[Array, "curve x"]:
    at_length = _curves(values, "length", biology.length_midpoints, own.length_curves)
    return _rescaled(at_length, curves.length_rescaled) if len(biology.length_midpoints) else at_length


def log_adjustment(values: Blocks, walks: tuple[Walk, ...], sexes: int) -> Array | None:
    if sexes == 1 and not walks:
        return None
    adjustment = (
        jnp.log(by_year(values, "female_factor"))[:, :, None, None] * (jnp.arange(sexes) == 0)[None, None, :, None]
    )
    for number, walk in enumerate(walks):
        drift = walk.reach @ values[f"walk.{number}"] @ walk.ages
        adjustment = adjustment + drift[:, None, None] * walk.fleet[None, :, None, None]
    return adjustment


def schedules_at(
    values: Blocks,
    biology: Biology,
    curves: Curves,
    walks: tuple[Walk, ...],
    estimates_growth: bool,
    lognormal: bool,
    own: OwnFunctions,
) -> Schedules:
    """Unless growth is estimated, `with_fixed_growth` has already turned every weight into a table."""
    growth = Growth(values["l_inf"], values["kappa"], values["t0"], *jnp.moveaxis(biology.length_weight, -1, 0))
    if not estimates_growth:
        growth = jax.lax.stop_gradient(growth)
    lengths = weight_at_length = None
    if len(biology.length_timings):
        mean = growth.length(biology.ages[None] + biology.length_timings[:, None])
        lengths = length_distribution(mean, values["length_cv"], biology.length_edges, lognormal)
        weight_at_length = growth.weight(biology.length_midpoints[None, None, None])
    return Schedules(
        biology.ages,
        growth if estimates_growth else None,
        curves_over_age(values, biology, curves, own),
        curves_over_length(values, biology, curves, own),
        lengths,
        weight_at_length,
        log_adjustment(values, walks, growth.l_inf.shape[1]),
    )


def with_fixed_growth(weights: Weights, values: dict[str, np.ndarray], biology: Biology) -> Weights:
    """Work the growth curve into the table once, on the host, and not at every evaluation."""
    growth = Growth(values["l_inf"], values["kappa"], values["t0"], *np.moveaxis(biology.length_weight, -1, 0))  # type: ignore[arg-type]
    return weights._replace(table=_on_curve(weights, growth, biology.ages))


def _on_curve(weights: Weights, growth: Growth, ages: Float[Array, " age"]) -> BySource:
    return (
        weights.table + weights.curve_share * growth.weight(growth.length(ages[None] + weights.timing[:, None]))[None]
    )
