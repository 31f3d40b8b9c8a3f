"""Read the data file of Stock Synthesis 3.30. Fleets are numbered from 1, as there."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hakejax.importers.tokens import END_OF_LIST, Tokens
from hakejax.inputs.limits import MAX_AGES, MAX_LENGTH_BINS, MAX_SERIES, MAX_YEARS
from hakejax.inputs.tables.records import Floats, Integers

EQUILIBRIUM_YEAR, _END_OF_FILE = -999, 999
CATCH, BYCATCH, SURVEY, PREDATOR = 1, 2, 3, 4
PARTS = ("caught", "discarded", "retained")  # by the source's partition
DISCARDED, RETAINED = 1, 2


@dataclass(frozen=True)
class Ss3Fleet:
    number: int
    name: str
    kind: int
    all_season: bool  # its samples are of the whole season's catch
    in_numbers: bool
    has_multiplier: bool


class Controls(NamedTuple):
    """How one fleet's compositions are prepared and weighed."""

    tail: float = -1
    added: float = 0
    unsexed_bins: float = 0
    gathered_bins: float = 0
    likelihood: float = 0
    dispersion: float = 0  # the number of its parameter
    least_size: float = 0.001


@dataclass(frozen=True)
class Samples:
    """`rows` start with year, month, fleet, sex and partition, and end with the sample size and the counts."""

    bins: Floats
    rows: Floats
    controls: dict[tuple[int, int], Controls] = field(default_factory=dict)  # by fleet and partition


class SizeFrequencies(NamedTuple):
    """One method of generalised size compositions."""

    samples: Samples
    counts_fish: bool
    scale: int  # 1 kg, 2 lb, 3 cm, 4 inches
    gathers_small: bool


@dataclass(frozen=True)
class Ss3Data:
    path: Path
    years: Integers
    ages: Integers
    seasons: int
    subseasons: int
    spawning_time: float
    sexes: int  # -1 for one sex, with only its females counted as spawners
    areas: int
    fleets: list[Ss3Fleet]
    bycatch: Floats  # fleet, whether it counts in MSY, how its F is set, and two values for that
    catch: Floats  # year, season, fleet, catch, s.e.
    index_kinds: dict[int, tuple[int, int]]  # by fleet: units and error distribution
    indices: Floats  # year, month, fleet, value, s.e.
    discard_kinds: dict[int, tuple[int, int]]  # the same
    discards: Floats
    body_freedom: float
    body_sizes: Floats  # year, month, fleet, partition, length (1) or weight (2), value, CV
    population_bins: Floats
    lengths: Samples
    age_samples: Samples
    ageing_errors: Floats  # definition; mean or sd; true age
    length_range_method: int
    sizes_at_age: Floats  # year, month, fleet, sex, partition, ageing error, unused, the sizes, their sample sizes
    environment: Floats  # year, variable, value
    size_frequencies: list[SizeFrequencies]
    unused: list[str]

    @property
    def dispersions(self) -> int:
        """How many parameters the compositions' likelihoods have."""
        kinds = (self.lengths, self.age_samples, *(method.samples for method in self.size_frequencies))
        return int(max((row.dispersion for samples in kinds for row in samples.controls.values()), default=0))


def _fleet(file: Tokens, number: int) -> Ss3Fleet:
    kind, timing = file.whole("a fleet's type", 1, 4), file.number("a fleet's timing")
    _, units, multiplier = file.numbers(3, "a fleet's area, units or multiplier").astype(int)  # cut short, as there
    if kind <= BYCATCH and units not in (1, 2):
        raise file.error(f"the units of catch are {units}. Write 1 for biomass or 2 for numbers.")
    name = file.word("a fleet's name")
    return Ss3Fleet(number, name, kind, kind != SURVEY and timing < 0, units == 2, multiplier == 1)


def _of_fleets(file: Tokens, width: int, what: str, fleets: int) -> Floats:
    rows = file.listed(width, what)
    for row in rows[~np.isin(np.abs(rows[:, 2]), np.arange(1, fleets + 1)) | (rows[:, 0] % 1 != 0)]:
        raise file.error(
            f"{what}, which ends here, has a row for year {row[0]:g} and fleet {row[2]:g}. Give a whole year, and a "
            f"fleet from 1 to {fleets}."
        )
    return rows


def _sampled(file: Tokens, width: int, what: str, fleets: int) -> Floats:
    rows = _of_fleets(file, width, what, fleets)
    for row in rows[~np.isin(rows[:, 3], range(4)) | ~np.isin(rows[:, 4], range(3))]:
        raise file.error(
            f"{what}, which ends here, has sex {row[3]:g} and partition {row[4]:g} in {row[0]:g}. Give a sex from 0 "
            "to 3, and a partition from 0 to 2."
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
        last = file.number("the largest length", first, first + 2000 * step)
        return first + step * np.arange(int((last - first) / step + 1 + 1e-9))
    return _bins(file, file.whole("the number of length bins", 2, 2000), "the length bins") if method == 3 else None


def _controls(file: Tokens, fleets: int, as_list: bool) -> dict[tuple[int, int], Controls]:
    what, found = "the controls for compositions", dict[tuple[int, int], Controls]()
    if not as_list:
        for fleet in range(1, fleets + 1):
            found |= dict.fromkeys([(fleet, part) for part in range(3)], Controls(*file.line(what, 6)[:7].tolist()))
    for fleet, part, *row in file.listed(9, what).tolist() if as_list else ():
        later = [(each, part) for each in range(-int(fleet), fleets + 1) for part in range(3)]
        found |= dict.fromkeys(later if fleet < 0 else [(int(fleet), int(part))], Controls(*row))
    return found


def _lengths(file: Tokens, fleets: int, sexes: int) -> Samples:
    layout = file.whole("the switch for length compositions", 0, 2)
    if not layout:
        return Samples(np.zeros(0), np.zeros((0, 6)))
    controls = _controls(file, fleets, layout == 2)
    bins = _bins(file, file.whole("the number of length bins", 1, MAX_LENGTH_BINS), "the data's length bins")
    return Samples(bins, _sampled(file, 6 + sexes * len(bins), "the table of lengths", fleets), controls)


def _ages(file: Tokens, fleets: int, sexes: int, ages: int) -> tuple[Samples, Floats, int]:
    bins = _bins(file, file.whole("the number of age bins", 0, MAX_AGES), "the age bins")
    if not len(bins):
        return Samples(bins, np.zeros((0, 9))), np.zeros((0, 2, ages)), 1
    count = file.whole("the number of ageing errors", 0, 2 * MAX_YEARS)
    errors = file.matrix(2 * count, ages, "the ageing errors").reshape(count, 2, ages)
    controls = _controls(file, fleets, False)
    method = file.whole("the method for ranges of length", 1, 3)
    rows = _sampled(file, 9 + sexes * len(bins), "the table of ages", fleets)
    for row in rows[~np.isin(rows[:, 5], np.arange(1, count + 1)) & (rows[:, 0] > 0)]:
        raise file.error(f"the ages of {row[0]:g} use ageing error {row[5]:g}, of {count} defined. Correct the row.")
    return Samples(bins, rows, controls), errors, method


def _discards(file: Tokens, fleets: int) -> tuple[dict[int, tuple[int, int]], Floats]:
    if not (discarding := file.whole("the number of fleets with discards", 0, fleets)):
        return {}, np.zeros((0, 5))
    kinds = file.matrix(discarding, 3, "the units of discards").astype(int).tolist()
    return {row[0]: (row[1], row[2]) for row in kinds}, _of_fleets(file, 5, "the table of discards", fleets)


def _body_sizes(file: Tokens, fleets: int) -> tuple[float, Floats]:
    if not file.whole("the switch for mean body size", 0):
        return 0.0, np.zeros((0, 7))
    freedom = file.number("the degrees of freedom for mean body size", 0)
    if file.left_on_line() == 6:  # before version 3.30.12, all were weights
        return freedom, np.insert(_of_fleets(file, 6, "the mean body weights", fleets), 4, 2, axis=1)
    return freedom, _of_fleets(file, 7, "the mean body sizes", fleets)


def _size_frequencies(file: Tokens, fleets: int, sexes: int) -> list[SizeFrequencies]:
    what = "a setting for generalised size compositions"
    written = file.whole("the number of methods of generalised size compositions", -1, MAX_SERIES)
    count = file.whole(what, 0, MAX_SERIES) if written < 0 else written
    bins, units, scales = (file.wholes(count, what, 1, MAX_LENGTH_BINS) for _ in range(3))
    added, rows = file.numbers(count, what), file.wholes(count, what, 0, 100_000)
    errors = file.numbers(2 * count, what).reshape(2, count) if written < 0 else np.zeros((2, count))
    edges, methods = [file.numbers(size, "the bins of generalised size compositions") for size in bins], []
    for number in range(count):
        table = file.matrix(rows[number], 7 + sexes * bins[number], "the generalised size compositions")[:, 1:]
        own = Controls(added=added[number], likelihood=errors[0, number], dispersion=errors[1, number])
        controls = {(fleet + 1, part): own for fleet in range(fleets) for part in range(3)}
        samples = Samples(np.abs(edges[number]), table, controls)
        methods.append(SizeFrequencies(samples, units[number] == 2, scales[number], edges[number][0] < 0))
    return methods


def _tags_and_morphs(file: Tokens) -> list[str]:
    if file.whole("the switch for tags"):
        return ["The tag releases and recaptures, and any morph compositions,"]
    if file.whole("the switch for morph compositions"):
        return ["The morph compositions"]
    # A stray 0 reads as a switch and drops whole tables, which only shows here. Early versions have no last switch.
    if not any(file.number(f"the closing {_END_OF_FILE}") == _END_OF_FILE for _ in range(2)):
        raise file.error(f"the data should close with {_END_OF_FILE} here. Look for an extra value above.")
    return []


def read_data(path: Path) -> Ss3Data:
    file = Tokens(path)
    first = file.whole("the first year", 0, 9998)
    years = np.arange(first, file.whole("the last year", first, min(first + MAX_YEARS - 1, 9998)) + 1)
    seasons = file.whole("the number of seasons", 1, 52)
    if (months := file.numbers(seasons, "the months in a season", 0).sum()) < 11.9:
        raise file.error(
            f"a year has {months:g} months, so seasons stand for years and every rate is scaled to match. Only yearly "
            "models can be read. If the year is meant to be whole, write 12."
        )
    subseasons = file.whole("the number of subseasons", 2, 366)
    spawning_time = (file.number("the month of spawning", 1, 13) - 1) / 12
    sexes = file.whole("the number of sexes", -1, 2) or 1
    ages = np.arange(file.whole("the oldest age", 1, MAX_AGES - 1) + 1)
    areas, count = file.whole("the number of areas", 1, 1000), file.whole("the number of fleets", 1, MAX_SERIES)
    fleets = [_fleet(file, number + 1) for number in range(count)]
    bycatch = file.matrix(sum(fleet.kind == BYCATCH for fleet in fleets), 6, "the settings of bycatch fleets")
    catch = _of_fleets(file, 5, "the table of catches", count)
    kinds = [file.line("the units of an index", 3) for _ in fleets]
    indices = _of_fleets(file, 5, "the table of indices", count)
    discards, body_sizes = _discards(file, count), _body_sizes(file, count)
    population_bins = _population_bins(file)
    lengths = _lengths(file, count, abs(sexes))
    age_samples, errors, method = _ages(file, count, abs(sexes), len(ages))
    width, sizes = 7 + 2 * abs(sexes) * len(age_samples.bins), []
    if file.whole("the switch for mean size at age", 0):
        while (year := file.number("mean size at age")) != END_OF_LIST:  # a row may take two lines
            sizes.append([year, *file.numbers(width - 1, "mean size at age")])
        file.numbers(width - 1, "the last row of mean size at age")
    has_environment = file.whole("the number of environmental variables", 0)
    environment = file.listed(3, "the environmental data") if has_environment else np.zeros((0, 3))
    return Ss3Data(
        path,
        years,
        ages,
        seasons,
        subseasons,
        spawning_time,
        sexes,
        areas,
        fleets,
        bycatch,
        catch,
        {number: (int(row[1]), int(row[2])) for number, row in enumerate(kinds, 1)},
        indices,
        *discards,
        *body_sizes,
        lengths.bins if population_bins is None else population_bins,
        lengths,
        age_samples,
        errors,
        method,
        np.reshape(sizes, (-1, width)),
        environment,
        _size_frequencies(file, count, abs(sexes)),
        _tags_and_morphs(file),
    )
