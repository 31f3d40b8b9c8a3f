"""Read the catches at age and the indices, and declare the parameters of their errors."""

from dataclasses import dataclass, replace

import numpy as np

from hakejax.errors import InputError
from hakejax.inputs.model.frame import Frame
from hakejax.inputs.model.setting import ESTIMATE, fixed
from hakejax.inputs.model.state_space import defaults
from hakejax.inputs.model.state_space.arrays import SourceData
from hakejax.inputs.model.state_space.file import Source, StateSpaceFile, Survey
from hakejax.inputs.model.state_space.grouping import declare_by_age, declare_by_year, label
from hakejax.inputs.project import Project
from hakejax.inputs.schema import require_known
from hakejax.inputs.tables.observations_at_age import read_observations
from hakejax.inputs.tables.readers import read_indices
from hakejax.inputs.tables.records import Floats, Integers, normal_name


@dataclass(frozen=True)
class Observed:
    """One source's table, by age and year. Missing values are NaN."""

    name: str
    key: str
    file: str
    spec: Source
    years: Integers
    ages: Integers
    values: Floats
    cv: Floats | None = None
    cv_from_se: bool = False

    @property
    def has_ages(self) -> bool:
        return not isinstance(self.spec, Survey) or self.spec.units == "numbers_at_age"

    def at_ages(self, kept: np.ndarray) -> "Observed":
        return replace(self, ages=self.ages[kept], values=self.values[kept])

    def on_years(self, years: Integers, values: Floats | None = None) -> Floats:
        laid_out = np.full((len(self.ages), len(years)), np.nan)
        laid_out[:, self.years - years[0]] = self.values if values is None else values
        return laid_out


def read_source(project: Project, spec: StateSpaceFile, file: str, name: str, source: Source) -> Observed:
    is_survey = isinstance(source, Survey)
    key = f"{'indices' if is_survey else 'fleets'}.{name}"
    if isinstance(source, Survey) and source.units != "numbers_at_age":
        named = tuple(normal_name(index.series or other) for other, index in spec.indices.items())
        table, column = project._table(read_indices, spec.tables.indices, named), normal_name(source.series or name)
        require_known(column, table, f"series in {spec.tables.indices} called", f"{file}, {key}")
        series, no_age = table[column], np.zeros(1, int)
        cv = None if source.cv == "ignore" or np.isnan(series.cv).all() else series.cv[None]
        found = Observed(name, key, spec.tables.indices, source, series.years, no_age, series.values[None], cv)
        found = replace(found, cv_from_se=series.from_se)
    else:
        path = source.table or f"{'survey' if is_survey else 'catch'}_{name}.csv"
        at_age = project._table(read_observations, path)
        assert at_age.years is not None and spec.ages is not None
        found = Observed(name, key, path, source, at_age.years, at_age.ages, at_age.values.T)
        if isinstance(source, Survey) and source.ages:
            found = found.at_ages((found.ages >= source.ages[0]) & (found.ages <= source.ages[1]))
        for age in found.ages[(found.ages < spec.ages[0]) | (found.ages > spec.ages[1])]:
            fix = f"choose ages with `ages` under [{key}]" if is_survey else "add the older fish into the plus group"
            raise InputError(
                f"{path}: it has age {age}, but the model has {spec.ages[0]}-{spec.ages[1]}. "
                f"Widen `ages` in the model file, or {fix}."
            )
    first, last = source.years or (found.years[0], found.years[-1])
    kept = (found.years >= first) & (found.years <= last)
    cv = None if found.cv is None else found.cv[:, kept]
    found = replace(found, years=found.years[kept], values=found.values[:, kept], cv=cv)
    if not (found.values > 0).any():
        raise InputError(f"{found.file}: '{name}' has no positive value in its years and ages. Widen them, or drop it.")
    return found


def _table_of_weights(frame: Frame, source: Observed, file: str) -> Floats:
    """By the source's ages and the model's years; NaN where the table gives none."""
    table = frame.project._table(read_observations, file, source.has_ages)
    assert table.years is not None
    if not set(source.ages) <= set(table.ages):
        raise InputError(f"{file}: it has ages {label(table.ages)}, but '{source.name}' has {label(source.ages)}.")
    for row, _ in np.argwhere(table.values == 0):
        raise InputError(
            f"{file}: a value in {table.years[row]} is 0. Give a positive number, or leave the cell empty."
        )
    inside = np.isin(table.years, frame.years)
    values = table.values[inside][:, np.searchsorted(table.ages, source.ages)].T
    return replace(source, years=table.years[inside]).on_years(frame.years, values)


def _variances(frame: Frame, source: Observed) -> tuple[Floats, Floats, np.ndarray]:
    """The factor on sigma squared, the variance that is known, and which cells have neither a weight nor a variance."""
    spec, shape = source.spec, (len(source.ages), len(frame.years))
    if source.cv is not None:
        if spec.weights or spec.variances:
            raise frame.refusal(source.key, 'its table has CVs too. Remove the weights, or set `cv = "ignore"`.')
        for year in source.years[np.isnan(source.cv[0])]:
            raise InputError(
                f"{source.file}: '{source.name}' has no CV or s.e. in {year}, but has in other years. "
                'Fill it in, or set `cv = "ignore"` to fit one variance for the series.'
            )
        squared = np.nan_to_num(source.on_years(frame.years, source.cv), nan=1.0) ** 2
        known = np.log1p(squared) if isinstance(spec, Survey) and spec.cv == "lognormal" else squared
        return np.full(shape, float(spec.sigma is not None)), known, np.zeros(shape, bool)
    file = spec.weights or spec.variances
    given = _table_of_weights(frame, source, file) if file else np.full(shape, np.nan)
    plain = np.isnan(given)
    if spec.variances:
        return 1.0 * plain, np.nan_to_num(given), plain
    return 1 / np.nan_to_num(given, nan=1.0), np.zeros(shape), plain


def declare_errors(frame: Frame, source: Observed, number: int, summing: Floats, timing: float) -> SourceData:
    spec, name, key, ages, declared = source.spec, source.name, source.key, source.ages, frame.declared
    values = source.on_years(frame.years)
    observed = (values > 0) & ((frame.years <= frame.until) | (frame.until == frame.last_catch_year))[None]
    if zeros := int((values == 0).sum()):
        frame.notes.append(f"{source.file}: {zeros} values of '{name}' are 0, and count as missing.")
    scale, known, plain = _variances(frame, source)
    linked, stretched = np.zeros((2, *values.shape), bool)
    if spec.extra_sd:
        stretched = declare_by_year(
            frame, f"{name}.extra_sd", f"{key}.extra_sd", spec.extra_sd, ages, f"extra_sd.{number}", defaults.FACTOR
        )
        for age, year in np.argwhere(stretched & ~plain):
            cause = f"age {ages[age]} has a weight or a variance in {frame.years[year]}. Give it one or the other."
            raise frame.refusal(f"{key}.extra_sd", cause)
    if spec.link is not None:
        spots = declared.block(f"link.{number}", (len(ages),), 1.0)
        covered = declare_by_age(frame, f"{name}.link", f"{key}.link", spec.link, ages, spots, defaults.POWER, False)
        linked = covered[:, None] & plain & ~stretched
    spots = declared.block(f"sigma.{number}", (len(ages),))
    sigma = spec.sigma or (ESTIMATE if (scale * observed).any() else fixed(1.0))
    if not source.has_ages and isinstance(sigma, dict):
        raise frame.refusal(f"{key}.sigma", "this index has no ages. Give one value.")
    declare_by_age(
        frame,
        f"{name}.sigma",
        f"{key}.sigma",
        sigma,
        ages,
        spots,
        lambda marks: defaults.LINKED_SCALE if linked[marks].any() else defaults.OBSERVATION_SD,
    )
    _declare_correlation(frame, source, number)
    listed = np.isfinite(source.on_years(frame.years, np.ones(source.values.shape)))
    log_value = np.log(np.where(observed, values, 1.0))
    return SourceData(log_value, 1.0 * observed, 1.0 * listed, scale, known, 1.0 * linked, summing, np.array(timing))


def _declare_correlation(frame: Frame, source: Observed, number: int) -> None:
    spec, name, key, ages = source.spec, source.name, source.key, source.ages
    if spec.correlation != "none" and len(ages) < 2:
        raise frame.refusal(f"{key}.correlation", "there is only one age. Remove this.")
    if spec.correlation == "ar1":
        spots = frame.declared.block(f"rho.{number}", (len(ages) - 1,))
        declare_by_age(frame, f"{name}.rho", f"{key}.rho", spec.rho, ages[:-1], spots, defaults.NEIGHBOURS_CORRELATION)
    elif spec.correlation == "unstructured":
        spots = frame.declared.block(f"rho.{number}", (len(ages), len(ages)))
        for row, column in zip(*np.tril_indices(len(ages), -1), strict=True):
            parameter = f"{name}.loading.{ages[row]}.{ages[column]}"
            frame.declared.add(parameter, ESTIMATE, spots[row, column], defaults.UNSTRUCTURED, f"{key}.correlation")
