"""Read the biology, and declare the parameters of recruitment, survival and the walks in F."""

from typing import Any

import numpy as np

from hakejax.inputs.model.defaults import MORTALITY
from hakejax.inputs.model.frame import Frame
from hakejax.inputs.model.setting import Setting
from hakejax.inputs.model.state_space import defaults
from hakejax.inputs.model.state_space.arrays import Schedules
from hakejax.inputs.model.state_space.file import CatchAtAge, Population, StateSpaceFile
from hakejax.inputs.model.state_space.first_guess import Guess, geometric_mean
from hakejax.inputs.model.state_space.grouping import chosen, declare_by_age, label, last_two_together
from hakejax.inputs.model.state_space.sources import Observed
from hakejax.inputs.model.value_file import ByAge
from hakejax.inputs.tables.records import Floats, Integers


def read_schedules(frame: Frame, spec: StateSpaceFile) -> Schedules:
    stock = spec.state_space

    def by_age(given: Any, key: str, most: float = np.inf) -> Floats:
        values = frame.by_age(given, key) if isinstance(given, ByAge) else np.array(given, float)
        if values.max() > most:
            raise frame.refusal(key, f"it reaches {values.max():g}, but is a proportion. Give values from 0 to 1.")
        return np.broadcast_to(values, (len(frame.years), len(frame.ages))).T.copy()

    weight = by_age(stock.weight, "state_space.weight")
    fecundity = weight * by_age(stock.maturity, "state_space.maturity", 1.0)
    for year in frame.years[~fecundity.any(axis=0)]:
        raise frame.refusal("state_space.maturity", f"no mature fish has any weight in {year}. Check both tables.")
    mortality = by_age(0.0 if isinstance(stock.M, Setting) else stock.M, "state_space.M")
    if isinstance(stock.M, Setting):
        frame.declared.add("M", stock.M, frame.declared.block("M", ()), MORTALITY, "state_space.M")
    elif not mortality[-1].all():
        raise frame.refusal("state_space.M", "it is 0 at the oldest age, whose fish would never die. Raise it.")
    fleets = {f"fleets.{name}": fleet for name, fleet in spec.fleets.items()}
    return Schedules(
        mortality,
        weight,
        fecundity,
        by_age(stock.M_before_spawning, "state_space.M_before_spawning", 1.0),
        np.stack([by_age(fleet.F_before_spawning, f"{key}.F_before_spawning", 1.0) for key, fleet in fleets.items()]),
        np.stack([by_age(fleet.catch_weight or stock.weight, f"{key}.catch_weight") for key, fleet in fleets.items()]),
    )


def fishing_states(frame: Frame, catch: Observed) -> Integers:
    """For each age, which of the fleet's states is its F; or -1 if the fleet does not fish it."""
    assert isinstance(catch.spec, CatchAtAge)
    caught = catch.ages[(catch.values > 0).any(axis=1)]
    states = np.full(len(frame.ages), -1)
    for state, group in enumerate(catch.spec.F or last_two_together(caught)):
        marks = chosen(frame, group, frame.ages, f"{catch.key}.F")
        if not np.isin(frame.ages[marks], caught).any():
            cause = f"there is no catch at age {group}, so nothing sets its F. Join it to another group, or drop it."
            raise frame.refusal(f"{catch.key}.F", cause)
        states[marks] = state
    if len(unfished := np.setdiff1d(caught, frame.ages[states >= 0])):
        frame.notes.append(f"{catch.file}: age {label(unfished)} has no F, so its catches are not used.")
    return states


def declare_walk(frame: Frame, catch: Observed, number: int, states: Integers) -> str:
    """Returns the kind of correlation."""
    fleet, name, key, count = catch.spec, catch.name, catch.key, int(states.max()) + 1
    assert isinstance(fleet, CatchAtAge)
    spots, fished = frame.declared.block(f"F_sd.{number}", (count,)), states >= 0
    ages, positions = frame.ages[fished], spots[states[fished]]
    for group in fleet.F_sd if isinstance(fleet.F_sd, dict) else ():
        marks = chosen(frame, group, ages, f"{key}.F_sd")
        if np.isin(positions[~marks], positions[marks]).any():
            raise frame.refusal(f"{key}.F_sd", f"'{group}' parts ages that share one F. Keep those in one group.")
    declare_by_age(frame, f"{name}.F_sd", f"{key}.F_sd", fleet.F_sd, ages, positions, defaults.FISHING_SD)
    correlation = fleet.F_correlation if count > 1 else "none"
    if correlation != "none":
        default = defaults.equal_correlation(count) if correlation == "equal" else defaults.correlation(0.5)
        spot = frame.declared.block(f"F_rho.{number}", ())
        frame.declared.add(f"{name}.F_rho", fleet.F_rho, spot, default, f"{key}.F_rho")
    return correlation


def declare_population(frame: Frame, stock: Population, guess: Guess, schedules: Schedules) -> None:
    declared = frame.declared
    spots = declared.block("N_sd", (len(frame.ages),))
    declared.add("sigma_r", stock.sigma_r, spots[0], defaults.RECRUITMENT_SD, "state_space.sigma_r")
    key = "state_space.survival_sd"
    declare_by_age(frame, "survival_sd", key, stock.survival_sd, frame.ages[1:], spots[1:], defaults.SURVIVAL_SD)
    recruits, ssb = geometric_mean(guess.numbers[0]), geometric_mean((guess.numbers * schedules.fecundity).sum(axis=0))
    if stock.recruitment == "constant":
        _declare_periods(frame, stock, recruits)
        return
    starts = {
        "random_walk": {},
        "autocorrelated": {"level": defaults.around(recruits), "rho": defaults.correlation(0.3)},
        "beverton_holt": {"alpha": defaults.around(2 * recruits / ssb), "beta": defaults.around(1 / ssb)},
        "ricker": {"alpha": defaults.around(np.exp(0.5) * recruits / ssb), "beta": defaults.around(0.5 / ssb)},
        "hockey_stick": {"level": defaults.around(recruits), "breakpoint": defaults.around(ssb, sd=1.5)},
    }[stock.recruitment]
    for name, default in starts.items():
        declared.add(name, getattr(stock, name), declared.block(name, ()), default, f"state_space.{name}")


def _declare_periods(frame: Frame, stock: Population, recruits: float) -> None:
    """A break year ends its period."""
    breaks, years = sorted(set(stock.breaks)), frame.years
    if breaks and not (years[0] < breaks[0] and breaks[-1] < years[-1]):
        cause = f"a period would have no recruitment. Choose years from {years[1]} to {years[-2]}."
        raise frame.refusal("state_space.breaks", cause)
    spots, period = frame.declared.block("level", (len(years),)), np.searchsorted(breaks, years)
    for number in range(len(breaks) + 1):
        name = f"level.{years[period == number][0]}" if breaks else "level"
        frame.declared.add(name, stock.level, spots[period == number], defaults.around(recruits), "state_space.level")
