"""A checked state-space age model as plain arrays.

The year is the last axis, so that the processor's vector lanes run along it.
"""

from dataclasses import dataclass
from typing import NamedTuple

from hakejax.inputs.model.arrays import Values


class SourceKind(NamedTuple):
    """The structure of one fleet's catches or one index, fixed when the model is compiled."""

    units: str  # "catch_at_age", or the units of an index
    ages: tuple[int, ...]  # positions among the model's ages; (0,) for an index without ages
    plus_group: bool
    correlation: str


class SourceData(NamedTuple):
    """By age and year, but for `timing`. An observation's variance is `known_variance + scale * sigma**2`."""

    log_value: Values
    observed: Values
    listed: Values  # 1 where the table has a cell, even an empty one
    scale: Values
    known_variance: Values
    linked: Values  # 1 where the variance follows the prediction instead
    summing: Values  # what one fish adds to the source's yearly total
    timing: Values


class Schedules(NamedTuple):
    """By age and year; the last two by fleet first."""

    mortality: Values  # the part of M that is given as data
    weight: Values
    fecundity: Values  # weight times maturity
    M_before_spawning: Values
    F_before_spawning: Values
    catch_weight: Values


class Design(NamedTuple):
    """The structure of the population and its fishery, fixed when the model is compiled."""

    ages: int
    plus_group: bool
    recruitment: str
    recruitment_lag: int
    fbar: tuple[int, int]  # a slice of the ages
    fishing_states: tuple[tuple[int, ...], ...]  # by fleet and age: the state's place among the fleet's own, or -1
    fishing_correlation: tuple[str, ...]
    sources: tuple[SourceKind, ...]  # the fleets, then the indices


@dataclass(frozen=True)
class StateSpaceInputs:
    design: Design
    schedules: Schedules
    sources: tuple[SourceData, ...]
    final_year: int  # the last that any table lists
