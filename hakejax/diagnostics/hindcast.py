"""Hindcast skill: does each peel predict the next year's indices better than "the same as last time"?"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hakejax.diagnostics.refit import Diagnostic, Refit
from hakejax.inference.optimise.optimum import Optimum
from hakejax.inference.state_method import StateOptimum
from hakejax.inputs.tables.records import Floats
from hakejax.models.build import build_model
from hakejax.models.quantities import evaluate_at


def mase(observed: Floats, predicted: Floats, previous: Floats) -> float:
    """The mean absolute scaled error, on logs. Below 1, the predictions beat the previous observations."""
    naive = np.abs(np.log(observed / previous)).sum()
    return float(np.abs(np.log(observed / predicted)).sum() / naive) if naive > 0 else np.nan


def _predicted(best: Optimum, peel: Optimum) -> Floats:
    """Each index in each year. The catches after the peel are known, unless they are data with error themselves."""
    if peel.inputs.state_space:
        return np.exp(evaluate_at(best.model, peel.vector[None]).comparison.indices.log_expected[0])
    inputs, structure = replace(peel.inputs, catch=best.inputs.catch), peel.inputs.structure
    if structure:
        inputs = replace(inputs, structure=replace(structure, fleets=structure.fleets._replace(catch=inputs.catch)))
    model = build_model(inputs, best.model)
    vector = (peel.with_data(model) if isinstance(peel, StateOptimum) else peel).vector
    log_expected = np.asarray(evaluate_at(model, vector[None]).comparison.indices.log_expected)
    return np.pad(np.exp(log_expected[0]), ((0, 0), (model.indices.first, 0)), constant_values=np.nan)


def hindcast(best: Optimum, peels: Sequence[Refit]) -> Diagnostic:
    inputs, rows = best.inputs, []
    for peel in (peel.optimum for peel in reversed(peels) if peel.converged):
        predicted, after = _predicted(best, peel), peel.inputs.frame.until + 1 - inputs.frame.years[0]
        for number, earlier in enumerate(peel.inputs.observed_indices):
            unseen = after + np.isfinite(inputs.observed_indices[number, -1])  # a survey may be a year ahead
            if state_space := peel.inputs.state_space:  # each source lost its own last years
                listed = state_space.sources[len(inputs.fleets) + number].listed.any(axis=0)
                unseen = int((np.arange(len(listed)) * listed).max()) + 1
            observed, year = inputs.observed_indices[number, unseen], int(inputs.frame.years[unseen])
            if np.isfinite(observed) and np.isfinite(earlier).any():
                previous = earlier[np.isfinite(earlier)][-1]
                rows.append((inputs.series[number], year, observed, predicted[number, unseen], previous))
    if not rows:
        return Diagnostic({"hindcast": {}})
    table = pd.DataFrame(rows, columns=["series", "year", "observed", "predicted", "previous"])
    skill = {
        name: {"mase": mase(*part[["observed", "predicted", "previous"]].to_numpy().T), "predictions": len(part)}
        for name, part in table.groupby("series")
    }
    return Diagnostic({"hindcast": skill}, tables={"hindcast": table})
