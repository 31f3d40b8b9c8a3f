"""Read a state-space age model into checked arrays."""

from typing import Any

import numpy as np

from hakejax.errors import InputError
from hakejax.inputs import limits
from hakejax.inputs.model.defaults import MORTALITY
from hakejax.inputs.model.frame import Frame
from hakejax.inputs.model.parameters import Declarations
from hakejax.inputs.model.sense_of_settings import check_settings
from hakejax.inputs.model.setting import ESTIMATE, Setting
from hakejax.inputs.model.state_space import defaults
from hakejax.inputs.model.state_space.ahead import check_landings
from hakejax.inputs.model.state_space.arrays import Design, Schedules, SourceData, SourceKind, StateSpaceInputs
from hakejax.inputs.model.state_space.file import CatchAtAge, StateSpaceFile, Survey
from hakejax.inputs.model.state_space.first_guess import Guess, first_guess, geometric_mean
from hakejax.inputs.model.state_space.grouping import declare_by_age, declare_by_year, last_two_together
from hakejax.inputs.model.state_space.population import (
    declare_population,
    declare_walk,
    fishing_states,
    read_schedules,
)
from hakejax.inputs.model.state_space.sense import check_sources
from hakejax.inputs.model.state_space.sources import Observed, declare_errors, read_source
from hakejax.inputs.model.state_space.totals import catch_in_weight, indices_summed_over_age
from hakejax.inputs.project import Project
from hakejax.inputs.tables.records import Floats, Integers

_MOST_STATES = 150  # in a year
_TIME_OF_YEAR = {"fishable_biomass": 0.5, "catch": 1.0, "fbar": 1.0}


def read_state_space(
    project: Project, spec: StateSpaceFile, file: str, until: int | None, horizon: int | None
) -> dict[str, Any]:
    """The fields of `ModelInputs`."""
    catches = [read_source(project, spec, file, name, fleet) for name, fleet in spec.fleets.items()]
    surveys = [read_source(project, spec, file, name, index) for name, index in spec.indices.items() if index.use]
    frame, final_year = _frame(project, spec, file, catches, surveys, until, horizon)
    frame.source_series()  # a fault in that table should show before a long fit
    stock, schedules = spec.state_space, read_schedules(frame, spec)
    check_landings(frame, spec)
    states = [fishing_states(frame, catch) for catch in catches]
    catches = [catch.at_ages(own[catch.ages - frame.ages[0]] >= 0) for catch, own in zip(catches, states, strict=True)]
    guess = _guess(frame, spec, schedules, catches, states)
    declare_population(frame, stock, guess, schedules)
    correlations = tuple(declare_walk(frame, catch, number, states[number]) for number, catch in enumerate(catches))
    sources = [
        *(_catch(frame, catch, number, schedules) for number, catch in enumerate(catches)),
        *(_survey(frame, survey, number, schedules, guess) for number, survey in enumerate(surveys, len(catches))),
    ]
    kinds, data = zip(*sources, strict=True)
    design = Design(
        ages=len(frame.ages),
        plus_group=stock.plus_group,
        recruitment=stock.recruitment,
        recruitment_lag=int(frame.ages[0]),
        fbar=_fbar_ages(frame, spec, states),
        fishing_states=tuple(tuple(own.tolist()) for own in states),
        fishing_correlation=correlations,
        sources=kinds,
    )
    indices = indices_summed_over_age(data[len(catches) :])
    parameters = frame.declared.finish()
    check_sources(frame, [*catches, *surveys])
    check_settings(frame, parameters)
    return {
        "frame": frame,
        "parameters": parameters.with_states(_first_states(frame, guess, states)),
        "fleets": list(spec.fleets),
        "catch": catch_in_weight(data[: len(catches)]),
        "series": [survey.name for survey in surveys],
        "indices": indices,
        "cv": np.full(indices.observed.shape, np.nan),
        "timing": np.array([source.timing for source in data[len(catches) :]]),
        "state_space": StateSpaceInputs(design, schedules, data, final_year),
    }


def _frame(
    project: Project,
    spec: StateSpaceFile,
    file: str,
    catches: list[Observed],
    surveys: list[Observed],
    until: int | None,
    horizon: int | None,
) -> tuple[Frame, int]:
    """The frame, and the last year that any table lists."""
    assert spec.ages is not None
    if not surveys:
        raise InputError(f"{file}, indices: the model has no index of abundance. Add an [indices.NAME] table.")
    first = min(int(source.years[0]) for source in (*catches, *surveys))
    final = max(int(source.years[-1]) for source in (*catches, *surveys))
    caught = np.unique(np.concatenate([catch.years[(catch.values > 0).any(axis=0)] for catch in catches]))
    if len(caught) < 3:
        raise InputError(f"{catches[0].file}: a model needs at least three years of catch. Add the earlier years.")
    if final - first >= limits.MAX_YEARS:
        raise InputError(f"{file}: its tables run from {first} to {final}, over {limits.MAX_YEARS} years. Check them.")
    last = int(caught[-1])
    frame = Frame(
        project,
        spec,
        file,
        years=np.arange(first, max(final, last + 1, horizon or last) + 1),
        last_catch_year=last,
        until=last if until is None else until,
        ages=np.arange(spec.ages[0], spec.ages[1] + 1),
        stocks=["stock"],
        sexes=["both"],
        declared=Declarations(file),
    )
    return frame, final if frame.until == last else frame.until


def _guess(
    frame: Frame, spec: StateSpaceFile, schedules: Schedules, catches: list[Observed], states: list[Integers]
) -> Guess:
    numbers = np.zeros((len(catches), len(frame.ages), len(frame.years)))
    for number, catch in enumerate(catches):
        numbers[number, catch.ages - frame.ages[0]] = np.nan_to_num(catch.on_years(frame.years))
    given = spec.state_space.M
    level = (given.value or given.start or MORTALITY.start) if isinstance(given, Setting) else 0.0
    return first_guess(numbers, np.array(states) >= 0, schedules.mortality + level)


def _kind(frame: Frame, source: Observed, units: str, plus_group: bool = False) -> SourceKind:
    ages = tuple((source.ages - frame.ages[0]).tolist()) if source.has_ages else (0,)
    return SourceKind(units, ages, plus_group and ages[-1] < len(frame.ages) - 1, source.spec.correlation)


def _catch(frame: Frame, catch: Observed, number: int, schedules: Schedules) -> tuple[SourceKind, SourceData]:
    assert isinstance(catch.spec, CatchAtAge)
    kind = _kind(frame, catch, "catch_at_age")
    data = declare_errors(frame, catch, number, schedules.catch_weight[number, list(kind.ages)], 0.5)
    if given := catch.spec.multiplier:
        name, key = f"{catch.name}.multiplier", f"{catch.key}.multiplier"
        declare_by_year(frame, name, key, given, catch.ages, f"multiplier.{number}", defaults.FACTOR)
    return kind, data


def _survey(
    frame: Frame, survey: Observed, number: int, schedules: Schedules, guess: Guess
) -> tuple[SourceKind, SourceData]:
    spec, name, key, ages = survey.spec, survey.name, survey.key, survey.ages
    assert isinstance(spec, Survey)
    kind = _kind(frame, survey, spec.units, spec.plus_group)
    for setting in ("q", "power"):
        if not survey.has_ages and isinstance(getattr(spec, setting), dict):
            raise frame.refusal(f"{key}.{setting}", "this index has no ages. Give one value.")
    ratios = survey.on_years(frame.years) / guess.seen_by(spec.units, schedules, np.array(kind.ages))
    q = spec.q or (dict.fromkeys(last_two_together(ages), ESTIMATE) if len(ages) > 1 else ESTIMATE)
    spots = frame.declared.block(f"q.{number}", (len(ages),))
    reach = 1e6 if spec.power is None else 1e30  # a power changes the scale by many orders
    declare_by_age(
        frame,
        f"{name}.q",
        f"{key}.q",
        q,
        ages,
        spots,
        lambda marks: defaults.catchability(geometric_mean(ratios[marks]), reach),
    )
    if spec.power is not None:
        spots = frame.declared.block(f"power.{number}", (len(ages),), 1.0)
        declare_by_age(frame, f"{name}.power", f"{key}.power", spec.power, ages, spots, defaults.POWER, False)
    weight = schedules.weight[list(kind.ages)]
    summing = weight if len(ages) > 1 and weight.all() else np.ones_like(weight)
    before_spawning = max(schedules.F_before_spawning.max(), schedules.M_before_spawning.max())
    timing = _TIME_OF_YEAR.get(spec.units, before_spawning) if spec.timing is None else spec.timing
    return kind, declare_errors(frame, survey, number, summing, timing)


def _fbar_ages(frame: Frame, spec: StateSpaceFile, states: list[Integers]) -> tuple[int, int]:
    """By default, every age that is fished."""
    fished = frame.ages[(np.array(states) >= 0).any(axis=0)]
    first, last = spec.fbar_ages or (fished[0], fished[-1])
    frame.check_ages([first, last], "fbar_ages")
    if not ((fished >= first) & (fished <= last)).any():
        raise frame.refusal("fbar_ages", f"no fleet fishes ages {first}-{last}. Choose ages that are fished.")
    return int(first - frame.ages[0]), int(last + 1 - frame.ages[0])


def _first_states(frame: Frame, guess: Guess, states: list[Integers]) -> Floats:
    """Each year has log numbers at age, and then each fleet's log F."""
    fishing = [
        geometric_mean(guess.fishing[fleet, own == state])
        for fleet, own in enumerate(states)
        for state in range(own.max() + 1)
    ]
    starts: Floats = np.log(np.column_stack([guess.numbers.T, np.tile(fishing, (len(frame.years), 1))]))
    if starts.shape[1] > _MOST_STATES:
        cause = f"each year has {starts.shape[1]} numbers and Fs, and the limit is {_MOST_STATES}. Share more Fs."
        raise frame.refusal("fleets", cause)
    return starts
