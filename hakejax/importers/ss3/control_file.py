"""Read the control file of Stock Synthesis 3.30.

Parameters are read a line at a time, 14 numbers for a base parameter and 7 for a time-varying one, so that those
which are of no use here can be passed over without knowing how many each version of the program expects.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hakejax.importers.ss3.data_file import Ss3Data
from hakejax.importers.ss3.parameter import Parameter, with_deviation_sds
from hakejax.importers.tokens import END_OF_LIST, Tokens
from hakejax.inputs.tables.records import Floats

_SIZE_PARAMETERS = {0: 0, 1: 2, 2: 6, 4: 0, 5: 2, 6: 2, 8: 8, 9: 6, 11: 2, 15: 0, 21: 0, 22: 4, 23: 6, 24: 6, 25: 3}
_AGE_PARAMETERS = {0: 0, 10: 0, 11: 2, 12: 2, 13: 8, 15: 0, 16: 2, 18: 8, 19: 6, 20: 6, 26: 3}
_RETENTION_PARAMETERS = {1: 4, 2: 8, 4: 11}
_LINK_PARAMETERS = {3: 1, 4: 1, 5: 1, 6: 2}


class SexBiology(NamedTuple):
    mortality: list[Parameter]
    growth: list[Parameter]  # L1, L2, K, any that the curve adds, and the spread of young and old
    length_weight: list[Parameter]


@dataclass(frozen=True)
class Ss3Biology:
    mortality_kind: int
    mortality_ages: Floats  # break points, or Lorenzen's reference ages
    mortality_table: Floats  # sex, age
    growth_kind: int
    growth_ages: Floats
    spread_kind: int
    maturity_kind: int
    maturity_table: Floats
    first_mature_age: int
    fecundity_kind: int
    offsets: int
    sexes: list[SexBiology]
    maturity: list[Parameter]  # midpoint, slope, and two of fecundity
    unused: list[str]


class Recruitment(NamedTuple):
    kind: int
    parameters: list[Parameter]  # ln R0, steepness, any third, sigma_r, regime, autocorrelation
    deviations: tuple[int, int] | None
    bias_adjustment: float
    given_deviations: bool


class Catchability(NamedTuple):
    link: int
    floats: bool
    log_q: Parameter
    extra_sd: Parameter | None


class Pattern(NamedTuple):
    """A fleet's selectivity over length or over age."""

    kind: int
    discards: int
    male: int
    special: int
    first_age: int
    parameters: list[Parameter]


@dataclass(frozen=True)
class Ss3Control:
    reads_weights: bool
    blocks: list[Floats]  # for each pattern, the first and last year of each block
    biology: Ss3Biology
    recruitment: Recruitment
    pope: bool
    initial_fishing: list[Parameter]
    catchability: dict[int, Catchability]
    size_patterns: list[Pattern]
    age_patterns: list[Pattern]
    dispersions: list[Parameter]
    adjustments: dict[tuple[int, int], float]  # by kind and fleet
    lambdas: dict[tuple[int, int], float]  # by component and fleet, in the last phase
    unused: list[str]


def _parameters(file: Tokens, least: int, what: str) -> list[Parameter]:
    rows = file.lines_of(14, f"a parameter of {what}")
    if len(rows) < least:
        raise file.error(
            f"{len(rows)} parameters of {what} end here, but the settings call for {least}. Give each its own line "
            "of 14 numbers, as in control.ss_new."
        )
    return with_deviation_sds(rows, file.lines_of(7, f"a time-varying parameter of {what}"))


def _structure(file: Tokens, data: Ss3Data, unused: list[str]) -> tuple[int, list[Floats]]:
    patterns, platoons = file.whole("the number of growth patterns", 1, 100), file.whole("the platoons", 1, 5)
    if platoons > 1:
        file.numbers(1 + platoons, "the spread and shares of platoons")
    file.numbers(2, "the method of distributing recruits")
    settlements = file.whole("the number of settlements", 0, 10_000)
    file.number("an unused option")
    settled = file.matrix(settlements, 4, "the settlement of recruits")
    if data.areas > 1 and (moves := file.whole("the number of movements", 0, 10_000)):
        file.number("the first age that moves")
        file.matrix(moves, 6, "the movements")
    unused += ["all growth patterns but the first"] * (patterns > 1) + ["platoons"] * (platoons > 1)
    if (settled[:, 1] != 1).any() or settled[:, 3].any():
        unused.append("the time of settlement (recruits enter at age 0 on 1 January, and ages count from then)")
    counts = file.wholes(file.whole("the number of block patterns", 0, 1000), "a number of blocks", 0, 1000)
    blocks = [file.numbers(2 * count, "the years of a block").reshape(count, 2) for count in counts]
    file.numbers(6, "the controls for time-varying parameters")
    return patterns, blocks


def _biology(file: Tokens, data: Ss3Data, patterns: int) -> Ss3Biology:
    sexes, ages, unused = abs(data.sexes), len(data.ages), []
    mortality_kind = file.whole("the type of natural mortality", 0, 6)
    if mortality_kind == 5:
        raise file.error("M that is linked to maturity cannot be read. Give it by age (type 3), from Report.sso.")
    points = file.whole("the number of break points", 1, ages) if mortality_kind == 1 else 0
    at = file.numbers({2: 1, 6: 2}.get(mortality_kind, points), "an age for M", 0, ages)
    table = file.matrix(sexes * patterns * (mortality_kind in (3, 4)), ages, "M at age", 0)[::patterns]
    growth_kind = file.whole("the growth model", 1, 8)
    growth_ages = file.numbers(4, "the settings for growth")[:2]
    extra = int(growth_kind in (2, 8))
    if growth_kind in (3, 4, 5):
        extra = len(file.numbers(file.whole("the number of ages with their own K", 0, ages), "an age with its own K"))
    if file.number("the addition to the sd of length"):
        unused.append("the addition to the sd of length at age")
    spread_kind, maturity_kind = file.whole("the pattern of CVs", 0, 4), file.whole("the maturity option", 1, 6)
    width = {3: ages, 4: ages, 6: len(data.population_bins)}.get(maturity_kind, 0)
    maturity = file.matrix(patterns, width, "maturity", 0)[0]
    first_mature, fecundity_kind = file.whole("the first mature age", 0), file.whole("the fecundity option", 1, 5)
    if file.whole("the option for hermaphroditism", -1, 1):
        file.numbers(2, "the settings for hermaphroditism")
        unused.append("hermaphroditism")
    offsets = file.whole("the approach to offsets", 1, 3)

    of_m = {1: len(at), 3: 0, 4: 0}.get(mortality_kind, 1)
    each = of_m + 5 + extra + 2
    starts = [0, patterns * (each + 4)][:sexes]
    rows = _parameters(file, starts[-1] + each + 4 * (sexes == 1) + 2, "biology")
    if file.numbers(10, "the seasonal effects on biology").any():
        file.lines_of(7, "a seasonal effect")
        unused.append("seasonal effects on biology")
    unused += ["changes in biology over time"] * any(row.varies for row in rows)
    fractions = rows[: len(rows) - sum(fleet.kind == 4 for fleet in data.fleets)][-patterns:]
    unused += ["a sex ratio other than 1:1"] * (sexes == 2 and any(row.value != 0.5 for row in fractions))
    own = [rows[start : start + each] for start in starts]
    return Ss3Biology(
        mortality_kind,
        at,
        table,
        growth_kind,
        growth_ages,
        spread_kind,
        maturity_kind,
        maturity,
        first_mature,
        fecundity_kind,
        offsets,
        [SexBiology(sex[:of_m], sex[of_m:-2], sex[-2:]) for sex in own],
        rows[each : each + 4],
        unused,
    )


def _recruitment(file: Tokens, last_year: int) -> Recruitment:
    kind = file.whole("the stock-recruit curve", 1, 10)
    file.numbers(2, "the settings of the stock-recruit curve")
    parameters = _parameters(file, 5, "recruitment")
    method, first, last, phase = file.wholes(4, "a setting for recruitment deviations")
    bias, given, late_phase, cycle = 1.0, 0, 0.0, 0.0
    if file.whole("the switch for advanced options", 0, 1):
        early, early_phase, late_phase, *_, bias, cycle, _, _ = file.numbers(12, "an advanced recruitment option")
        given = file.whole("the number of deviations to read", 0, 10_000)
        file.lines_of(14, "a parameter of a recruitment cycle")
        file.matrix(given, 2, "the recruitment deviations")
        if early and early_phase > 0:
            first = int(early if early > 0 else first + early)
    span = (first, max(last, last_year) if late_phase >= 0 else last) if method and phase > 0 else None
    return Recruitment(kind, parameters, span, bias, given > 0 or cycle > 0)


def _fishing(file: Tokens) -> tuple[bool, list[Parameter]]:
    file.numbers(2, "the ballpark F and its year")
    method = file.whole("the F method", 1, 4)
    file.number("the largest F")
    details = 0
    if method == 2:
        file.numbers(2, "the first F and its phase")
        details = file.whole("the number of detailed F inputs", -1, 100_000)
    if method == 4:
        file.listed(3, "the F method of each fleet", (END_OF_LIST, END_OF_LIST + 1))
        details = -int(file.list_ended_with != END_OF_LIST)
    if method >= 3:
        file.number("the number of iterations for F")
    if details < 0:
        file.listed(6, "the detailed F inputs")
    file.matrix(max(details, 0), 6, "the detailed F inputs")
    return method == 1, [Parameter(*row.tolist()) for row in file.lines_of(7, "an initial F")]


def _catchability(file: Tokens) -> dict[int, Catchability]:
    setups = sorted([int(value) for value in row] for row in file.listed(6, "the setup of catchability"))
    counts = [1 + _LINK_PARAMETERS.get(link, 0) + (extra > 0) for _, link, _, extra, _, _ in setups]
    rows, found = _parameters(file, sum(counts), "catchability"), {}
    if len(rows) > sum(counts):
        raise file.error(f"{len(rows)} parameters of catchability end here, not {sum(counts)}. Check its setup.")
    for (fleet, link, _, extra, _, floats), count in zip(setups, counts, strict=True):
        own, rows = rows[:count], rows[count:]
        found[fleet] = Catchability(link, floats > 0, own[0], own[-1] if extra > 0 else None)
    return found


def _parameter_count(file: Tokens, pattern: Pattern, ages: int, by_age: bool) -> int:
    kind, special = pattern.kind, abs(pattern.special)
    counts = {27: 3 + 2 * special, 42: 5 + 2 * special}
    if by_age:
        steps = special + 1 if special else ages
        counts |= _AGE_PARAMETERS | {14: ages, 17: steps, 41: steps + 2, 44: 4 + 2 * special, 45: 4 + 2 * special}
    else:
        counts |= _SIZE_PARAMETERS | {6: 2 + special, 43: 4 + special, 21: 2 * special}
    if kind not in counts:
        raise file.error(f"selectivity pattern {kind} is not known here. Choose another, such as 1, 12, 17, 20 or 24.")
    male = 0 if not pattern.male else 4 if pattern.male <= 2 else 3 if kind in (1, 12) else 5
    return counts[kind] + _RETENTION_PARAMETERS.get(pattern.discards, 0) + male


def _selectivity(file: Tokens, data: Ss3Data) -> tuple[list[Pattern], list[Parameter]]:
    patterns, counts, fleets = [], [], len(data.fleets)
    for number in range(2 * fleets):
        kind, discards, male, special = file.wholes(4, "a selectivity pattern", -1000, 10_000)
        patterns.append(Pattern(kind % 100, discards, male, special, max(kind, 0) // 100, []))
        counts.append(_parameter_count(file, patterns[-1], len(data.ages), number >= fleets))
    rows = _parameters(file, sum(counts), "selectivity")
    errors = [*data.lengths.errors.values(), *data.age_samples.errors.values()]
    dispersions = max((number for kind, number in errors if kind), default=0)
    if len(rows) != sum(counts) + dispersions and not any("generalised" in what for what in data.unused):
        raise file.error(
            f"{len(rows)} parameters of selectivity and composition error end here, but the patterns call for "
            f"{sum(counts) + dispersions}. Check the patterns, or use simpler ones."
        )
    for pattern, count in zip(patterns, counts, strict=True):
        pattern.parameters.extend(rows[:count])
        rows = rows[count:]
    return patterns, rows


def _pass_smoothers_and_tags(file: Tokens, unused: list[str]) -> None:
    if file.whole("the switch for 2D-AR1 selectivity", 0, 1):
        unused.append("2D-AR1 deviations in selectivity")
        while file.line("the settings of 2D-AR1 selectivity", 1)[0] != END_OF_LIST:
            pass
    if file.whole("the switch for tag parameters", 0, 1):
        file.lines_of(14, "a tag parameter")


def read_control(path: Path, data: Ss3Data) -> Ss3Control:
    file, unused = Tokens(path), list[str]()
    reads_weights = file.whole("the switch for wtatage.ss", 0, 1) == 1
    growth_patterns, blocks = _structure(file, data, unused)
    biology = _biology(file, data, growth_patterns)
    recruitment = _recruitment(file, int(data.years[-1]))
    pope, initial_fishing = _fishing(file)
    catchability = _catchability(file)
    patterns, dispersions = _selectivity(file, data)
    _pass_smoothers_and_tags(file, unused)
    adjustments = file.listed(3, "the variance adjustments")
    last_phase, _ = file.numbers(2, "the last phase for lambdas, and the sd offset")
    lambdas = file.listed(5, "the lambdas")
    lambdas = lambdas[lambdas[:, 2] <= last_phase]
    return Ss3Control(
        reads_weights or biology.maturity_kind == 5,
        blocks,
        biology,
        recruitment,
        pope,
        initial_fishing,
        catchability,
        patterns[: len(data.fleets)],
        patterns[len(data.fleets) :],
        dispersions,
        {(int(kind), int(fleet)): value for kind, fleet, value in adjustments},
        {(int(row[0]), int(row[1])): row[3] for row in lambdas[np.argsort(lambdas[:, 2], kind="stable")]},
        unused + biology.unused,
    )
