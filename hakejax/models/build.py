"""Build a model from checked inputs."""

from dataclasses import replace
from typing import Any

import jax
import numpy as np

from hakejax.inputs.model.arrays import IndexData, PatternMap, Views, Weights
from hakejax.inputs.model.compositions import SampleGroup
from hakejax.inputs.model.parameters import blocks
from hakejax.inputs.model.read import ModelInputs
from hakejax.kernels.dynamics import Rules
from hakejax.kernels.history import in_years
from hakejax.models.age.initial import InitialOptions
from hakejax.models.age.initial_numbers import InitialNumbers
from hakejax.models.age.model import AgeModel
from hakejax.models.age.own_functions import own_functions
from hakejax.models.age.reference import reference_of
from hakejax.models.age.schedules import with_fixed_growth
from hakejax.models.age.sizes import size_rules
from hakejax.models.base import AssessmentModel
from hakejax.models.likelihoods.compositions import Compositions
from hakejax.models.likelihoods.indices import Indices
from hakejax.models.likelihoods.measurements import Measurements
from hakejax.models.likelihoods.own_terms import own_terms
from hakejax.models.likelihoods.sample_rows import RowCompositions
from hakejax.models.production import ProductionModel
from hakejax.models.state_space.age_model import build_age_model
from hakejax.models.state_space.production import build_production_model


def build_model(inputs: ModelInputs, like: AssessmentModel | None = None) -> AssessmentModel:
    """With `like`, a model of the same file with more data, the two share one compilation."""
    if inputs.parameters.has_states:
        return build_production_model(inputs) if inputs.spec.production else build_age_model(inputs, like)
    parameters, frame = inputs.parameters, inputs.frame
    seen = np.append(inputs.indices.observed.any(axis=0), True)
    first = like.indices.first if like else min(int(np.argmax(seen)), len(frame.years) - 2)
    data = IndexData(*(values[..., first:] if values.ndim == 2 else values for values in inputs.indices))
    closed_q, closed_sigma = (jax.device_put(parameters.flags("closed_form", name)) for name in ("q", "sigma"))
    indices, last = (
        Indices(data, closed_q, closed_sigma, first, *_index_options(inputs)),
        jax.device_put(np.array(frame.until - frame.years[0])),
    )
    if inputs.structure is None:
        catch, timing = jax.device_put((inputs.catch.sum(axis=(1, 2)), inputs.timing))
        model: AssessmentModel = ProductionModel(
            catch=catch, timing=timing, indices=indices, last=last, layout=parameters.layout, variation=inputs.variation
        )
    else:
        model = _age_model(inputs, indices, last, like)
    if inputs.spec.likelihoods:
        model = replace(model, terms=own_terms(inputs, model))  # type: ignore[call-arg]
    return jax.device_put(model)


def _if_any(values: list[Any]) -> Any:
    return np.array([value or 0 for value in values], float) if any(values) else None


def _index_options(inputs: ModelInputs) -> list[Any]:
    keys = ("degrees_of_freedom", "mean_unbiased", "q_bias_correction")
    return [_if_any([getattr(inputs.spec.indices[name], key) for name in inputs.series]) for key in keys]


def _views_over(views: Views, window: slice) -> Views:
    if isinstance(views.curve_map, PatternMap):
        return views._replace(curve_map=views.curve_map._replace(pattern=in_years(views.curve_map.pattern, window)))
    return views._replace(curve_map=views.curve_map._replace(share=in_years(views.curve_map.share, window)))


def _compositions(group: SampleGroup, closed_sigma: np.ndarray, like: Compositions | None) -> Compositions:
    if like:
        span = like.span
    else:
        sampled = np.flatnonzero(group.samples.used.any(axis=(1, 2)))
        span = int(sampled[0]), int(sampled[-1]) + 1
    window, whole = slice(*span), group.samples
    samples = whole._replace(
        views=_views_over(whole.views, window),
        proportions=whole.proportions[window],
        used=whole.used[window],
        size=whole.size[window],
    )
    logs = np.log(np.where(samples.proportions > 0, samples.proportions, 1.0))
    return Compositions(samples, jax.device_put(logs), jax.device_put(closed_sigma), group.kind, span)


def _age_model(inputs: ModelInputs, indices: Indices, last: jax.Array, like: AssessmentModel | None) -> AgeModel:
    structure, parameters, spec = inputs.structure, inputs.parameters, inputs.spec
    assert structure is not None
    stocks, fished = spec.named_stocks.values(), np.asarray(inputs.catch.any(axis=1))
    estimates_growth = any(parameters.flags("estimated", name).any() for name in ("l_inf", "kappa", "t0"))
    biology, values = structure.biology, blocks(parameters.layout, parameters.vector())

    def settled(weights: Weights) -> Weights:
        return weights if estimates_growth or structure.patterns else with_fixed_growth(weights, values, biology)

    weights = settled(structure.index_weights)
    first_catches = [inputs.catch[year, :, stock] for stock, year in enumerate(fished.argmax(axis=0))]
    counted = InitialNumbers(
        tuple(stock.initial_numbers is not None for stock in stocks),
        tuple(stock.initial_numbers_sd for stock in stocks),
    )
    frame, errors = inputs.frame, structure.fleets.errors
    has_room = frame.years[-1] > frame.last_catch_year + 1  # for later catches, which are known ones
    all_given = errors is not None and not has_room and not (inputs.catch * (1 - errors.estimated)).any()
    females, level = (
        tuple(values)
        for values in zip(*((one.female_fraction, not one.initial_steepness) for one in stocks), strict=True)
    )
    has_regime = [stock.initial_regime is not None for stock in stocks]
    is_shaped = structure.recruits or any(has_regime) or any(fleet.initial_F for fleet in spec.fleets.values())
    return AgeModel(
        biology=biology._replace(fecundity=settled(biology.fecundity), weight=settled(biology.weight)),
        curves=structure.curves,
        fleets=structure.fleets._replace(weight=settled(structure.fleets.weight)),
        index_views=_views_over(structure.index_views, indices.window),
        index_weights=weights._replace(
            table=in_years(weights.table, indices.window), curve_share=in_years(weights.curve_share, indices.window)
        ),
        indices=indices,
        compositions=tuple(
            _compositions(
                group, parameters.flags("closed_form", f"spread.{number}"), like.compositions[number] if like else None
            )
            for number, group in enumerate(structure.groups)
        ),
        first_mix=jax.device_put(np.stack(first_catches, axis=1)),
        last=last,
        last_fished=len(fished) - 1 - fished[::-1].argmax(axis=0),
        usual_years=jax.device_put(_usual_years(inputs.catch.sum(axis=1))),
        normalised=(parameters.flags("estimated", "sigma_r") | parameters.flags("estimated", "rho"))
        & structure.biology.deviates.any(axis=0),
        spawning_potential_ratio=jax.device_put(np.array(spec.spawning_potential_ratio)),
        unfished_year=None
        if spec.unfished_year is None
        else jax.device_put(np.array(min(spec.unfished_year, frame.until) - frame.years[0])),
        by_recruits=tuple(stock.R0 is not None for stock in stocks),
        initial_numbers=counted if any(counted.is_counted) else None,
        all_fishing_given=all_given,
        fbar_ages=_fbar_ages(inputs),
        layout=parameters.layout,
        rules=Rules(
            baranov=spec.catch_equation == "baranov",
            spawning_time=spec.spawning_time,
            recruitment_lag=max(int(inputs.frame.ages[0]), int(spec.spawning_time > 0)),
            female_fraction=females if set(females) != {0.5} else None,
        ),
        is_ricker=tuple(stock.recruitment in ("ricker", "survival") for stock in stocks),
        estimates_growth=estimates_growth,
        lognormal_lengths=spec.lengths is not None and spec.lengths.distribution == "lognormal",
        initial=InitialOptions(
            fished=any(stock.initial_F for stock in stocks),
            scaled=any(stock.initial_depletion for stock in stocks),
            deviates=any(stock.initial_deviation_sd for stock in stocks),
            rebased=spec.unfished_year is not None,
            shaped=bool(is_shaped),
            level=level if any(level) else (),
        ),
        own=like.own if isinstance(like, AgeModel) else own_functions(inputs),
        reference=reference_of(inputs),
        variation=inputs.variation,
        recruits=structure.recruits,
        added_spawners=_if_any([stock.added_spawners for stock in stocks]),
        initial_regime_weight=_if_any([one.initial_regime and one.initial_regime_weight for one in stocks]),
        patterns=structure.patterns,
        occasions=structure.occasions,
        samples=tuple(RowCompositions.of(one.by, one.likelihood, one.rows, one.grouping) for one in structure.samples),
        measurements=tuple(
            Measurements(one.observed, one.rows, one.family, one.distribution) for one in structure.measurements
        ),
        size_rules=size_rules(inputs, structure.times) if structure.patterns else None,
        index_units=tuple(spec.indices[name].units for name in inputs.series),
        by_survival=tuple(stock.recruitment == "survival" for stock in stocks),
        landed_from=int(frame.last_catch_year + 1 - frame.years[0]) if has_room else None,
    )


def _fbar_ages(inputs: ModelInputs) -> tuple[int, int]:
    """As a slice. By default the youngest third, which are seldom fully selected, and the plus group are left out."""
    ages, given = inputs.frame.ages, inputs.spec.fbar_ages
    return (given[0] - int(ages[0]), given[1] + 1 - int(ages[0])) if given else (len(ages) // 3, len(ages) - 1)


def _usual_years(catch: np.ndarray) -> np.ndarray:
    """By year and stock: the last five years in which the fishery took more than a bycatch."""
    ordinary = catch >= 0.1 * catch.max(axis=0)
    return 1.0 * (ordinary & (ordinary[::-1].cumsum(axis=0)[::-1] <= 5))
