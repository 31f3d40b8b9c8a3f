"""Read the structure and biology that open a Stock Synthesis control file."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hakejax.importers.ss3.data_file import PREDATOR, Ss3Data
from hakejax.importers.ss3.parameter import Parameter, ParameterReader, read_parameter
from hakejax.importers.tokens import Tokens
from hakejax.inputs.tables.records import Floats

_FAR_FUTURE = 9999


class Structure(NamedTuple):
    growth_patterns: int
    platoons: int
    settlements: Floats  # growth pattern, month, area, age
    block_designs: list[Floats]  # for each, the first and last year of each block
    generates: list[int]  # for biology, recruitment, catchability, tags and selectivity
    bounds_changes: bool
    other_parameters: tuple[int, int]  # of the recruits' distribution; of movement and platoons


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
    plus_group_decay: float
    kappa_ages: list[int]
    added_sd: float
    spread_kind: int
    maturity_kind: int
    maturity_table: Floats
    first_mature_age: int
    fecundity_kind: int
    changes_sex: bool
    offsets: int
    sexes: list[SexBiology]
    maturity: list[Parameter]  # midpoint, slope, and two of fecundity
    cohort_growth: Parameter
    ageing_error: list[Parameter]
    catch_multipliers: dict[int, Parameter]
    female_fraction: Parameter
    has_seasonal_effects: bool


def read_structure(file: Tokens, data: Ss3Data) -> Structure:
    patterns, platoons = file.whole("the number of growth patterns", 1, 100), file.whole("the platoons", 1, 5)
    estimates_ratio = platoons > 1 and file.numbers(1 + platoons, "the spread and shares of platoons")[0] < 0
    method, _ = file.whole("the method of distributing recruits", 2, 4), file.number("an unused option")
    count, _ = file.whole("the number of settlements", 0, 10_000), file.number("an unused option")
    settlements = file.matrix(count, 4, "the settlement of recruits") if count else np.array([[1.0, 1, 1, 0]])
    moves = file.whole("the number of movements", 0, 10_000) if data.areas > 1 else 0
    if moves:
        file.number("the first age that moves")
        file.matrix(moves, 6, "the movements")
    counts = file.wholes(file.whole("the number of block patterns", 0, 1000), "a number of blocks", 0, 1000)
    designs = [file.numbers(2 * count, "the years of a block").reshape(count, 2) for count in counts]
    for design in designs:
        design[:, 1] = np.select([design[:, 1] == -1, design[:, 1] == -2], [data.years[-1], _FAR_FUTURE], design[:, 1])
        design[design[:, 0] < data.years[0] - 1, 0] = data.years[0]
    adjustment, *generates = file.wholes(6, "the controls for time-varying parameters")
    timings = len(np.unique(settlements[:, [1, 3]], axis=0))
    distribution = {2: patterns + data.areas + timings, 3: count, 4: 0}[method]
    others = distribution, 2 * moves + estimates_ratio
    return Structure(patterns, platoons, settlements, designs, generates, adjustment == 2, others)


def read_biology(file: Tokens, data: Ss3Data, structure: Structure) -> Ss3Biology:
    sexes, ages, patterns = abs(data.sexes), len(data.ages), structure.growth_patterns
    mortality_kind = file.whole("the type of natural mortality", 0, 6)
    if mortality_kind == 5:
        raise file.error("M that is linked to maturity cannot be read. Give it by age (type 3), from Report.sso.")
    points = file.whole("the number of break points", 1, ages) if mortality_kind == 1 else 0
    at = file.numbers({2: 1, 6: 2}.get(mortality_kind, points), "an age for M", 0, 1000)
    table = file.matrix(sexes * patterns * (mortality_kind in (3, 4)), ages, "M at age", 0)[::patterns]
    growth_kind = file.whole("the growth model", 1, 8)
    if growth_kind in (6, 7):
        raise file.error(f"growth model {growth_kind} does not exist. Write 1 to 5, or 8.")
    *growth_ages, decay, _ = file.numbers(4, "the settings for growth")
    own_kappas = file.whole("the number of ages with their own K", 0, ages) if growth_kind in (3, 4, 5) else 0
    kappa_ages = file.wholes(own_kappas, "an age with its own K", 0, ages)
    added_sd = file.number("the addition to the sd of length", 0)
    spread_kind, maturity_kind = file.whole("the pattern of CVs", 0, 4), file.whole("the maturity option", 1, 6)
    width = {3: ages, 4: ages, 6: len(data.population_bins)}.get(maturity_kind, 0)
    maturity = file.matrix(patterns, width, "maturity", 0)[0]
    first_mature, fecundity_kind = file.whole("the first mature age", 0), file.whole("the fecundity option", 1, 5)
    changes_sex = bool(file.whole("the option for hermaphroditism", -1, 1))
    file.numbers(2 * changes_sex, "the settings for hermaphroditism")
    offsets = file.whole("the approach to offsets", 1, 3)

    of_m = {1: len(at), 3: 0, 4: 0}.get(mortality_kind, 1)
    each = of_m + 5 + int(growth_kind in (2, 8)) + own_kappas + 2
    multiplied = [fleet.number for fleet in data.fleets if fleet.has_multiplier]
    predators = sum(fleet.kind == PREDATOR for fleet in data.fleets) * (1 + data.seasons * (data.seasons > 1))
    counts = [
        patterns * (each + 4),
        patterns * each * (sexes == 2),
        3 * changes_sex + structure.other_parameters[0],
        1 + structure.other_parameters[1],
        7 * bool((data.ageing_errors[:, 1, 0] < 0).any()),
        len(multiplied),
        patterns + predators,
    ]
    rows = ParameterReader(file, structure.block_designs, structure.generates[0], "biology").read(sum(counts))
    female, male, _, cohort, ageing, multipliers, fractions = (
        rows[end - count : end] for count, end in zip(counts, np.cumsum(counts), strict=True)
    )
    seasonal = np.count_nonzero(file.matrix(1, 10, "the seasonal effects on biology"))
    for _ in range(seasonal * data.seasons):
        read_parameter(file, 7, "the seasonal effects")
    return Ss3Biology(
        mortality_kind,
        at,
        table,
        growth_kind,
        np.array(growth_ages),
        decay,
        kappa_ages,
        added_sd,
        spread_kind,
        maturity_kind,
        maturity,
        first_mature,
        fecundity_kind,
        changes_sex,
        offsets,
        [SexBiology(sex[:of_m], sex[of_m : each - 2], sex[each - 2 : each]) for sex in (female, male)[:sexes]],
        female[each : each + 4],
        cohort[0],
        ageing,
        dict(zip(multiplied, multipliers, strict=True)),
        fractions[0],
        bool(seasonal),
    )
