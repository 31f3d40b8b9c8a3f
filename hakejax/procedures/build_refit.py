"""The parts of a rule that refits a model: its estimator, its search, and the estimate that it starts from."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
from jaxtyping import Array

from hakejax.errors import InputError
from hakejax.inference.optimise.space import Space, search_space
from hakejax.inputs.model.parameters import Parameters
from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.study.read import Study
from hakejax.models.build import build_model
from hakejax.models.traits import in_blocks
from hakejax.procedures.base import Record
from hakejax.procedures.descent import Minimum
from hakejax.procedures.estimator import Estimator
from hakejax.procedures.limits import Managed
from hakejax.procedures.refit import Estimate, RefitRule, Search
from hakejax.runtime.backend import compiled

_STARTS = 16
LONGEST_LEAD = 40.0  # in -lnL; an observation that fits as it should brings a half


def refit_parts(
    study: Study, inputs: ModelInputs, sources: list[str], guesses: Mapping[str, float], longest_lead: float | None
) -> dict[str, Any]:
    """The fields of a RefitRule, but for its fallback. `guesses` replace the model file's starting values."""
    parameters, indices = inputs.parameters, [inputs.spec.indices[name] for name in inputs.series]
    model, space = build_model(_with_future_variances(inputs, sources, study)), search_space(parameters, pad=False)
    blocks = [name for name, where in parameters.positions().items() if np.any(space.select[where.ravel()])]
    is_size = in_blocks(parameters, "K")
    starts = _starts(parameters, space, [guesses.get(one.name, one.value) for one in parameters.free])
    usable = np.stack([inputs.frame.within(index.years) for index in indices])
    recency = np.array([index.recency for index in indices])
    by_default = [[one.lower == one.default.lower, one.upper == one.default.upper] for one in parameters.free]
    unfitted = Minimum(starts[0], np.array(np.inf), np.eye(len(is_size)), np.array(False))  # type: ignore[arg-type]
    none_seen: Any = starts[0], np.array(np.inf), np.array(-1.0), np.zeros(len(sources))
    size = int(is_size.argmax()) if is_size.any() else None
    return {
        "estimator": Estimator(model, space, np.array(0), tuple(blocks), size),  # type: ignore[arg-type]
        "search": Search(starts, None if longest_lead is None else np.array(longest_lead)),  # type: ignore[arg-type]
        "first_estimate": Estimate(unfitted, *none_seen),
        "usable": _open_ended(usable, sources, study)[:, model.indices.window],
        "recency": recency if recency.any() else None,
        "largest_catch": np.array(study.model.catch.sum(axis=(1, 2)).max()),
        "bounds_follow_catch": 1.0 * np.transpose(by_default) * (is_size & space.log),
        "sources": tuple(sources),
    }


def _starts(parameters: Parameters, space: Space, guesses: list[float]) -> np.ndarray:
    """Across the whole range of resilience, if that is free, and otherwise of the first parameter that is not K."""
    others = np.flatnonzero(~in_blocks(parameters, "K"))
    if not len(others):
        return space.point_at(space.working_of(guesses))[None]
    varied = next(iter(np.flatnonzero(in_blocks(parameters, "r", "h"))), others[0])
    lower, upper = parameters.free[varied].lower, parameters.free[varied].upper
    values = np.repeat([guesses], _STARTS, axis=0).astype(float)
    values[:, varied] = (np.geomspace if lower > 0 else np.linspace)(lower, upper, 2 * _STARTS + 1)[1::2]
    return space.point_at(np.array([space.working_of(row) for row in values]))


def _open_ended(usable: np.ndarray, sources: list[str], study: Study) -> np.ndarray:
    """A series whose `years` take in its source's latest observation goes on taking new ones."""
    for row, source in zip(usable, sources, strict=True):
        latest = np.flatnonzero(study.model.indices.observed[study.model.series.index(source)])[-1]
        row[latest:] |= row[latest]
    return usable


def _with_future_variances(inputs: ModelInputs, sources: list[str], study: Study) -> ModelInputs:
    """A survey yet to be made is taken to report the sampling error that it is simulated with."""
    variance = inputs.indices.known_variance.copy()
    for row, source, observed, cv in zip(variance, sources, inputs.indices.observed, inputs.cv, strict=True):
        if source in study.continuing and not np.isnan(cv).all():
            row[observed == 0] = study.sampling_variance(source)
    return dataclasses.replace(inputs, indices=inputs.indices._replace(known_variance=variance))


def _search(parts: tuple[RefitRule, Any], record: Record, year: Array) -> Estimate:
    rule, old_gear = parts
    observations = Managed(rule, (), (), old_gear).calibrated(record.as_known_in(year, 0.0 * year))
    return rule.search.whole(rule.seeing(observations))


def first_estimate(rule: RefitRule, old_gear: Any, record: Record, year: int, place: str) -> Estimate:
    """From the real data for `year`. For a rule that falls back on its last estimate, from those of the year before."""
    found = compiled(_search)((rule, old_gear), record, np.array(year - (not rule.keeps_tac)))
    if not (rule.keeps_tac or found.best.converged):
        raise InputError(
            f"{place}: its model does not converge on last year's data, so there is no estimate to fall back on. "
            'Fit it alone to see why, or set `fallback = "previous_tac"`.'
        )
    return found
