"""Catches and surveys summed over age, which is how procedures and the common plots see them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from hakejax.inputs.model.arrays import IndexData
from hakejax.inputs.model.state_space.arrays import SourceData
from hakejax.inputs.tables.records import Floats

if TYPE_CHECKING:
    from hakejax.inputs.model.read import ModelInputs


def _totals(sources: Sequence[SourceData]) -> Floats:
    return np.array([(np.exp(one.log_value) * one.observed * one.summing).sum(axis=0) for one in sources])


def catch_in_weight(catches: Sequence[SourceData]) -> Floats:
    """By year, fleet and stock."""
    return _totals(catches).T[..., None]


def indices_summed_over_age(surveys: Sequence[SourceData]) -> IndexData:
    totals = _totals(surveys)
    return IndexData(
        log_value=np.log(np.where(totals > 0, totals, 1.0)),
        observed=1.0 * (totals > 0),
        known_variance=np.zeros(totals.shape),
        precision=np.ones(totals.shape),
        calibrated=np.zeros(totals.shape),
        elapsed=np.zeros(totals.shape),
        weight=np.ones(len(totals)),
    )


def with_data_until(inputs: "ModelInputs", last_years: Sequence[int]) -> "ModelInputs":
    """The same model with each fleet's and index's data cut after a year of its own."""
    assert inputs.state_space is not None
    years, fleets = inputs.frame.years, len(inputs.fleets)
    sources = tuple(
        source._replace(observed=source.observed * (years <= last), listed=source.listed * (years <= last))
        for source, last in zip(inputs.state_space.sources, last_years, strict=True)
    )
    catch = catch_in_weight(sources[:fleets])
    final_year = int(years[np.any([source.listed.any(axis=0) for source in sources], axis=0)][-1])
    return replace(
        inputs,
        frame=replace(inputs.frame, until=int(years[catch.any(axis=(1, 2))][-1])),
        catch=catch,
        indices=indices_summed_over_age(sources[fleets:]),
        state_space=replace(inputs.state_space, sources=sources, final_year=final_year),
    )
