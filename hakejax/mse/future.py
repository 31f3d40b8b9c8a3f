"""Selectivity periods and tables by year that reach into the projection."""

from collections.abc import Mapping

import numpy as np

from hakejax.inputs.model.read import AgeStructure, ModelInputs, read_model
from hakejax.models.age.model import AgeModel
from hakejax.models.build import build_model


def _given_by_year(structure: AgeStructure) -> list[np.ndarray]:
    """What the model file can set for years to come."""
    biology, fleets = structure.biology, structure.fleets
    tables = [weights.table for weights in (biology.fecundity, fleets.weight, structure.index_weights)]
    given = [biology.mortality, *tables, fleets.curve_map.share, structure.index_views.curve_map.share]
    return [values for values in given if len(values) > 1]


def changing_future(inputs: ModelInputs, model: AgeModel, last_year: int, held: Mapping[str, float]) -> AgeModel | None:
    """The model with its years run on to `last_year`, or None if they would all repeat the last catch year."""
    frame = inputs.frame
    if inputs.structure is None or not _given_by_year(inputs.structure):
        return None
    longer = read_model(frame.project, inputs.variant, horizon=last_year).fixing(held)
    last_catch = frame.last_catch_year - frame.years[0]
    assert longer.structure is not None
    if all((values[last_catch:] == values[last_catch]).all() for values in _given_by_year(longer.structure)):
        return None
    extended = build_model(longer, like=model)
    assert isinstance(extended, AgeModel)
    return extended
