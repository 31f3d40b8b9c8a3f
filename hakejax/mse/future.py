"""Selectivity periods and tables by year that reach into the projection."""

from collections.abc import Mapping

import numpy as np

from hakejax.inputs.model.arrays import PatternMap
from hakejax.inputs.model.read import ModelInputs, read_model
from hakejax.models.age.model import AgeModel
from hakejax.models.build import build_model


def _given_by_year(inputs: ModelInputs) -> list[np.ndarray]:
    """What the model file can set for years to come."""
    structure, variation = inputs.structure, inputs.variation
    assert structure is not None
    biology, fleets = structure.biology, structure.fleets
    tables = [weights.table for weights in (biology.fecundity, fleets.weight, structure.index_weights)]
    maps = (fleets.curve_map, fleets.retained or fleets.curve_map, structure.index_views.curve_map)
    given = [biology.mortality, *tables, *(one.pattern if isinstance(one, PatternMap) else one.share for one in maps)]
    given += [structure.patterns.sizes.period_of_year] if structure.patterns else []
    given += [np.swapaxes(one.design, 0, 1)[1:] for one in variation.changes.values()] if variation else []
    return [values for values in given if len(values) > 1]


def changing_future(inputs: ModelInputs, model: AgeModel, last_year: int, held: Mapping[str, float]) -> AgeModel | None:
    """The model with its years run on to `last_year`, or None if they would all repeat the last catch year."""
    frame = inputs.frame
    if inputs.structure is None or not _given_by_year(inputs):
        return None
    longer = read_model(frame.project, inputs.variant, horizon=last_year).fixing(held)
    last_catch = frame.last_catch_year - frame.years[0]
    if all((values[last_catch:] == values[last_catch]).all() for values in _given_by_year(longer)):
        return None
    extended = build_model(longer, like=model)
    assert isinstance(extended, AgeModel)
    return extended
