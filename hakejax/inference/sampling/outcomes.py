"""What follows from each of a set of drawn vectors: q, the named quantities, the likelihood and new data."""

from dataclasses import dataclass, replace
from typing import Any

import jax
import numpy as np

from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.tables.records import Floats
from hakejax.models.base import AssessmentModel, Comparison
from hakejax.models.quantities import Evaluation, completed, evaluate_at, named_quantities, series_of
from hakejax.runtime.backend import compiled

_CHUNK = 256


@dataclass(frozen=True)
class Outcomes:
    """Every array has a row for each draw."""

    vectors: Floats  # with q written in
    named: dict[str, Floats]
    series: dict[str, tuple[tuple[str, ...], Floats]]
    comparison: Any  # its expected indices are at the drawn q, but its indices' `nll` is at the best q


def outcomes_of(
    inputs: ModelInputs, model: AssessmentModel, vectors: Floats, generator: np.random.Generator
) -> Outcomes:
    """Each closed-form log q is drawn from its conditional distribution, which is normal."""

    def lean(rows: Floats) -> Evaluation:
        return replace(evaluate_at(model, rows), residuals=(), detail={})

    chunks = [lean(vectors[first : first + _CHUNK]) for first in range(0, len(vectors), _CHUNK)]
    evaluation = jax.tree.map(lambda *parts: np.concatenate(parts), *chunks)
    fit = evaluation.comparison.indices
    closed = np.asarray(model.indices.closed_q) & (fit.log_q_precision > 0)
    shift = closed * generator.standard_normal(closed.shape) / np.sqrt(np.where(closed, fit.log_q_precision, 1.0))
    fit = replace(
        fit,
        log_q=fit.log_q + shift,
        log_catchability=fit.log_catchability + shift[..., None],
        log_expected=fit.log_expected + shift[..., None],
    )
    evaluation = replace(evaluation, comparison=replace(evaluation.comparison, indices=fit))
    vectors = completed(inputs, vectors, evaluation)
    return Outcomes(
        vectors, named_quantities(inputs, vectors, evaluation), series_of(evaluation), evaluation.comparison
    )


def index_log_likelihood(model: AssessmentModel, outcomes: Outcomes) -> Floats:
    """The density of each log index at the drawn q, times its series' weight; by draw, series and year."""
    data, fit = jax.device_get(model.indices.data), outcomes.comparison.indices
    density = -(np.log(2 * np.pi * fit.variance) + (data.log_value - fit.log_expected) ** 2 / fit.variance) / 2
    return data.weight[:, None] * data.observed * density


def _new_data(model: AssessmentModel, comparisons: Comparison, seed: int, numbers: Any) -> tuple[Any, ...]:
    def one(comparison: Comparison, number: Any) -> tuple[Any, ...]:
        drawn = model.resample(comparison, jax.random.fold_in(jax.random.key(seed), number))
        return drawn.indices.data.log_value, *(group.samples.proportions for group in drawn.compositions)

    return jax.vmap(one)(comparisons, numbers)


def predictions(model: AssessmentModel, outcomes: Outcomes, seed: int, first_number: int) -> list[Floats]:
    """A new set of data from each draw: the log indices, then each group of compositions."""
    count, chunks = len(outcomes.vectors), []
    for first in range(0, count, _CHUNK):
        rows = np.arange(first, first + _CHUNK)
        comparisons = jax.tree.map(lambda values, rows=rows: values[rows % count], outcomes.comparison)
        chunks.append(compiled(_new_data)(model, comparisons, seed, first_number + rows))
    return [np.concatenate(parts)[:count] for parts in zip(*chunks, strict=True)]
