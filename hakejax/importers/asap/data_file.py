"""Read an ASAP 3 data file, in the order in which the program reads it."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hakejax.errors import InputError
from hakejax.importers.tokens import Tokens, files_in
from hakejax.inputs.limits import MAX_AGES, MAX_FLEETS, MAX_SERIES, MAX_YEARS
from hakejax.inputs.tables.records import Floats, Integers

_TEST_VALUE = -23456


class Guess(NamedTuple):
    """A parameter: fixed at `value` unless its phase is positive, and drawn toward it if `emphasis` is."""

    value: float
    phase: float
    emphasis: float
    cv: float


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
    estimates_recruits: bool
    q_drifts: bool
    constrained: list[str]  # what else the file fixes or penalises


def _names(text: str, heading: str, count: int, fallback: str) -> list[str]:
    """The names that follow the data, as `#$name` or bare. They are labels only, so a short list is made up."""
    _, *after = re.split(rf"(?im)^#[ \t]*{heading} names.*$", text, maxsplit=1)
    names = []
    for line in after[0].split("\n") if after else ():
        if line.startswith("#") and not line.startswith("#$"):
            break
        names += [line.removeprefix("#$").strip()] * bool(line.strip())
    return names if len(names) == count else [f"{fallback}_{number + 1}" for number in range(count)]


def _shapes(file: Tokens, options: list[int], ages: int) -> list[Shape]:
    blocks = [file.matrix(ages + 6, 4, "a block of selectivity parameters") for _ in options]
    used = {1: slice(ages), 2: slice(ages, ages + 2), 3: slice(ages + 2, None)}
    return [
        Shape(option, [Guess(*row) for row in block[used.get(option, slice(0))].tolist()])
        for option, block in zip(options, blocks, strict=True)
    ]


def _age_ranges(file: Tokens, count: int, ages: int, whose: str) -> list[tuple[int, int]]:
    firsts = file.wholes(count, f"the first age of {whose}", 1, ages)
    return [(first, file.whole(f"the last age of {whose}", first, ages)) for first in firsts]


def _check_end(file: Tokens, fleets: int, last_year: int) -> None:
    file.numbers(3 + fleets, "the largest F and the projection's settings")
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
    counts_spawners = file.whole("the fecundity option", 0, 1) == 1
    spawning_time = file.number("the fraction of the year before spawning", 0, 1)
    maturity = file.matrix(count, ages, "maturity", 0, 1e29 if counts_spawners else 1)
    matrices = file.whole("the number of weight matrices", 1, MAX_SERIES)
    weights = [file.matrix(count, ages, "a weight at age", 0) for _ in range(matrices)]
    pointed = [weights[pointer - 1] for pointer in file.wholes(2 * fleets + 4, "a weight pointer", 1, matrices)]

    assigned = [file.wholes(count, "a year's selectivity block", 1, blocks) for _ in range(fleets)]
    shapes = _shapes(file, file.wholes(blocks, "a selectivity option", 1, 3), ages)
    fleet_ages = _age_ranges(file, fleets, ages, "a fleet")
    file.numbers(4 + fleets, "the settings for reporting F, and release mortality")
    landings = [file.matrix(count, ages + 1, "the catch") for _ in range(fleets)]
    discards = [file.matrix(count, ages + 1, "the discards") for _ in range(fleets)]
    released = [file.matrix(count, ages, "the proportion released") for _ in range(fleets)]

    units, age_units = (file.wholes(indices, "an index's units", 0, 2) for _ in range(2))
    pointers = file.wholes(indices, "an index's weight pointer", 1, matrices)
    months = file.numbers(indices, "an index's month", -1, 13)
    links = file.wholes(indices, "an index's fleet", -1, fleets)
    options = file.wholes(indices, "an index's selectivity option", 1, 3)
    index_ages = _age_ranges(file, indices, ages, "an index")
    fits_ages, used = (file.wholes(indices, "a switch for an index") for _ in range(2))
    index_shapes = _shapes(file, options, ages)
    rows = [_index_rows(file, years, ages) for _ in range(indices)]

    first_f, f_steps, recruits, first_numbers, q_phase, q_steps, scale, steepness_phase = file.wholes(8, "a phase")
    recruitment_cv = file.numbers(count, "the CV of recruitment")
    index_emphasis = file.numbers(indices, "an index's lambda", 0)
    file.numbers(2 * fleets + 2 * count * fleets, "the lambdas and CVs of the catch")
    sizes = file.matrix(count, fleets, "the catch's sample sizes")
    file.matrix(count, fleets, "the discards' sample sizes")
    on_first_f, _, on_f_steps, _ = (file.numbers(fleets, "a lambda or CV of F") for _ in range(4))
    on_first_numbers, _, on_recruits = file.numbers(3, "a lambda or CV of numbers", 0)
    on_q, q_cv, _, _ = (file.numbers(indices, "a lambda or CV of catchability") for _ in range(4))
    on_steepness, steepness_cv, on_scale, _ = file.numbers(4, "a lambda or CV of the recruitment curve")
    file.numbers(1 + ages + fleets, "the guesses for the first year")
    q = file.numbers(indices, "a guess of catchability")
    file.numbers(2, "the guess of the unfished stock")
    steepness = file.number("steepness", 0.2, 1)
    _check_end(file, fleets, int(years[-1]))

    constraints = {
        "F in the first year": first_f <= 0 or on_first_f.any(),
        "changes in F": f_steps <= 0 or on_f_steps.any(),
        "numbers in the first year": first_numbers <= 0 or on_first_numbers > 0,
        "the size of the unfished stock": scale <= 0 or on_scale > 0,
    }
    return AsapFile(
        years,
        mortality,
        maturity,
        spawning_time,
        counts_spawners,
        spawning_weight=pointed[-2],
        weight=pointed[-1],
        blocks=shapes,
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
            )
            for n, name in enumerate(_names(file.text, "fleet", fleets, "fleet"))
        ],
        indices=[
            AsapIndex(
                name,
                units[n] == 1,
                age_units[n] == 1,
                weights[pointers[n] - 1],
                months[n],
                links[n],
                index_shapes[n],
                index_ages[n],
                fits_ages[n] == 1,
                used[n] == 1,
                rows[n],
                index_emphasis[n],
                Guess(q[n], q_phase, on_q[n], q_cv[n]),
            )
            for n, name in enumerate(_names(file.text, "survey", indices, "survey"))
        ],
        recruitment_cv=recruitment_cv,
        recruitment_emphasis=on_recruits,
        steepness=Guess(steepness, steepness_phase, on_steepness, steepness_cv),
        estimates_recruits=recruits > 0,
        q_drifts=q_steps > 0,
        constrained=[what for what, applies in constraints.items() if applies],
    )


def _index_rows(file: Tokens, years: Integers, ages: int) -> Floats:
    rows = file.matrix(len(years), ages + 4, "an index's data")
    if (rows[:, 0] != years)[rows[:, 1] > 0].any():
        raise file.error(f"the index that ends here is not in the order {years[0]}-{years[-1]}. Give a row a year.")
    return rows
