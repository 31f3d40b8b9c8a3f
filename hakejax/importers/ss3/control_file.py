"""Read the control file of Stock Synthesis 3.30."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hakejax.importers.ss3.control_biology import Ss3Biology, Structure, read_biology, read_structure
from hakejax.importers.ss3.data_file import BYCATCH, EQUILIBRIUM_YEAR, Ss3Data
from hakejax.importers.ss3.parameter import Parameter, ParameterReader, read_parameter
from hakejax.importers.tokens import END_OF_LIST, Tokens
from hakejax.inputs.tables.records import Floats

POPE, SOLVED = 1, 99  # an F method; and the phase of an F that is never a parameter
_SIZE_PARAMETERS = {0: 0, 1: 2, 2: 6, 5: 2, 8: 8, 9: 6, 11: 2, 15: 0, 22: 4, 23: 6, 24: 6, 25: 3}
_AGE_PARAMETERS = {0: 0, 10: 0, 11: 2, 12: 2, 13: 8, 15: 0, 16: 2, 18: 8, 19: 6, 20: 6, 26: 3}
_RETENTION_PARAMETERS = {1: (4, 0), 2: (4, 4), 4: (7, 4)}  # and those of discard mortality
_LINK_PARAMETERS = {3: 1, 4: 1, 5: 1, 6: 2}
_CURVE_PARAMETERS = {2: 2, 3: 2, 4: 2, 5: 3, 6: 2, 7: 3, 8: 3, 9: 3, 10: 4}


class Recruitment(NamedTuple):
    kind: int
    initial_steepness: bool
    parameters: list[Parameter]  # ln R0, steepness, any others, sigma_r, regime, autocorrelation
    method: int
    main: tuple[int, int]
    main_phase: int
    early_start: int
    early_phase: int
    late_phase: int
    late_weight: float
    ramp: list[float]
    most_bias: float
    has_cycle: bool
    limits: tuple[float, float]  # of a deviation
    given: Floats  # year, deviation


class Fishing(NamedTuple):
    method: int
    largest: float
    has_ballpark: bool
    phases: dict[int, int]  # by fleet: when its F becomes a parameter
    details: Floats  # fleet, year, season, F, s.e., phase
    initial: dict[int, Parameter]


class Catchability(NamedTuple):
    link: int
    other: int  # the fleet that it mirrors
    corrects_bias: bool
    floats: bool
    log_q: Parameter
    linking: list[Parameter]
    extra_sd: Parameter | None


class Pattern(NamedTuple):
    """A fleet's selectivity over length or over age."""

    kind: int
    discards: int
    male: int
    special: int
    first_age: int
    shape: list[Parameter]
    retention: list[Parameter]
    mortality: list[Parameter]
    offsets: list[Parameter]


@dataclass(frozen=True)
class Ss3Control:
    path: Path
    reads_weights: bool
    structure: Structure
    biology: Ss3Biology
    recruitment: Recruitment
    fishing: Fishing
    catchability: dict[int, Catchability]
    patterns: dict[str, list[Pattern]]  # over "length" and "age", by fleet
    dispersions: list[Parameter]
    smoothed_fleets: list[int]  # with 2D-AR1 selectivity
    adjustments: dict[tuple[int, int], float]  # by kind and fleet
    lambdas: Floats  # component, fleet, phase, value, method; the later of two rows holds
    counts_log_sd: bool  # in its normal likelihoods


def _recruitment(file: Tokens, data: Ss3Data, structure: Structure) -> Recruitment:
    kind = file.whole("the stock-recruit curve", 2, 10)
    initial_steepness, _ = file.numbers(2, "the settings of the stock-recruit curve")
    reader = ParameterReader(file, structure.block_designs, structure.generates[1], "recruitment")
    sigma = _CURVE_PARAMETERS[kind]  # its place; the regime and the autocorrelation follow
    parameters = reader.read(sigma + 3, constant=(sigma, sigma + 2))
    method, first, last, phase = file.wholes(4, "a setting for recruitment deviations")
    start, end = int(data.years[0]), int(data.years[-1])
    options = [0, -4, 0, 1, start - 1000, start - data.ages[-1], last, end + 1, 1, 0, -5, 5, 0]
    if file.whole("the switch for advanced options", 0, 1):
        options = file.numbers(13, "an advanced recruitment option").tolist()
    early, early_phase, late_phase, late_weight, *ramp, most, cycle, lowest, highest, given = options
    file.matrix(int(np.clip(cycle, 0, 1000)), 14, "the parameters of a recruitment cycle")
    return Recruitment(
        kind,
        bool(initial_steepness),
        parameters,
        method,
        (first, last),
        phase,
        int(early),
        int(early_phase),
        int(late_phase),
        late_weight,
        [float(year) for year in ramp],
        most,
        cycle > 0,
        (lowest, highest),
        file.matrix(int(np.clip(given, 0, 10_000)), 2, "the recruitment deviations"),
    )


def _fishing(file: Tokens, data: Ss3Data) -> Fishing:
    _, ballpark_year = file.numbers(2, "the ballpark F and its year")
    method, largest = file.whole("the F method", 1, 4), file.number("the largest F")
    fleets = [fleet.number for fleet in data.fleets if fleet.kind <= BYCATCH]
    phases, details = dict.fromkeys(fleets, SOLVED), 0
    if method == 2:
        phases = dict.fromkeys(fleets, int(file.numbers(2, "the first F and its phase")[1]))
        details = file.whole("the number of detailed F inputs", -1, 100_000)
    if method == 4:
        rows = file.listed(3, "the F method of each fleet", (END_OF_LIST, END_OF_LIST + 1))
        phases |= {int(fleet): int(phase) for fleet, _, phase in rows}
        details = -int(file.list_ended_with != END_OF_LIST)
    if method >= 3:
        file.number("the number of iterations for F")
    what = "the detailed F inputs"
    detailed = file.listed(6, what) if details < 0 else file.matrix(details, 6, what)
    before = data.catch[(data.catch[:, 0] == EQUILIBRIUM_YEAR) & (data.catch[:, 3] != 0)]
    initial: dict[int, Parameter] = {}
    for season in range(1, data.seasons + 1):
        for fleet in fleets:
            if ((before[:, 2] == fleet) & np.isin(before[:, 1].clip(0, data.seasons), (0, season))).any():
                initial.setdefault(fleet, read_parameter(file, 7, "the initial F of each equilibrium catch"))
    return Fishing(method, largest, ballpark_year >= data.years[0], phases, detailed, initial)


def _catchability(file: Tokens, structure: Structure) -> dict[int, Catchability]:
    setups = sorted([int(value) for value in row] for row in file.listed(6, "the setup of catchability"))
    counts = [1 + _LINK_PARAMETERS.get(link, 0) + (extra > 0) for _, link, _, extra, _, _ in setups]
    reader = ParameterReader(file, structure.block_designs, structure.generates[2], "catchability")
    rows = reader.read(sum(counts), constant=set(range(sum(counts))) - set(np.cumsum([0, *counts]).tolist()))
    found = {}
    for (fleet, link, other, extra, bias, floats), count in zip(setups, counts, strict=True):
        own, rows = rows[:count], rows[count:]
        linking = own[1 : 1 + _LINK_PARAMETERS.get(link, 0)]
        found[fleet] = Catchability(link, other, bias > 0, floats > 0, own[0], linking, own[-1] if extra > 0 else None)
    return found


def _parameter_counts(file: Tokens, data: Ss3Data, setup: list[int], by_age: bool) -> list[int]:
    """Of the curve, retention, discard mortality and the other sex's offsets."""
    kind, discards, male, special, ages, sexes = setup[0] % 100, *setup[1:3], abs(setup[3]), len(data.ages), data.sexes
    counts = {27: 3 + 2 * special, 42: 5 + 2 * special}
    if by_age:
        steps, by_sex = special + 1 if special else ages, 2 + abs(sexes) * (1 + special)
        counts |= _AGE_PARAMETERS | {14: ages, 17: steps, 41: steps + 2, 44: by_sex, 45: by_sex}
    else:
        counts |= _SIZE_PARAMETERS | {6: 2 + special, 43: 4 + special, 21: 2 * special}
    if kind not in counts:
        raise file.error(f"selectivity pattern {kind} is not known here. Choose another, such as 1, 12, 17, 20 or 24.")
    offsets = 0 if male <= 0 else 4 if male <= 2 else 3 if kind == 1 else 5
    return [counts[kind], *_RETENTION_PARAMETERS.get(discards, (0, 0)), offsets]


def _selectivity(file: Tokens, data: Ss3Data, structure: Structure) -> tuple[dict[str, list[Pattern]], list[Parameter]]:
    fleets, setups, counts = len(data.fleets), [], []
    for number in range(2 * fleets):
        setups.append(file.wholes(4, "a selectivity pattern", -1000, 10_000))
        counts.append(_parameter_counts(file, data, setups[-1], number >= fleets))
    reader = ParameterReader(file, structure.block_designs, structure.generates[4], "selectivity")
    rows, patterns = reader.read(int(np.sum(counts)) + data.dispersions), []
    for (kind, discards, male, special), own in zip(setups, counts, strict=True):
        parts = [[rows.pop(0) for _ in range(count)] for count in own]
        patterns.append(Pattern(kind % 100, discards, male, special, max(kind, 0) // 100, *parts))
    return {"length": patterns[:fleets], "age": patterns[fleets:]}, rows


def _smoothed_fleets(file: Tokens) -> list[int]:
    fleets = []
    if file.whole("the switch for 2D-AR1 selectivity", 0, 1):
        while (setup := file.line("the settings of 2D-AR1 selectivity", 1))[0] > 0:
            fleets.append(int(setup[0]))
            file.lines_of(7, "a parameter of 2D-AR1 selectivity")
    return fleets


def read_control(path: Path, data: Ss3Data) -> Ss3Control:
    file = Tokens(path, has_infinity=True)
    reads_weights = file.whole("the switch for wtatage.ss", 0, 1) == 1
    structure = read_structure(file, data)
    biology = read_biology(file, data, structure)
    recruitment = _recruitment(file, data, structure)
    fishing, catchability = _fishing(file, data), _catchability(file, structure)
    patterns, dispersions = _selectivity(file, data, structure)
    smoothed = _smoothed_fleets(file)
    if file.whole("the switch for tag parameters", 0, 1):
        file.lines_of(14, "a tag parameter")
    adjustments = file.listed(3, "the variance adjustments")
    last_phase, sd_offset = file.numbers(2, "the last phase for lambdas, and the sd offset")
    lambdas = file.listed(5, "the lambdas")
    return Ss3Control(
        path,
        reads_weights or biology.maturity_kind == 5,
        structure,
        biology,
        recruitment,
        fishing,
        catchability,
        patterns,
        dispersions,
        smoothed,
        {(int(kind), int(fleet)): value for kind, fleet, value in adjustments},
        lambdas[lambdas[:, 2] <= max(last_phase, 1)],
        sd_offset != 0,
    )
