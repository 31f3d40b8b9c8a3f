"""The observations' sigmas and the indices' q: how well each is known, and whether a sigma has fallen to nothing."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from hakejax.inputs.model.parameters import Parameter
from hakejax.inputs.model.read import ModelInputs
from hakejax.models.base import AssessmentModel

_VANISHED = 0.006  # just above an estimated sigma's default lower bound; no real series is so precise


class _Spread(NamedTuple):
    position: int  # of its sigma, in the model's vector
    points: float  # the observations that it describes
    weight: float
    widest: float  # the largest standard deviation of any of them
    key: str


def _spreads(inputs: ModelInputs, model: AssessmentModel, comparison: Any) -> Iterator[_Spread]:
    cut, data = inputs.parameters.positions(), model.indices.data
    observed, weights = np.asarray(data.observed), np.asarray(data.weight)
    variance = comparison.indices.variance * np.asarray(data.precision) * observed
    for number, name in enumerate(inputs.series):
        widest = np.sqrt(variance[number].max())
        yield _Spread(cut["sigma"][number], observed[number].sum(), weights[number], widest, f"indices.{name}")
    for number, group in enumerate(inputs.structure.groups if inputs.structure else ()):
        if group.kind.likelihood.endswith("multinomial"):
            continue
        cells = group.samples.used.sum(axis=-1)
        counts = (np.maximum(cells - 1, 0) if group.kind.likelihood == "logistic_normal" else cells).sum(axis=0)
        for source, name in enumerate(group.names):
            position, sigma = cut[f"spread.{number}"][source], comparison.compositions[number].spread[source]
            yield _Spread(position, counts[source], group.samples.weight[source], sigma, f"compositions.{name}")


def _by_position(inputs: ModelInputs, *roles: str) -> dict[int, Parameter]:
    chosen = (parameter for parameter in inputs.parameters.table.values() if parameter.role in roles)
    return {position: parameter for parameter in chosen for position in parameter.positions}


def closed_form_cvs(inputs: ModelInputs, model: AssessmentModel, comparison: Any) -> dict[str, float]:
    """Given every other parameter. A sigma from n observations has a CV of 1 / sqrt(2 n)."""
    closed, of_q = _by_position(inputs, "closed_form"), inputs.parameters.positions()["q"]
    precisions = dict(zip(of_q, comparison.indices.log_q_precision, strict=True))
    precisions |= {one.position: 2 * one.points * one.weight for one in _spreads(inputs, model, comparison)}
    return {
        closed[position].name: float(precision) ** -0.5 if precision > 0 else np.nan
        for position, precision in precisions.items()
        if position in closed
    }


def vanished_sigmas(inputs: ModelInputs, model: AssessmentModel, comparison: Any, role: str) -> list[str]:
    """The sigmas with this role that have fallen to nothing, because the model can pass through all of their points."""
    fitted, free, messages = _by_position(inputs, role), inputs.parameters.free, []
    deviations = sum(parameter.role == "deviation" for parameter in free)
    for one in _spreads(inputs, model, comparison):
        if one.position in fitted and one.weight > 0 and 0 < one.points <= len(free) + 1 and one.widest < _VANISHED:
            flexible = f"{deviations} deviations" if deviations else f"{len(free)} free parameters"
            messages.append(
                f"{fitted[one.position].name} has fallen to {one.widest:.1g}, because the model's {flexible} can "
                f"follow all {one.points:.0f} of its observations. Those then decide the whole fit, and its CVs are "
                f"far too small. Under [{one.key}], fix `sigma` at a plausible value such as 0.2."
            )
    return messages
