"""What follows from each of a set of drawn vectors: the named quantities, the likelihood and new data."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import jax
import numpy as np

from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.tables.records import Floats
from hakejax.models.base import AssessmentModel, Comparison
from hakejax.models.kinds import traits_of
from hakejax.models.quantities import Evaluation, completed, evaluate_at, named_quantities, series_of
from hakejax.models.traits import Observations, Variables
from hakejax.runtime.backend import compiled

_CHUNK = 256


@dataclass(frozen=True)
class Outcomes:
    """Every array has a row for each draw."""

    vectors: Floats  # with what was integrated out written in
    named: dict[str, Floats]
    series: dict[str, tuple[tuple[str, ...], Floats]]
    comparison: Any  # its expectations are at the drawn values of those, but its `nll` is at their best values


def outcomes_of(
    inputs: ModelInputs, model: AssessmentModel, vectors: Floats, generator: np.random.Generator
) -> Outcomes:
    """Each log that was integrated out is drawn from its conditional distribution, which is normal."""

    def lean(rows: Floats) -> Evaluation:
        whole = evaluate_at(model, rows)
        derived = {name: values for name, values in whole.derived.items() if not name.endswith("_at_age")}
        return replace(whole, derived=derived, residuals=(), detail={})

    chunks = [lean(vectors[first : first + _CHUNK]) for first in range(0, len(vectors), _CHUNK)]
    evaluation = jax.tree.map(lambda *parts: np.concatenate(parts), *chunks)
    traits = traits_of(model)
    precision = np.asarray(traits.integrated_logs(evaluation.comparison)[1])
    closed = precision > 0
    shift = closed * generator.standard_normal(closed.shape) / np.sqrt(np.where(closed, precision, 1.0))
    evaluation = replace(evaluation, comparison=traits.with_shifted_logs(evaluation.comparison, shift))
    vectors = completed(inputs, vectors, evaluation)
    return Outcomes(
        vectors, named_quantities(inputs, vectors, evaluation), series_of(evaluation), evaluation.comparison
    )


def _new_data(
    predicted: Callable[..., Any], model: AssessmentModel, comparisons: Comparison, seed: int, numbers: Any
) -> tuple[Any, ...]:
    def one(comparison: Comparison, number: Any) -> tuple[Any, ...]:
        return predicted(model, comparison, jax.random.fold_in(jax.random.key(seed), number))

    return jax.vmap(one)(comparisons, numbers)


def predictions(
    model: AssessmentModel, seen: Observations, outcomes: Outcomes, seed: int, first_number: int
) -> Variables:
    """A new set of data from each draw."""
    count, chunks = len(outcomes.vectors), []
    for first in range(0, count, _CHUNK):
        rows = np.arange(first, first + _CHUNK)
        comparisons = jax.tree.map(lambda values, rows=rows: values[rows % count], outcomes.comparison)
        chunks.append(compiled(_new_data, (0,))(seen.predicted, model, comparisons, seed, first_number + rows))
    return seen.variables(*(np.concatenate(parts)[:count] for parts in zip(*chunks, strict=True)))
