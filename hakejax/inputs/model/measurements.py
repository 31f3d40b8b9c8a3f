"""Read the data that are one number each: discards, mean body size, mean size at age and equilibrium catches."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hakejax.errors import InputError
from hakejax.inputs.model.arrays import Values
from hakejax.inputs.model.fleet_file import Fleet
from hakejax.inputs.model.fleets import catch_weight
from hakejax.inputs.model.frame import Frame
from hakejax.inputs.model.observation_file import Measurement
from hakejax.inputs.model.occasions import OccasionList, ageing_matrices, overlap, rows_and_weights
from hakejax.inputs.model.selection_patterns import SelectionPatterns
from hakejax.inputs.model.views import SourceView
from hakejax.inputs.tables.records import Floats, Integers
from hakejax.inputs.tables.rows import COMBINED, MALE, MeasurementTable, read_measurements

FAMILIES = {"discards": "discards", "discarded_numbers": "discards", "discarded_fraction": "discards"}
FAMILIES |= {"mean_length": "mean_size", "mean_weight": "mean_size"}
FAMILIES |= {"length_at_age": "size_at_age", "weight_at_age": "size_at_age"}
_EQUILIBRIUM_OFFSET = 0.1  # of the observed catch, added to both catches as Stock Synthesis does


class Observed(NamedTuple):
    """By observation."""

    value: Values
    sd: Values  # for size at age, the multiple of the spread of sizes that it is
    weight: Values
    freedom: Values  # of Student's t, or 0
    offset: Values


class Discards(NamedTuple):
    """By row, which is a year of an observation."""

    occasion: Values
    patterns: Values  # discarded or caught, row
    table: Values  # row, stock, sex, age: what a fish counts for, beside its share of the growth curve
    curve_share: Values
    is_fraction: Values
    pooling: Values  # observation, row


class MeanSizes(NamedTuple):
    """By sample; and from `sample` on, by observation."""

    occasion: Values
    pattern: Values
    is_weight: Values
    sample: Values
    counted: Values  # observation, sex, true age: the chance that such a fish is among those measured


@dataclass(frozen=True)
class MeasuredSource:
    name: str
    of: str
    years: Integers
    ages: Floats | None
    sexes: Integers


@dataclass(frozen=True)
class MeasurementGroup:
    family: str
    distribution: str
    observed: Observed
    rows: Any  # Discards, MeanSizes, or for equilibrium catches each one's fleet
    source: Integers  # by observation
    sources: list[MeasuredSource]


def _sd(frame: Frame, source: Measurement, table: MeasurementTable, file: str) -> Floats:
    if FAMILIES[source.of] == "size_at_age":
        if table.ages is None or table.sample_size is None:
            raise InputError(f"{file}: size at age needs an `age` and a `sample_size` column. Add them.")
        return table.sample_size**-0.5
    if (table.se is None) == (table.cv is None):
        raise InputError(f"{file}: give either an `se` or a `cv` column.")
    given = table.cv if table.se is None else table.se
    assert given is not None
    is_log, is_relative = source.distribution == "lognormal", table.se is None
    for row in np.flatnonzero((table.values == 0) & (is_log or is_relative)):
        cause = "a value of 0 has no CV and no log. Give an `se` and a normal distribution, or leave the row out."
        raise InputError(f"{file}, row {table.labels.places[row]}: {cause}")
    for row in np.flatnonzero(table.values > 1) if source.of == "discarded_fraction" else ():
        raise InputError(f"{file}, row {table.labels.places[row]}: a fraction is at most 1. If a per cent, divide it.")
    return given if is_log == is_relative else given / table.values if is_log else given * table.values


def _discards(
    frame: Frame,
    source: Measurement,
    seen: SourceView,
    fleet: Fleet,
    spans: Integers,
    patterns: SelectionPatterns,
    occasions: OccasionList,
) -> Discards:
    years = np.concatenate([np.arange(first, last + 1) for first, last in spans])
    owner = np.repeat(np.arange(len(spans)), spans[:, 1] - spans[:, 0] + 1)
    pooling = 1.0 * (owner == np.arange(len(spans))[:, None])
    is_fraction = source.of == "discarded_fraction"
    table, share, _ = catch_weight(frame, source.fleet or "", fleet)
    if source.of == "discarded_numbers" or (is_fraction and fleet.units == "numbers"):
        table, share = np.ones_like(table), np.zeros_like(share)
    parts = [patterns.patterns_of(seen.selection.of_part(part), years) for part in ("discarded", "caught")]
    weights = (by_year[np.minimum(years, len(by_year) - 1)] for by_year in (table, share))
    fractions, pooling = np.full(len(years), float(is_fraction)), pooling / pooling.sum(axis=1, keepdims=True)
    return Discards(occasions.of(seen, years), np.array(parts), *weights, fractions, pooling)  # type: ignore[call-arg]


def _counted(frame: Frame, source: Measurement, table: MeasurementTable, file: str) -> Floats:
    labels, ages = table.labels, np.ones((len(table.values), len(frame.ages)))
    if (labels.sexes != COMBINED).any() and len(frame.sexes) == 1:
        raise InputError(f"{file}: it has sizes by sex, but the model has one sex. Give a stock a [male] table.")
    if table.ages is not None and FAMILIES[source.of] == "size_at_age":
        bins = np.array(source.bins or frame.ages, float)
        matrices, method = overlap(frame.ages.astype(float), bins)[None], 0 * labels.years
        if source.ageing_errors:
            matrices, method = ageing_matrices(frame, source.ageing_errors, labels, bins, file)
        for row in np.flatnonzero(~np.isin(table.ages, bins)):
            raise InputError(f"{file}, row {labels.places[row]}: age {table.ages[row]:g} is not among the `bins`.")
        ages = matrices[method, :, np.searchsorted(bins, table.ages)]
    is_male = np.arange(len(frame.sexes)) == 1
    sexes = (labels.sexes[:, None] == COMBINED) | ((labels.sexes[:, None] == MALE) == is_male)
    return sexes[..., None] * ages[:, None]


def _read_source(
    frame: Frame,
    name: str,
    seen: SourceView,
    fleets: dict[str, Fleet],
    patterns: SelectionPatterns,
    occasions: OccasionList,
) -> tuple[Observed, Any, MeasuredSource]:
    source, key = frame.spec.measurements[name], f"measurements.{name}"
    table = frame.project._table(read_measurements, file := source.table or f"{name}.csv")
    held, weight = rows_and_weights(frame, source, seen, table.labels.years, file, name)
    years, rows = table.labels.years[held] - frame.years[0], Any
    if FAMILIES[source.of] == "discards":
        if source.fleet is None or not seen.is_catch:
            raise frame.refusal(key, "discards are of a `fleet`, over the whole year. Name it, and give no `timing`.")
        until = table.labels.years if table.until is None else np.fmax(table.until, table.labels.years)
        frame.check_years([int(until[held].max())], key)
        spans = np.column_stack([years, until[held].astype(int) - frame.years[0]])
        weight = weight * (until[held] <= frame.until)
        rows = _discards(frame, source, seen, fleets[source.fleet], spans, patterns, occasions)  # type: ignore[assignment]
    else:
        if frame.spec.lengths is None:
            raise frame.refusal(key, "mean sizes need a [lengths] table, and growth with a `cv`. Add them.")
        sampled, sample = np.unique(years, return_inverse=True)
        by_sample = occasions.of(seen, sampled), patterns.patterns_of(seen.selection, sampled)
        is_weight = np.full(len(sampled), "weight" in source.of)
        rows = MeanSizes(*by_sample, is_weight, sample, _counted(frame, source, table, file)[held])  # type: ignore[assignment]
    freedom = np.full(len(years), source.degrees_of_freedom or 0.0)
    observed = Observed(table.values[held], _sd(frame, source, table, file)[held], weight, freedom, 0 * freedom)
    ages = table.ages[held] if FAMILIES[source.of] == "size_at_age" and table.ages is not None else None
    return observed, rows, MeasuredSource(name, source.of, table.labels.years[held], ages, table.labels.sexes[held])


def _joined(parts: list[Any]) -> Any:
    if isinstance(parts[0], MeanSizes):
        starts = np.cumsum([0, *(len(part.occasion) for part in parts)])
        parts = [part._replace(sample=part.sample + start) for part, start in zip(parts, starts, strict=False)]
    fields = {name: [getattr(part, name) for part in parts] for name in parts[0]._fields}
    joined = {name: np.concatenate(own, int(name == "patterns")) for name, own in fields.items() if name != "pooling"}
    if "pooling" in fields:
        from scipy.linalg import block_diag

        joined["pooling"] = block_diag(*fields["pooling"])
    return type(parts[0])(**joined)


def _equilibrium_catches(frame: Frame, fleets: dict[str, Fleet]) -> list[MeasurementGroup]:
    given = {name: fleet.equilibrium_catch for name, fleet in fleets.items() if fleet.equilibrium_catch}
    if not given:
        return []
    value, sd, weight = np.array([(one.value, one.sd, one.weight) for one in given.values()]).T
    value = value * [fleets[name].mean_weight or 1.0 for name in given]
    observed = Observed(value, sd, weight, 0 * value, np.full(len(value), _EQUILIBRIUM_OFFSET))
    sources = [MeasuredSource(name, "equilibrium_catch", frame.years[:1] - 1, None, np.zeros(1, int)) for name in given]
    numbers = np.array([list(fleets).index(name) for name in given])
    return [MeasurementGroup("equilibrium_catch", "lognormal", observed, numbers, np.arange(len(given)), sources)]


def read_measurement_groups(
    frame: Frame,
    views: dict[str, SourceView],
    fleets: dict[str, Fleet],
    patterns: SelectionPatterns,
    occasions: OccasionList,
) -> list[MeasurementGroup]:
    settings, groups = frame.spec.measurements, []
    kinds = {name: (FAMILIES[settings[name].of], settings[name].distribution) for name in views}
    for kind in dict.fromkeys(kinds.values()):
        read = [
            _read_source(frame, name, views[name], fleets, patterns, occasions) for name in views if kinds[name] == kind
        ]
        observed, rows, sources = (list(part) for part in zip(*read, strict=True))
        owner = np.repeat(np.arange(len(read)), [len(one.value) for one in observed])
        groups.append(MeasurementGroup(*kind, _joined(observed), _joined(rows), owner, sources))
    return groups + _equilibrium_catches(frame, fleets)
