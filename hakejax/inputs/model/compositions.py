"""Read age and length compositions, and gather their tails into minus and plus groups."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hakejax.errors import InputError
from hakejax.inputs.model import defaults
from hakejax.inputs.model.arrays import Samples
from hakejax.inputs.model.frame import Frame
from hakejax.inputs.model.observation_file import Composition
from hakejax.inputs.model.selectivity import Selectivities
from hakejax.inputs.model.setting import ESTIMATE
from hakejax.inputs.model.views import SourceView, as_views, rows_in_use
from hakejax.inputs.tables.readers import read_compositions, read_matrix
from hakejax.inputs.tables.records import Compositions, Floats

_COUNTED = ("multinomial", "dirichlet_multinomial")


class SampleKind(NamedTuple):
    """What the sources in one `Samples` share, and which of them sample a catch."""

    by: str
    likelihood: str
    is_catch: tuple[bool, ...]


@dataclass(frozen=True)
class SampleGroup:
    kind: SampleKind
    samples: Samples
    names: list[str]


@dataclass(frozen=True)
class _Source:
    file: str
    grouping: Floats
    proportions: Floats  # year, bin; zero in years without a sample
    size: Floats


def _membership(values: np.ndarray, bins: Floats) -> Floats:
    """Which bin each value falls in. The end bins take everything beyond them."""
    return np.eye(len(bins))[np.clip(np.searchsorted(bins, values + 1e-9) - 1, 0, None)]


def _bins(frame: Frame, source: Composition, table: Compositions, axis: Floats, file: str, key: str) -> Floats:
    if not len(axis):
        raise frame.refusal(key, "length compositions need a [lengths] table. Add one.")
    for name, edge in (("minus", source.minus), ("plus", source.plus)):
        if edge is not None and (edge not in table.bins or not np.isclose(edge, axis).any()):
            raise frame.refusal(
                f"{key}.{name}", f"{edge:g} must be both a column of {file} and a modelled {source.by}."
            )
    if source.by == "age" and source.minus is None and table.proportions[:, table.bins < axis[0]].any():
        raise InputError(
            f"{file}: it has fish younger than the model's first age, {axis[0]:g}. "
            f"Lower `ages`, or count them with that age by `minus = {axis[0]:g}` under [{key}]."
        )
    low = axis[0] if source.minus is None else source.minus
    high = axis[-1] if source.plus is None else source.plus
    bins = table.bins[(table.bins >= low - 1e-9) & (table.bins <= high + 1e-9)]
    for edge in bins[~np.isclose(bins[:, None], axis).any(axis=1)]:
        raise InputError(f"{file}: the column {edge:g} is not a modelled {source.by}. Match the table to the model's.")
    if len(bins) < 2:
        raise frame.refusal(key, f"fewer than two of the columns of {file} are left. Widen `minus` and `plus`.")
    if source.by == "age" and (np.diff(bins) > 1).any():
        frame.notes.append(f"{file}: ages with no column are counted with the younger age before them.")
    return bins


def ageing_matrix(frame: Frame, file: str) -> Floats:
    matrix = frame.project._table(read_matrix, file)
    if matrix.years is None or not set(frame.ages) <= set(matrix.years):
        raise InputError(f"{file}: it needs a row for each true age, {frame.ages[0]}-{frame.ages[-1]}. Add the rest.")
    return matrix.values[np.searchsorted(matrix.years, frame.ages)] @ _membership(matrix.ages, frame.ages.astype(float))


def _read_source(frame: Frame, name: str, source: Composition, seen: SourceView) -> _Source:
    key, file = f"compositions.{name}", source.table or f"{source.by}s_{name}.csv"
    table = frame.project._table(read_compositions, file)
    axis = frame.ages.astype(float) if source.by == "age" else frame.length_bins
    bins = _bins(frame, source, table, axis, file, key)
    grouping = _membership(axis, bins)
    if source.ageing_error is not None:
        if source.by != "age":
            raise frame.refusal(f"{key}.ageing_error", "lengths have no ageing error. Remove it.")
        grouping = ageing_matrix(frame, source.ageing_error) @ grouping
    index = frame.spec.indices.get(source.index or ("" if source.fleet or source.selectivity else name))
    if source.ages and source.by != "age":
        raise frame.refusal(f"{key}.ages", "samples of lengths are of all ages. Remove it.")
    ages = source.ages or (index.ages if index else None)  # an index's samples are of the ages that it counts
    if ages and source.by == "age":
        frame.check_ages(ages, f"{key}.ages")
        grouping = grouping * ((frame.ages >= ages[0]) & (frame.ages <= ages[1]))[:, None]
    rows = rows_in_use(frame, source, table.years, seen.fished > 0, file, name)
    in_place = _membership(bins, axis)  # each bin takes the place of its first age or length
    proportions, size = np.zeros((len(frame.years), len(axis))), np.zeros(len(frame.years))
    positions = table.years[rows] - frame.years[0]
    proportions[positions] = table.proportions[rows] @ _membership(table.bins, bins) @ in_place
    if source.likelihood not in _COUNTED:
        for unused in sorted({"sample_size", "size_factor", "reweight"} & source.model_fields_set):
            raise frame.refusal(f"{key}.{unused}", f"the {source.likelihood} likelihood has no sample size.")
    elif source.sample_size is not None:
        size[positions] = source.sample_size
    elif table.sample_size is not None:
        size[positions] = table.sample_size[rows]
    else:
        raise frame.refusal(key, f"its sample size is missing. Give `sample_size` here, or as a column of {file}.")
    return _Source(file, grouping @ in_place, proportions, size * source.size_factor)


def declare_spread(frame: Frame, name: str, source: Composition, spot: int) -> None:
    key = f"compositions.{name}"
    if source.reweight and source.likelihood == "dirichlet_multinomial":
        raise frame.refusal(f"{key}.reweight", 'theta already weights these samples. Use `likelihood = "multinomial"`.')
    wanted = {"multinomial": None, "dirichlet_multinomial": "theta"}.get(source.likelihood, "sigma")
    for other in {"sigma", "theta"} - {wanted}:
        if getattr(source, other) is not None:
            raise frame.refusal(f"{key}.{other}", f"the {source.likelihood} likelihood has no {other}. Remove it.")
    parameter = f"{source.by}s.{name}.{wanted}"
    if wanted == "sigma":
        frame.declared.add(parameter, source.sigma, spot, defaults.COMPOSITION_SIGMA, f"{key}.sigma")
    elif wanted == "theta":
        frame.declared.add(parameter, source.theta or ESTIMATE, spot, defaults.OVERDISPERSION, f"{key}.theta")


def _check_possible(frame: Frame, name: str, source: _Source, by: str, seen: np.ndarray) -> None:
    """Refuse fish in a bin where the model can put none. `seen` is by year and age."""
    for year in frame.years[source.proportions.any(axis=1) & ~seen.any(axis=1)]:
        raise InputError(
            f"{source.file}: there is a sample in {year}, but no catch or selectivity of these stocks to draw it from. "
            f"Correct the catch, or leave the year out with `years` under [compositions.{name}]."
        )
    for year, column in np.argwhere((source.proportions > 0) & (seen @ source.grouping == 0)) if by == "age" else ():
        raise InputError(
            f"{source.file}: age {frame.ages[column]} is seen in {frame.years[year]}, but its selectivity is zero. "
            f"Under [compositions.{name}], gather it with `minus` or `plus`; or let the curve select it (`first_age`)."
        )


def read_sample_groups(
    frame: Frame, source_views: dict[str, SourceView], selectivities: Selectivities, catch: Floats
) -> list[SampleGroup]:
    settings, groups = frame.spec.compositions, list[SampleGroup]()
    for by, likelihood in dict.fromkeys((settings[name].by, settings[name].likelihood) for name in source_views):
        names = [name for name in source_views if (settings[name].by, settings[name].likelihood) == (by, likelihood)]
        sources = [_read_source(frame, name, settings[name], source_views[name]) for name in names]
        views = as_views([source_views[name] for name in names], selectivities)
        can_catch = selectivities.can_catch(views.curve_map)
        spots = frame.declared.block(f"spread.{len(groups)}", (len(names),), 1.0)
        for number, (name, source) in enumerate(zip(names, sources, strict=True)):
            seen = source_views[name]
            present = seen.stocks * (catch[:, seen.selection.fleet] > 0 if seen.is_catch else np.ones_like(catch[:, 0]))
            _check_possible(frame, name, source, by, (can_catch[:, number] * present[..., None]).any(axis=1))
            declare_spread(frame, name, settings[name], spots[number])
        proportions = np.stack([source.proportions for source in sources], axis=1)
        grouping = np.stack([source.grouping for source in sources])
        sampled = proportions.any(axis=2, keepdims=True) & grouping.any(axis=1)
        samples = Samples(
            views,
            grouping,
            proportions,
            used=(sampled if likelihood in _COUNTED else proportions > 0).astype(float),
            size=np.stack([source.size for source in sources], axis=1),
            weight=np.array([settings[name].weight for name in names]),
        )
        kind = SampleKind(by, likelihood, tuple(source_views[name].is_catch for name in names))
        groups.append(SampleGroup(kind, samples, names))
    return groups
