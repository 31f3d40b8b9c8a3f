"""Catches and surveys summed over age, as procedures and the common plots see them; and models with less data."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from hakejax.errors import InputError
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


def _last_listed(inputs: "ModelInputs") -> list[int]:
    assert inputs.state_space is not None
    return [int(inputs.frame.years[source.listed.any(axis=0)][-1]) for source in inputs.state_space.sources]


def without_last_years(inputs: "ModelInputs", years: int) -> "ModelInputs":
    """Without the last years of each fleet's and each index's own table, as SAM makes a peel."""
    last_years = [last - years for last in _last_listed(inputs)]
    if (inputs.catch.any(axis=(1, 2)) & (inputs.frame.years <= max(last_years[: len(inputs.fleets)]))).sum() < 3:
        raise InputError("a model needs at least 3 years of catch.")
    return _with_data_until(inputs, last_years)


def without_index(inputs: "ModelInputs", name: str) -> "ModelInputs":
    """It keeps its place and its parameters, so that the model needs no new compilation."""
    number = inputs.series.index(name)
    if inputs.state_space is None:
        kept = np.arange(len(inputs.series)) != number
        return replace(inputs, indices=inputs.indices._replace(observed=inputs.indices.observed * kept[:, None]))
    last_years = _last_listed(inputs)
    last_years[len(inputs.fleets) + number] = int(inputs.frame.years[0]) - 1
    return _with_data_until(inputs, last_years)


def _with_data_until(inputs: "ModelInputs", last_years: Sequence[int]) -> "ModelInputs":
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
