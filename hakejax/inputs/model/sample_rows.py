"""Read compositions that have a row for each sample: by sex, by part of the catch, or conditional on length."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hakejax.errors import InputError
from hakejax.inputs.model.arrays import Values
from hakejax.inputs.model.compositions import ageing_matrix, declare_spread
from hakejax.inputs.model.frame import Frame
from hakejax.inputs.model.observation_file import Composition
from hakejax.inputs.model.occasions import OccasionList, ageing_matrices, overlap, rows_and_weights
from hakejax.inputs.model.selection_patterns import SelectionPatterns
from hakejax.inputs.model.views import SourceView
from hakejax.inputs.tables.records import Floats, Integers
from hakejax.inputs.tables.rows import COMBINED, FEMALE, MALE, SampleTable, read_samples


class SampleRows(NamedTuple):
    """Each is by sample; from `proportions` on, by sample, sex and bin."""

    occasion: Values
    pattern: Values
    source: Values
    method: Values
    size: Values
    weight: Values
    added: Values
    scales_theta: Values  # 1 if the Dirichlet-multinomial's concentration is theta times the size
    proportions: Values  # with their tails gathered and the constant added
    used: Values
    unsexed: Values  # 1 for the males that are counted with the females
    tails: Values  # -2 below the first bin in use, -1 at it, 1 at the last, 2 above it


@dataclass(frozen=True)
class RowSource:
    """What labels one source's samples in a result."""

    name: str
    bins: Floats
    years: Integers
    lengths: Floats  # sample: the shortest that it is drawn from, or NaN
    is_sexed: np.ndarray


@dataclass(frozen=True)
class RowGroup:
    by: str
    likelihood: str
    rows: SampleRows
    grouping: Floats  # method, age or length, bin
    sources: list[RowSource]


def _paired(table: SampleTable, joint: bool, file: str) -> list[list[int]]:
    """The rows of each sample. Joint sexes pair each row with an earlier, like one of the other sex."""
    labels, samples, waiting = table.labels, list[list[int]](), dict[tuple, list[list[int]]]()
    for row, sex in enumerate(labels.sexes):
        lengths = () if table.lengths is None else np.nan_to_num(table.lengths[row], nan=-1.0).tolist()
        alike = labels.years[row], *labels.methods[row : row + 1], *lengths
        if joint and sex != COMBINED and (others := waiting.get((FEMALE + MALE - sex, *alike))):
            others.pop(0).append(row)
            continue
        samples.append([row])
        if joint and sex != COMBINED:
            waiting.setdefault((sex, *alike), []).append(samples[-1])
    for alone in (sample for queue in waiting.values() for sample in queue):
        raise InputError(
            f"{file}, row {labels.places[alone[0]]}: the sexes are joint, but this row has none of the other sex to go "
            'with it. Add one, of zeros if there were none, or set `sexes = "separate"`.'
        )
    return samples


def _ends(counts: Floats, first: int, source: Composition, bins: Floats) -> tuple[int, int]:
    """The first and last bins left in one sex's part of a sample. `counts` are shares of the whole sample."""
    last = len(bins) - 1
    if np.count_nonzero(counts) > 1:
        least = -1.0 if source.tails is None else source.tails
        first = max(first, min(int((counts.cumsum() <= least).sum()), last))
        last -= max(int((counts[::-1].cumsum() <= least).sum()), source.tail_bins)
    first = max(first, int(np.searchsorted(bins, source.minus - 1e-9))) if source.minus is not None else first
    last = min(last, int(np.searchsorted(bins, source.plus - 1e-9))) if source.plus is not None else last
    return first, max(first, last)


def _prepared(source: Composition, counts: Floats, sexes: Integers, bins: Floats) -> list[Floats]:
    """One sample's last four fields of `SampleRows`, from its counts by sex and bin."""
    used, unsexed, tails = np.zeros((3, *counts.shape))
    place = np.arange(len(bins))
    if len(sexes) == 2 or sexes[0] == COMBINED:
        unsexed[1:] = bins < (source.unsexed_below or -np.inf) if len(sexes) == 2 else 1
    moved = counts * unsexed
    counts = (counts - moved + np.roll(moved, 1, axis=0)) / counts.sum()
    for sex in (sexes == MALE).astype(int):
        if (start := int(unsexed[sex].sum())) == len(bins):
            continue
        first, last = _ends(counts[sex], start, source, bins)
        counts[sex] = np.bincount(place.clip(first, last), counts[sex], len(bins))
        used[sex] = (place >= first) & (place <= last)
        tails[sex] = np.select([place == first, place == last, place < first, place > last], [-1, 1, -2, 2])
        if first == last:  # the one bin takes both tails
            tails[sex, last + 1 :] = -2
    counts = counts + source.added * used
    return [counts / counts.sum(), used, unsexed, tails]


def _grouping(frame: Frame, name: str, source: Composition, table: SampleTable, file: str) -> tuple[Floats, Integers]:
    key, bins, method = f"compositions.{name}", table.bins, np.zeros(len(table.counts), int)
    if len(bins) < 2:
        raise InputError(f"{file}: it has one column of {source.by}s, which says nothing. Give at least two.")
    if source.by == "length":
        if source.ageing_error or source.ageing_errors or source.ages or table.lengths is not None:
            raise frame.refusal(key, "only samples of ages can have ageing error, `ages`, or a `length` column.")
        if not len(frame.length_bins):
            raise frame.refusal(key, "length compositions need a [lengths] table. Add one.")
        return overlap(frame.length_bins, bins)[None], method
    grouping = overlap(frame.ages.astype(float), bins)[None]
    if source.ageing_errors:
        grouping, method = ageing_matrices(frame, source.ageing_errors, table.labels, bins, file)
    elif source.ageing_error:
        grouping = ageing_matrix(frame, source.ageing_error)[None] @ grouping
    index = frame.spec.indices.get(source.index or ("" if source.fleet or source.selectivity else name))
    youngest, oldest = source.ages or (index.ages if index else None) or frame.ages[[0, -1]]
    return grouping * ((frame.ages >= youngest) & (frame.ages <= oldest))[:, None], method


def _length_span(frame: Frame, table: SampleTable, row: int, file: str) -> tuple[int, int] | None:
    if table.lengths is None or np.isnan(table.lengths[row]).all():
        return None
    edges, ends = frame.length_bins, []
    for length, default in zip(table.lengths[row], (0, len(edges) - 1), strict=True):
        if not (np.isnan(length) or np.isclose(edges, length).any()):
            cause = f"{length:g} is not the lower edge of a length bin. Match it to [lengths] in the model file."
            raise InputError(f"{file}, row {table.labels.places[row]}: {cause}")
        ends.append(default if np.isnan(length) else int(np.abs(edges - length).argmin()))
    return ends[0], ends[1]


def _read_source(
    frame: Frame, name: str, seen: SourceView, patterns: SelectionPatterns, occasions: OccasionList
) -> tuple[SampleRows, Floats, RowSource]:
    source, key = frame.spec.compositions[name], f"compositions.{name}"
    file = source.table or f"{source.by}s_{name}.csv"
    table = frame.project._table(read_samples, file)
    labels, (grouping, methods) = table.labels, _grouping(frame, name, source, table, file)
    if (labels.sexes != COMBINED).any() and (len(frame.sexes) == 1 or source.sexes is None):
        needed = "give a stock a [male] table" if len(frame.sexes) == 1 else 'set `sexes` to "joint" or "separate"'
        raise frame.refusal(key, f"{file} has samples by sex, so {needed}.")
    if source.sample_size is None and table.sample_size is None:
        raise frame.refusal(key, f"its sample size is missing. Give `sample_size` here, or as a column of {file}.")
    sizes = np.broadcast_to(source.sample_size or table.sample_size, len(labels.years))  # type: ignore[arg-type]
    samples = [rows for rows in _paired(table, source.sexes == "joint", file) if table.counts[rows].any()]
    for rows in (rows for rows in samples if sizes[rows[0]] != sizes[rows[-1]]):
        cause = f"the sample size differs from row {labels.places[rows[0]]}'s. Give both sexes the whole sample's."
        raise InputError(f"{file}, row {labels.places[rows[-1]]}: {cause}")
    firsts = np.array([rows[0] for rows in samples], int)
    held, weight = rows_and_weights(frame, source, seen, labels.years[firsts], file, name)
    firsts, samples = firsts[held], [rows for rows, is_held in zip(samples, held, strict=True) if is_held]
    years, prepared = labels.years[firsts] - frame.years[0], []
    for rows in samples:
        counts = np.zeros((len(frame.sexes), len(table.bins)))
        counts[(labels.sexes[rows] == MALE).astype(int)] = table.counts[rows]
        prepared.append(_prepared(source, counts, labels.sexes[rows], table.bins))
    spans, pattern = [_length_span(frame, table, row, file) for row in firsts], np.zeros(len(firsts), int)
    for span in dict.fromkeys(spans):
        alike = np.array([other == span for other in spans])
        pattern[alike] = patterns.patterns_of(seen.selection, years[alike], span)
    selected = (patterns.selected_ages(pattern) * seen.stocks[:, None]).any(axis=1)
    possible = np.einsum("na,nab->nb", selected, grouping[methods[firsts]]) > 0 if source.by == "age" else True
    for rows, found in zip(samples, (np.array(prepared)[:, 0].sum(axis=1) > 0) & ~possible, strict=True):
        if source.by == "age" and found.any() and not source.added:
            raise InputError(
                f"{file}, row {labels.places[rows[0]]}: age {table.bins[found][0]:g} is seen, but its selectivity is "
                f"zero. Under [{key}], gather it with `minus` or `plus`, or give `added`; or let the curve select it."
            )
    ones, size = np.ones(len(years)), sizes[firsts] * source.size_factor
    constants = weight, source.added * ones, (not source.saturating) * ones
    by_sample = occasions.of(seen, years), pattern, 0 * years, methods[firsts], size, *constants
    lengths = np.array([frame.length_bins[span[0]] if span else np.nan for span in spans])
    described = RowSource(name, table.bins, labels.years[firsts], lengths, labels.sexes[firsts] != COMBINED)
    return SampleRows(*by_sample, *np.swapaxes(prepared, 0, 1)), grouping, described  # type: ignore[call-arg]


def read_row_groups(
    frame: Frame, views: dict[str, SourceView], patterns: SelectionPatterns, occasions: OccasionList
) -> list[RowGroup]:
    settings, groups = frame.spec.compositions, list[RowGroup]()
    for by, likelihood in dict.fromkeys((settings[name].by, settings[name].likelihood) for name in views):
        names = [name for name in views if (settings[name].by, settings[name].likelihood) == (by, likelihood)]
        read = [_read_source(frame, name, views[name], patterns, occasions) for name in names]
        spots = frame.declared.block(f"row_spread.{len(groups)}", (len(names),), 1.0)
        width, parts, matrices = max(len(source.bins) for _, _, source in read), [], list[Floats]()

        def padded(values: np.ndarray, width: int = width) -> np.ndarray:
            return np.pad(values, ((0, 0), (0, 0), (0, width - values.shape[-1]))) if values.ndim == 3 else values

        for number, (rows, grouping, source) in enumerate(read):
            declare_spread(frame, source.name, settings[source.name], spots[number])
            parts.append(rows._replace(source=rows.source + number, method=rows.method + len(matrices)))
            matrices += list(padded(grouping))
        rows = SampleRows(*(np.concatenate([padded(part) for part in field]) for field in zip(*parts, strict=True)))
        distinct, method = np.unique(np.array(matrices)[rows.method], axis=0, return_inverse=True)
        sources = [source for _, _, source in read]
        groups.append(RowGroup(by, likelihood, rows._replace(method=method.ravel()), distinct, sources))
    return groups
