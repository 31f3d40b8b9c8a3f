"""Read an ASAP 3 data file, in the order in which the program reads it."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hakejax.errors import InputError
from hakejax.importers.tokens import Tokens, files_in, shown
from hakejax.inputs.limits import MAX_AGES, MAX_FLEETS, MAX_SERIES, MAX_YEARS
from hakejax.inputs.tables.records import Floats, Integers

_TEST_VALUE = -23456


class Guess(NamedTuple):
    """A parameter: fixed at `held` unless its phase is positive, and drawn toward `value` if `emphasis` is."""

    value: float
    phase: float
    emphasis: float
    cv: float
    held: float

    @property
    def is_estimated(self) -> bool:
        return self.phase > 0

    @property
    def is_penalised(self) -> bool:
        return self.is_estimated and self.emphasis > 0 and self.value > 0

    @property
    def is_constrained(self) -> bool:
        return self.is_penalised or not self.is_estimated


class Shape(NamedTuple):
    """A selectivity curve. It has a guess for each age, two for a logistic and four for a double logistic."""

    option: int
    guesses: list[Guess]


@dataclass(frozen=True)
class AsapFleet:
    name: str
    blocks: list[int]
    ages: tuple[int, int]
    landings: Floats  # by year: each age, then the total mass
    discards: Floats
    weight: Floats
    discard_weight: Floats
    sample_size: Floats
    releases: bool
    cv: Floats  # of the landings, by year
    emphasis: float
    first_f: Guess
    f_steps: Guess
    is_directed: bool


@dataclass(frozen=True)
class AsapIndex:
    name: str
    in_biomass: bool
    ages_in_biomass: bool
    weight: Floats
    month: float
    fleet: int  # whose selectivity it has, from 1; below that it has its own
    shape: Shape
    ages: tuple[int, int]
    fits_ages: bool
    used: bool
    rows: Floats  # year, value, CV, each age, sample size
    emphasis: float
    q: Guess
    q_steps: Guess


@dataclass(frozen=True)
class AsapFile:
    years: Integers
    mortality: Floats
    maturity: Floats
    spawning_time: float
    counts_spawners: bool  # the maturity table is fecundity, with no weight
    spawning_weight: Floats
    weight: Floats
    blocks: list[Shape]
    fleets: list[AsapFleet]
    indices: list[AsapIndex]
    recruitment_cv: Floats
    recruitment_emphasis: float
    steepness: Guess
    unfished_size: Guess
    size_is_recruits: bool  # or else spawning biomass
    first_numbers: list[Guess]
    first_numbers_follow_decline: bool  # their penalty is about an equilibrium, and not about their guesses
    largest_f: float
    estimates_recruits: bool
    has_constants: bool
    ignores_guesses: bool


def _names(text: str, heading: str, count: int, fallback: str) -> list[str]:
    """The names that follow the data, as `#$name` or bare. They are labels only, so a short list is made up."""
    _, *after = re.split(rf"(?im)^#[ \t]*{heading} names.*$", text, maxsplit=1)
    names = []
    for line in after[0].split("\n") if after else ():
        if line.startswith("#") and not line.startswith("#$"):
            break
        names += [line.removeprefix("#$").strip()] * bool(line.strip())
    return names if len(names) == count else [f"{fallback}_{number + 1}" for number in range(count)]


def _shape_rows(file: Tokens, count: int, ages: int) -> list[Floats]:
    return [file.matrix(ages + 6, 4, "a block of selectivity parameters") for _ in range(count)]


def _shape(option: int, rows: Floats, ignores_guesses: bool) -> Shape:
    ages = len(rows) - 6
    used = {1: slice(ages), 2: slice(ages, ages + 2), 3: slice(ages + 2, None)}.get(option, slice(0))
    middle = 0.5 if option == 1 else ages / 2
    return Shape(option, [Guess._make([*row, middle if ignores_guesses else row[0]]) for row in rows[used].tolist()])


def _age_ranges(file: Tokens, count: int, ages: int, whose: str) -> list[tuple[int, int]]:
    firsts = file.wholes(count, f"the first age of {whose}", 1, ages)
    return [(first, file.whole(f"the last age of {whose}", first, ages)) for first in firsts]


def _check_index(file: Tokens, index: AsapIndex, years: Integers, ages: int) -> AsapIndex:
    """ASAP reads past the settings of an index that it does not use, whatever they are."""
    first, last = index.ages
    if not index.used:
        return replace(index, ages=index.ages if 1 <= first <= last <= ages else (1, ages))
    place = f"{file.path}, index '{shown(index.name)}'"
    if not 1 <= first <= last <= ages:
        raise InputError(f"{place}: its ages are {first} to {last}. Give a range from 1 to {ages}.")
    if index.fleet <= 0 and not index.shape.guesses:
        raise InputError(f"{place}: its selectivity option is {index.shape.option}. Write 1, 2 or 3.")
    if (index.rows[:, 0] != years)[index.rows[:, 1] > 0].any():
        raise InputError(f"{place}: its rows are not in the order {years[0]}-{years[-1]}. Give a row a year.")
    return index


def _check_end(file: Tokens, last_year: int) -> None:
    ahead = file.whole("the projection's last year", most=last_year + MAX_YEARS) - last_year
    file.numbers(5 * max(ahead, 0) + 9, "the settings for projections and MCMC")
    if file.number("the test value") != _TEST_VALUE:
        raise file.error(
            f"the test value {_TEST_VALUE} should be here, so a value is missing or extra somewhere above. "
            "Check that ASAP 3 itself reads the file."
        )


def find_data_file(source: Path) -> Path:
    if not source.is_dir():
        return source
    files = [path for path in files_in(source) if path.suffix.lower() == ".dat"]
    if len(files) != 1:
        names = ", ".join(path.name for path in files[:10]) or "none"
        raise InputError(f"{source}: the folder should hold one .dat file, but has {names}. Name the file itself.")
    return files[0]


def read_asap(path: Path) -> AsapFile:
    file = Tokens(path)
    if version := re.match(r"\s*#\s*ASAP VERSION ([124-9])", file.text, re.IGNORECASE):
        raise InputError(f"{path}, line 1: this is a file of ASAP {version[1]}. Save it from ASAP 3.")
    count = file.whole("the number of years", 1, MAX_YEARS)
    years = file.whole("the first year", 0, 9999 - count) + np.arange(count)
    ages, fleets = file.whole("the number of ages", 2, MAX_AGES - 1), file.whole("the number of fleets", 1, MAX_FLEETS)
    blocks = file.whole("the number of selectivity blocks", 1, MAX_SERIES)
    indices = file.whole("the number of indices", 0, MAX_SERIES)

    mortality = file.matrix(count, ages, "natural mortality", 0)
    counts_spawners = file.whole("the fecundity option") == 1
    spawning_time = file.number("the fraction of the year before spawning", 0, 1)
    maturity = file.matrix(count, ages, "maturity", 0, 1e29 if counts_spawners else 1)
    matrices = file.whole("the number of weight matrices", 1, MAX_SERIES)
    weights = [file.matrix(count, ages, "a weight at age", 0) for _ in range(matrices)]
    pointed = [weights[pointer - 1] for pointer in file.wholes(2 * fleets + 4, "a weight pointer", 1, matrices)]

    assigned = [file.wholes(count, "a year's selectivity block", 1, blocks) for _ in range(fleets)]
    block_options, shapes = file.wholes(blocks, "a selectivity option", 1, 3), _shape_rows(file, blocks, ages)
    fleet_ages = _age_ranges(file, fleets, ages, "a fleet")
    has_constants = file.numbers(4 + fleets, "the settings for reporting F, and release mortality")[3] == 1
    landings = [file.matrix(count, ages + 1, "the catch") for _ in range(fleets)]
    discards = [file.matrix(count, ages + 1, "the discards") for _ in range(fleets)]
    released = [file.matrix(count, ages, "the proportion released") for _ in range(fleets)]

    units, age_units = (file.wholes(indices, "an index's units") for _ in range(2))
    pointers = file.wholes(indices, "an index's weight pointer", 1, matrices)
    months = file.numbers(indices, "an index's month")
    links = file.wholes(indices, "an index's fleet", most=fleets)
    options = file.wholes(indices, "an index's selectivity option")
    first_ages, last_ages = (file.wholes(indices, "an index's first or last age") for _ in range(2))
    fits_ages, used = (file.wholes(indices, "a switch for an index") for _ in range(2))
    index_shapes = _shape_rows(file, indices, ages)
    rows = [file.matrix(count, ages + 4, "an index's data") for _ in range(indices)]

    first_f, f_steps, recruits, first_numbers, q_phase, q_steps, size_phase, h_phase = file.wholes(8, "a phase")
    recruitment_cv = file.numbers(count, "the CV of recruitment")
    index_emphasis = file.numbers(indices, "an index's lambda", 0)
    catch_emphasis, _ = (file.numbers(fleets, "a lambda of the catch", 0) for _ in range(2))
    catch_cv, _ = file.numbers(2 * count * fleets, "the CVs of the catch").reshape(2, count, fleets)
    sizes = file.matrix(count, fleets, "the catch's sample sizes")
    file.matrix(count, fleets, "the discards' sample sizes")
    on_f, f_cv, on_steps, steps_cv = (file.numbers(fleets, "a lambda or CV of F") for _ in range(4))
    on_numbers, numbers_cv = file.numbers(2, "a lambda or CV of numbers")
    on_recruits = file.number("the lambda of recruitment", 0)
    on_q, q_cv, on_drift, drift_cv = (file.numbers(indices, "a lambda or CV of catchability") for _ in range(4))
    on_h, h_cv, on_size, size_cv = file.numbers(4, "a lambda or CV of the recruitment curve")
    follow_decline = file.number("the flag for the first year's numbers") == 1
    numbers, f = file.numbers(ages, "a guess of numbers"), file.numbers(fleets, "a guess of F")
    q = file.numbers(indices, "a guess of catchability")
    size_is_recruits, size = file.number("the flag for the unfished stock") == 1, file.number("the unfished stock")
    h, largest_f = file.number("steepness", 0.2, 1), file.number("the largest F")
    ignores = file.number("the flag for ignoring the guesses") != 0
    _, *directed = file.numbers(1 + fleets, "the projection's settings")
    _check_end(file, int(years[-1]))

    def guess(value: float, phase: float, emphasis: float, cv: float, middle: float = 0.0) -> Guess:
        """AD Model Builder leaves a parameter that is given no value in the middle of its bounds."""
        return Guess(float(value), phase, emphasis, cv, middle if ignores else float(value))

    all_indices = [
        AsapIndex(
            name,
            units[n] == 1,
            age_units[n] == 1,
            weights[pointers[n] - 1],
            months[n],
            links[n],
            _shape(options[n], index_shapes[n], ignores),
            (first_ages[n], last_ages[n]),
            fits_ages[n] == 1,
            used[n] == 1,
            rows[n],
            index_emphasis[n],
            guess(q[n], q_phase, on_q[n], q_cv[n], np.exp(-12.5)),
            guess(1, q_steps, on_drift[n], drift_cv[n]),
        )
        for n, name in enumerate(_names(file.text, "survey", indices, "survey"))
    ]
    return AsapFile(
        years,
        mortality,
        maturity,
        spawning_time,
        counts_spawners,
        spawning_weight=pointed[-2],
        weight=pointed[-1],
        blocks=[_shape(option, block, ignores) for option, block in zip(block_options, shapes, strict=True)],
        fleets=[
            AsapFleet(
                name,
                assigned[n],
                fleet_ages[n],
                landings[n],
                discards[n],
                pointed[2 * n],
                pointed[2 * n + 1],
                sizes[:, n],
                bool(released[n].any()),
                cv=catch_cv[:, n],
                emphasis=catch_emphasis[n],
                first_f=guess(f[n], first_f, on_f[n], f_cv[n], np.exp(-6.5)),
                f_steps=guess(1, f_steps, on_steps[n], steps_cv[n]),
                is_directed=directed[n] == 1,
            )
            for n, name in enumerate(_names(file.text, "fleet", fleets, "fleet"))
        ],
        indices=[_check_index(file, index, years, ages) for index in all_indices],
        recruitment_cv=recruitment_cv,
        recruitment_emphasis=on_recruits,
        steepness=guess(h, h_phase, on_h, h_cv, 0.600005),
        unfished_size=guess(size, size_phase, on_size, size_cv),
        size_is_recruits=size_is_recruits,
        first_numbers=[guess(value, first_numbers, on_numbers, numbers_cv) for value in numbers],
        first_numbers_follow_decline=follow_decline,
        largest_f=largest_f,
        estimates_recruits=recruits > 0,
        has_constants=has_constants,
        ignores_guesses=ignores,
    )
