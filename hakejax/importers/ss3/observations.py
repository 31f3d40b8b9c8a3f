"""Carry over a Stock Synthesis model's indices and compositions."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from hakejax.importers.draft import Draft, Settings, spans
from hakejax.importers.ss3.control_file import Ss3Control
from hakejax.importers.ss3.data_file import Samples, Ss3Data, Ss3Fleet
from hakejax.inputs.tables.records import Floats, Integers

_UNITS = {0: "numbers", 1: "biomass", 30: "spawning_biomass", 33: "numbers"}
_SPAWNERS, _RECRUITS = 30, 33
_INDEX_LAMBDA, _ADDED_CV = 1, 1
_SAMPLE_CODES = {"length": 4, "age": 5}  # of both lambdas and variance adjustments


class Pooled(NamedTuple):
    """One fleet's samples, a row a year, with the sexes added together."""

    years: Integers
    counts: Floats
    sizes: Floats
    rows: Floats  # those of the source that went into them


def timing_of(draft: Draft, name: str, months: Floats, all_year: bool = False) -> float:
    if all_year and (months < 1000).all():
        return 0.5
    months = np.clip(np.abs(months) % 1000, 1, 13)  # 1000 is added to a month to override the fleet's timing
    if np.ptp(months) > 0:
        draft.note(f"'{name}' was observed in several months. Their mean, {months.mean():.3g}, serves for all.")
    return float(months.mean() - 1) / 12


def _in_use(draft: Draft, name: str, what: str, rows: Floats, fleet: int) -> Floats:
    rows = rows[np.abs(rows[:, 2]) == fleet]
    off = (rows[:, 2] < 0) | (rows[:, 0] < draft.years[0])
    if off.any():
        draft.note(f"{off.sum()} rows of the {what} of '{name}' are switched off in the source, and left out.")
    rows = rows[~off & (rows[:, 0] <= 9999)]
    if (rows[:, 1] < 0).any():
        draft.note(f"The {what} of '{name}' use super-periods. Each observation counts for its own year only.")
    return rows


def _covers_all_lengths(data: Ss3Data, rows: Floats) -> np.ndarray:
    bins = data.lengths.bins if data.length_range_method == 2 else data.population_bins
    first, last = (bins[0], bins[-1]) if data.length_range_method == 3 and len(bins) else (1, len(bins))
    return (rows[:, 6] <= first) & ((rows[:, 7] <= 0) | (rows[:, 7] >= last))


def pool(draft: Draft, data: Ss3Data, control: Ss3Control, name: str, fleet: int, by: str) -> Pooled | None:
    samples = data.lengths if by == "length" else data.age_samples
    rows, bins = _in_use(draft, name, f"{by}s", samples.rows, fleet), len(samples.bins)
    size = 5 if by == "length" else 8
    reasons = {
        "are conditional on length": ~_covers_all_lengths(data, rows) if by == "age" else np.zeros(len(rows), bool),
        "are of one sex only": np.isin(rows[:, 3], (1, 2)) & (data.sexes == 2),
        "are of discards": rows[:, 4] == 1,
        "have a negative count or no sample size": (rows[:, size:] < 0).any(axis=1) | (rows[:, size] == 0),
        "have a lambda of zero": np.full(len(rows), control.lambdas.get((_SAMPLE_CODES[by], fleet)) == 0),
    }
    kept = np.ones(len(rows), bool)
    for reason, applies in reasons.items():
        if (applies & kept).any():
            draft.note(f"{(applies & kept).sum()} rows of the {by}s of '{name}' {reason}, and are left out.")
        kept &= ~applies
    rows = rows[kept]
    # With the sexes combined (code 0), the source ignores the males' columns.
    counts = rows[:, size + 1 :][:, :bins] + (data.sexes == 2) * (rows[:, 3:4] == 3) * rows[:, rows.shape[1] - bins :]
    rows, counts = rows[counts.any(axis=1)], counts[counts.any(axis=1)]
    if not len(rows):
        return None
    if data.sexes == 2 and (rows[:, 3] == 3).any():
        draft.note("Females and males are added together in compositions.")
    years = np.unique(rows[:, 0]).astype(int)
    if len(years) < len(rows):
        draft.note(f"Where '{name}' has several rows of {by}s in a year, they are pooled by sample size.")
        counts = counts * (rows[:, size] / counts.sum(axis=1))[:, None]
    in_year = 1.0 * (years[:, None] == rows[:, 0])
    factor = control.adjustments.get((_SAMPLE_CODES[by], fleet), 1.0)
    if factor != 1:
        draft.note(f"The sample sizes of the {by}s of '{name}' include the source's adjustment, times {factor:g}.")
    return Pooled(years, in_year @ counts, in_year @ rows[:, size] * factor, rows)


def _ageing_error(draft: Draft, data: Ss3Data, name: str, rows: Floats) -> str | None:
    """The source reads an age as normal about a mean, and rounds it down."""
    used, ages = data.ageing_errors[rows[:, 5].astype(int) - 1], draft.ages
    if (used[:, 1, 0] < 0).any():
        draft.note(f"The ageing error of '{name}' comes from parameters, and is not carried over.")
        return None
    if (used != used[0]).any():
        draft.note(f"'{name}' has several ageing errors. Their median at each age serves for all years.")
    mean, sd = np.median(used, axis=0)
    mean = np.where(mean < 0, ages + 0.5, mean)
    matrix = np.diff(ndtr((ages[1:] - mean[:, None]) / np.maximum(sd, 1e-9)[:, None]), prepend=0, append=1).round(8)
    if (matrix == np.eye(len(ages))).all():
        return None
    return draft.table(f"ageing_error_{name}", [["age", *ages], *np.column_stack([ages, matrix]).tolist()])


def _likelihood(draft: Draft, control: Ss3Control, samples: Samples, fleet: int, what: str) -> Settings:
    kind, number = samples.errors.get(fleet, (0, 0))
    if kind == 0:
        return {"likelihood": "multinomial"}
    settings: Settings = {"likelihood": "dirichlet_multinomial"}
    if kind == 1 and 0 < number <= len(control.dispersions):
        settings["theta"] = control.dispersions[number - 1].setting_from_log(draft, f"the theta of {what}")
        if sum(other == (kind, number) for other in samples.errors.values()) > 1:
            draft.note("Fleets that share a Dirichlet-multinomial parameter in the source each have their own here.")
    else:
        draft.note(f"Composition error {kind} of {what} is replaced by the linear Dirichlet-multinomial.")
    return settings


def add_samples(
    draft: Draft, data: Ss3Data, control: Ss3Control, name: str, fleet: int, by: str, pooled: Pooled, view: Settings
) -> None:
    samples = data.lengths if by == "length" else data.age_samples
    settings = view | _likelihood(draft, control, samples, fleet, f"the {by}s of '{name}'")
    if by == "length":
        settings["by"] = by
    elif error := _ageing_error(draft, data, name, pooled.rows):
        settings["ageing_error"] = error
    if (weight := control.lambdas.get((_SAMPLE_CODES[by], fleet), 1.0)) != 1:
        settings["weight"] = weight
    if samples.compresses:
        draft.note("Compositions are fitted as given: no constant is added to them, and no tails are compressed.")
    draft.add_samples(name, pooled.years, samples.bins, pooled.counts, pooled.sizes, settings)


def index_rows(draft: Draft, data: Ss3Data, name: str, fleet: int) -> Floats:
    rows, (units, _) = _in_use(draft, name, "index", data.indices, fleet), data.index_kinds[fleet]
    if len(rows) and units not in _UNITS:
        draft.note(f"The index '{name}' has units {units} (effort, deviations or depletion), and is left out.")
        return rows[:0]
    if (unusable := (rows[:, 3] <= 0) | (rows[:, 4] <= 0)).any():
        draft.note(f"'{name}' has no positive value or s.e. in {spans(rows[unusable, 0])}. Those rows are left out.")
    return rows[~unusable]


def sees_selected_fish(data: Ss3Data, fleet: int) -> bool:
    return data.index_kinds[fleet][0] not in (_SPAWNERS, _RECRUITS)


def _catchability(draft: Draft, control: Ss3Control, name: str, fleet: int, in_logs: bool) -> tuple[Settings, float]:
    """The settings for q and extra variance, and what is added to every s.e."""
    added, settings = control.adjustments.get((_ADDED_CV, fleet), 0.0), dict[str, object]()
    if (setup := control.catchability.get(fleet)) is None:
        return settings, added
    if setup.link != 1 or setup.log_q.varies:
        draft.note(f"'{name}' has one constant, estimated catchability. Its link or changes are not carried over.")
    elif not setup.floats:
        q = setup.log_q.setting_from_log(draft, f"the q of '{name}'") if in_logs else setup.log_q.setting(least=1e-15)
        settings |= {} if q == "estimate" else {"q": q}
    if setup.extra_sd and setup.extra_sd.estimated:
        settings["additional_sd"] = "estimate"
        draft.note(f"The extra sd of '{name}' is estimated with no prior, and adds to the variance, not to the s.e.")
    elif setup.extra_sd:
        added += setup.extra_sd.value
    if added:
        draft.note(f"The CVs of '{name}' include the {added:g} that the source adds to them.")
    return settings, added


def add_index(
    draft: Draft, data: Ss3Data, control: Ss3Control, name: str, fleet: Ss3Fleet, rows: Floats, view: Settings
) -> None:
    units, error = data.index_kinds[fleet.number]
    settings, added = _catchability(draft, control, name, fleet.number, error != -1)
    settings = {"units": _UNITS[units]} | view | settings
    if error != 0:
        draft.note(f"The index '{name}' has error type {error}. Here it is plainly lognormal.")
    if (weight := control.lambdas.get((_INDEX_LAMBDA, fleet.number), 1.0)) == 0:
        settings["use"] = False
        draft.note(f"The index '{name}' has a lambda of zero. It is in indices.csv, with `use = false`.")
    elif weight != 1:
        settings["weight"] = weight
    parts = {name: rows}
    if len(set(rows[:, 0])) < len(rows):
        draft.note(f"'{name}' has several values in a year, so each month is a series with its own catchability.")
        months = np.abs(rows[:, 1]) % 1000
        parts = {draft.new_name(f"{name}_month_{month:g}", "survey"): rows[months == month] for month in set(months)}
    for series, own in sorted(parts.items()):
        if units == _RECRUITS:
            when: Settings = {"ages": 0, "timing": 0.0}
        elif units == _SPAWNERS:
            when = {"timing": data.spawning_time}
        else:
            when = {"timing": timing_of(draft, series, own[:, 1], fleet.all_season and data.seasons == 1)}
        cv = (own[:, 4] + added) / (own[:, 3] if error == -1 else 1)
        draft.add_index(series, own[:, 0].astype(int), own[:, 3], cv, settings | when)
