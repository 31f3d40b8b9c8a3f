"""Fit again and again, with the sample sizes that the last fit suggests, until they settle."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hakejax.inference.optimise.optimum import Optimum, find_optimum
from hakejax.models.kinds import traits_of
from hakejax.models.quantities import evaluate_at, row_of

_SETTLED = 0.01  # the largest change in a sample size at which the rounds stop
_MOST_ROUNDS = 20
_MOST_FACTOR = 1000.0  # samples that the model can follow exactly would otherwise gain weight for ever
_WEIGHTS = ("size_factor", "francis", "mcallister_ianelli")


def _suggested(optimum: Optimum) -> dict[str, float]:
    evaluation = row_of(evaluate_at(optimum.model, optimum.vector[None]), 0)
    return traits_of(optimum.model).size_changes(optimum.inputs, evaluation)


def _unsettled(changes: Mapping[str, float]) -> list[str]:
    return [name for name, change in changes.items() if abs(change - 1) > _SETTLED]


def reweighted(optimum: Optimum) -> Optimum:
    """The fit at settled sample sizes. Its inputs and its model hold those sizes."""
    for _ in range(_MOST_ROUNDS if optimum.inputs.reweights else 0):
        changes, factors = _suggested(optimum), optimum.inputs.size_factors
        moved = {name: factors[name] * change for name, change in changes.items() if np.isfinite(change)}
        moved = {name: float(np.clip(factor, 1 / _MOST_FACTOR, _MOST_FACTOR)) for name, factor in moved.items()}
        if not optimum.minimum.converged or not _unsettled({name: moved[name] / factors[name] for name in moved}):
            break
        optimum = find_optimum(optimum.inputs.with_size_factors(moved), like=optimum, start=optimum.values)
    return optimum


def weighting_cautions(optimum: Optimum, evaluation: Any) -> list[str]:
    if not optimum.inputs.reweights:
        return []
    changes = traits_of(optimum.model).size_changes(optimum.inputs, evaluation)
    cautions = [
        f"The sample sizes of '{name}' did not settle: one more round would multiply them by {changes[name]:.3g}. "
        "Remove its `reweight`, and set its `size_factor` yourself."
        for name in _unsettled(changes)
    ]
    return cautions + [
        f"'{name}' has too few years of samples to be reweighted, and keeps the sizes given."
        for name, change in changes.items()
        if np.isnan(change)
    ]


def weights_in(groups: Mapping[str, xr.Dataset]) -> dict[str, dict[str, float]]:
    """From a result's groups, for each multinomial composition: its factor, and what each method would do to it."""
    weighted = [group.attrs for group in groups.values() if "size_factor" in group.attrs]
    return {attributes["name"]: {key: float(attributes[key]) for key in _WEIGHTS} for attributes in weighted}


def weights_table(weights: Mapping[str, Mapping[str, float]]) -> pd.DataFrame:
    return pd.DataFrame([{"composition": name, **row} for name, row in weights.items()])
