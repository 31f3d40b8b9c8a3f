"""Read the starter, data and weight-at-age files of Stock Synthesis 3.30. Fleets are numbered from 1, as there."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hakejax.errors import InputError
from hakejax.importers.tokens import END_OF_LIST, Tokens, as_number, beside, files_in, shown
from hakejax.inputs.limits import MAX_AGES, MAX_LENGTH_BINS, MAX_SERIES, MAX_YEARS
from hakejax.inputs.tables.records import Floats, Integers

EQUILIBRIUM_YEAR = -999


@dataclass(frozen=True)
class Ss3Fleet:
    number: int
    name: str
    kind: int  # 1 catch, 2 bycatch, 3 survey, 4 predator
    all_season: bool  # its samples are of the whole season's catch
    in_numbers: bool
    has_multiplier: bool


@dataclass(frozen=True)
class Samples:
    """`rows` start with year, month, fleet, sex and partition, and end with the sample size and the counts."""

    bins: Floats
    rows: Floats
    errors: dict[int, tuple[int, int]] = field(default_factory=dict)  # by fleet: the likelihood, and its parameter
    compresses: bool = False


@dataclass(frozen=True)
class Ss3Data:
    path: Path
    years: Integers
    ages: Integers
    seasons: int
    spawning_time: float
    sexes: int  # -1 for one sex, with only its females counted as spawners
    areas: int
    fleets: list[Ss3Fleet]
    catch: Floats  # year, season, fleet, catch, s.e.
    index_kinds: dict[int, tuple[int, int]]  # by fleet: units and error distribution
    indices: Floats  # year, month, fleet, value, s.e.
    population_bins: Floats
    lengths: Samples
    age_samples: Samples
    ageing_errors: Floats  # definition; mean or sd; true age
    length_range_method: int
    unused: list[str]


def read_starter(source: Path) -> tuple[Path, Path, bool]:
    """The data file, the control file, and whether the run takes its values from a .par file."""
    starters = [path for path in files_in(source) if path.name.lower() == "starter.ss"] if source.is_dir() else [source]
    if not starters:
        raise InputError(f"{source}: there is no starter.ss. Give the model's folder, or its starter file.")
    file = Tokens(starters[0])
    if as_number(file.last_word) == 999 and not re.match(r"\s*#V3\.3", file.text) and len(file.text) < 20_000:
        raise InputError(f"{file.path}: it ends in 999, as before version 3.30. Convert the model with ss_trans.")
    paths = []
    for kind in ("data", "control"):
        name = file.word(f"the name of the {kind} file")
        if (path := beside(file.path, name)) is None:
            raise file.error(f"the {kind} file '{shown(name)}' is not in this folder. Put it beside the starter file.")
        paths.append(path)
    return paths[0], paths[1], file.number("the source of the starting values") == 1


def _fleet(file: Tokens, number: int) -> Ss3Fleet:
    kind, timing = file.whole("a fleet's type", 1, 4), file.number("a fleet's timing")
    _, units, multiplier = file.wholes(3, "a fleet's area, units or multiplier")
    if kind <= 2 and units not in (1, 2):
        raise file.error(f"the units of catch are {units}. Write 1 for biomass or 2 for numbers.")
    return Ss3Fleet(number, file.word("a fleet's name"), kind, kind <= 2 and timing < 0, units == 2, multiplier == 1)


def _of_fleets(file: Tokens, width: int, what: str, fleets: int) -> Floats:
    rows = file.listed(width, what)
    for row in rows[~np.isin(np.abs(rows[:, 2]), np.arange(1, fleets + 1)) | (rows[:, 0] % 1 != 0)]:
        raise file.error(
            f"{what}, which ends here, has a row for year {row[0]:g} and fleet {row[2]:g}. Give a whole year, and a "
            f"fleet from 1 to {fleets}."
        )
    return rows


def _bins(file: Tokens, count: int, what: str) -> Floats:
    bins = file.numbers(count, what, 0, 1e5)
    if (np.diff(bins) <= 0).any():
        raise file.error(f"{what} do not ascend. Check them against their number.")
    return bins


def _population_bins(file: Tokens) -> Floats | None:
    method = file.whole("the method for length bins", 1, 3)
    if method == 2:
        step = file.number("the width of a length bin", 1e-3, 1e5)
        first = file.number("the smallest length", 0, 1e5)
        return np.arange(first, file.number("the largest length", first, first + 2000 * step) + step / 2, step)
    return _bins(file, file.whole("the number of length bins", 2, 2000), "the length bins") if method == 3 else None


def _controls(file: Tokens, fleets: int, as_list: bool) -> tuple[dict[int, tuple[int, int]], bool]:
    what, rows = "the controls for compositions", dict[int, Floats]()
    for row in file.listed(9, what) if as_list else ():
        rows |= {fleet: row[2:] for fleet in range(1, fleets + 1) if fleet == row[0] or 0 < -row[0] <= fleet}
    if not as_list:
        rows = {fleet: file.line(what, 6) for fleet in range(1, fleets + 1)}
    compresses = any(row[0] >= 0 or row[1] > 0 or row[3] > 0 for row in rows.values())
    return {fleet: (int(row[4]), int(row[5])) for fleet, row in rows.items()}, compresses


def _lengths(file: Tokens, fleets: int, sexes: int) -> Samples:
    layout = file.whole("the switch for length compositions", 0, 2)
    if not layout:
        return Samples(np.zeros(0), np.zeros((0, 6)))
    controls = _controls(file, fleets, layout == 2)
    bins = _bins(file, file.whole("the number of length bins", 1, MAX_LENGTH_BINS), "the data's length bins")
    return Samples(bins, _of_fleets(file, 6 + sexes * len(bins), "the table of lengths", fleets), *controls)


def _ages(file: Tokens, fleets: int, sexes: int, ages: int) -> tuple[Samples, Floats, int]:
    bins = _bins(file, file.whole("the number of age bins", 0, MAX_AGES), "the age bins")
    if not len(bins):
        return Samples(bins, np.zeros((0, 9))), np.zeros((0, 2, ages)), 1
    count = file.whole("the number of ageing errors", 0, 2 * MAX_YEARS)
    errors = file.matrix(2 * count, ages, "the ageing errors").reshape(count, 2, ages)
    controls = _controls(file, fleets, False)
    method = file.whole("the method for ranges of length", 1, 3)
    rows = _of_fleets(file, 9 + sexes * len(bins), "the table of ages", fleets)
    for row in rows[~np.isin(rows[:, 5], np.arange(1, count + 1)) & (rows[:, 0] > 0)]:
        raise file.error(f"the ages of {row[0]:g} use ageing error {row[5]:g}, of {count} defined. Correct the row.")
    return Samples(bins, rows, *controls), errors, method


def _discards_and_sizes(file: Tokens, fleets: int) -> list[str]:
    unused = []
    if discarding := file.whole("the number of fleets with discards", 0, fleets):
        file.matrix(discarding, 3, "the units of discards")
        unused += ["discards (so the catch is the retained catch only)"] * bool(len(file.listed(5, "the discards")))
    if file.whole("the switch for mean body size", 0):
        file.number("the degrees of freedom for mean body size")
        unused += ["mean body sizes"] * bool(len(file.listed(max(file.left_on_line(), 6), "the mean body sizes")))
    return unused


def _last_sections(file: Tokens, age_columns: int) -> list[str]:
    unused = []
    if file.whole("the switch for mean size at age", 0):
        while file.numbers(7 + 2 * age_columns, "mean size at age")[0] != END_OF_LIST:
            unused = ["mean size at age"]
    if file.whole("the number of environmental variables", 0):
        file.listed(3, "the environmental data")
        unused.append("environmental series")
    for what in ("generalised size compositions", "tags", "morph compositions"):
        if file.whole(f"the switch for {what}"):
            return [*unused, f"{what}, and any data after them in the file"]
    return unused


def read_data(path: Path) -> Ss3Data:
    file = Tokens(path)
    first = file.whole("the first year", 0, 9998)
    years = np.arange(first, file.whole("the last year", first, min(first + MAX_YEARS - 1, 9998)) + 1)
    seasons = file.whole("the number of seasons", 1, 52)
    months = file.numbers(seasons, "the months in a season", 0).sum()
    if months < 11.9 and abs(months - 1) > 0.01:
        raise file.error(f"a year has {months:g} months, so seasons stand for years. Only yearly models can be read.")
    file.whole("the number of subseasons", 2)
    spawning_time = (file.number("the month of spawning", 1, 13) - 1) / 12
    sexes = file.whole("the number of sexes", -1, 2) or 1
    ages = np.arange(file.whole("the oldest age", 1, MAX_AGES - 1) + 1)
    areas, count = file.whole("the number of areas", 1, 1000), file.whole("the number of fleets", 1, MAX_SERIES)
    fleets = [_fleet(file, number + 1) for number in range(count)]
    file.matrix(sum(fleet.kind == 2 for fleet in fleets), 6, "the settings of bycatch fleets")
    catch = _of_fleets(file, 5, "the table of catches", count)
    kinds = [file.line("the units of an index", 3) for _ in fleets]
    indices = _of_fleets(file, 5, "the table of indices", count)
    unused = _discards_and_sizes(file, count)
    population_bins = _population_bins(file)
    lengths = _lengths(file, count, abs(sexes))
    age_samples, errors, method = _ages(file, count, abs(sexes), len(ages))
    unused += _last_sections(file, abs(sexes) * len(age_samples.bins))
    return Ss3Data(
        path,
        years,
        ages,
        seasons,
        spawning_time,
        sexes,
        areas,
        fleets,
        catch,
        {number: (int(row[1]), int(row[2])) for number, row in enumerate(kinds, 1)},
        indices,
        lengths.bins if population_bins is None else population_bins,
        lengths,
        age_samples,
        errors,
        method,
        unused,
    )


def read_weights(data: Ss3Data) -> dict[tuple[int, int], Floats]:
    """By sex and fleet, then by year (one past the last) and age, with NaN in years not given.

    Fleet 0 is the start of the year, -1 its middle, and -2 maturity times fecundity. Of several seasons and growth
    patterns, the first listed is kept.
    """
    if (path := beside(data.path, "wtatage.ss")) is None:
        raise InputError(f"{data.path.parent}: the control file calls for wtatage.ss. Put it in this folder.")
    file = Tokens(path)
    oldest = file.whole("the oldest age", 1, MAX_AGES)
    years = np.append(data.years, data.years[-1] + 1)
    tables: dict[tuple[int, int], Floats] = {}
    kept: dict[tuple[int, int], tuple[float, ...]] = {}
    for year, season, sex, pattern, birth, fleet, *values in file.listed(7 + oldest, "the table of weights").tolist():
        if min(values) < 0 or sex not in (1, 2) or not -2 <= fleet <= len(data.fleets):
            raise InputError(
                f"{path}: the row for {year:g} has a negative weight, or no such sex or fleet. Correct it."
            )
        for each in range(int(fleet), len(data.fleets) + 1 if season < 0 else int(fleet) + 1):
            if kept.setdefault((int(sex), each), (abs(season), pattern, birth)) == (abs(season), pattern, birth):
                table = tables.setdefault((int(sex), each), np.full((len(years), len(data.ages)), np.nan))
                table[years >= -year if year < 0 else years == year] = np.array(values)[np.minimum(data.ages, oldest)]
    return {key: table for key, table in tables.items() if not np.isnan(table).all()}
