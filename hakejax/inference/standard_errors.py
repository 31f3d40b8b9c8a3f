"""Standard errors of everything that a fit reports, by the delta method."""

from typing import Any, NamedTuple

import numpy as np

from hakejax.inference.optimise.curvature import Curvature
from hakejax.inference.optimise.optimum import Optimum
from hakejax.inputs.tables.records import Floats
from hakejax.models.quantities import completed, evaluate_at, named_quantities, row_of, series_of

_STEP = 1e-7


class StandardErrors(NamedTuple):
    estimates: dict[str, tuple[float, float]]  # the value and its standard error, NaN where that is not defined
    series: dict[str, tuple[tuple[str, ...], Floats, Floats]]  # axes, values and standard errors
    evaluation: Any  # at the optimum


def delta_method(optimum: Optimum, curvature: Curvature) -> StandardErrors:
    size = len(optimum.working)
    inside = np.flatnonzero((np.arange(size) < len(optimum.free)) & ~curvature.on_bound)
    steps = _STEP * np.eye(size)[inside]
    vectors = optimum.space.vector_at(optimum.working + np.concatenate([np.zeros((1, size)), steps, -steps]))
    evaluation = evaluate_at(optimum.model, vectors)

    def standard_error(values: Floats) -> Floats:
        above, below = np.split(values[1:], 2)
        slopes = np.zeros((*values.shape[1:], size))
        slopes[..., inside] = np.moveaxis(above - below, 0, -1) / (2 * _STEP)
        return curvature.standard_deviations(slopes)

    named = named_quantities(optimum.inputs, completed(optimum.inputs, vectors, evaluation), evaluation)
    errors = dict(zip(named, standard_error(np.stack(list(named.values()), axis=1)), strict=True))
    return StandardErrors(
        {name: (float(values[0]), float(errors[name])) for name, values in named.items()},
        {name: (axes, values[0], standard_error(values)) for name, (axes, values) in series_of(evaluation).items()},
        row_of(evaluation, 0),
    )
