"""An ASAP model's fleets and indices, with their catches, ages and selectivities."""

import numpy as np

from hakejax.importers.asap.data_file import AsapFile, AsapFleet, AsapIndex
from hakejax.importers.asap.parameters import NO_EMPHASIS, UNSTATED_CV, curve, log_sd, log_setting, unselected
from hakejax.importers.draft import HIGH, LOW, Draft, Settings, periods, spans
from hakejax.inputs.tables.records import Floats, Integers

_USUAL_LARGEST_F = 5.0


def _within(draft: Draft, ages: tuple[int, int]) -> np.ndarray:
    return (draft.ages >= ages[0]) & (draft.ages <= ages[1])


def _removals(draft: Draft, name: str, fleet: AsapFleet) -> tuple[Floats, Floats, Floats]:
    """The mass, ages and mean weights of landings and dead discards together."""
    landed, discarded = np.maximum(fleet.landings[:, -1], 0), np.maximum(fleet.discards[:, -1], 0)
    if (negative := (fleet.landings[:, -1] < 0) | (fleet.discards[:, -1] < 0)).any():
        draft.note(f"'{name}' has a negative total in {spans(draft.years[negative])}. It counts as no catch.")
    counted = _within(draft, fleet.ages)
    kept, thrown = (np.maximum(part[:, :-1], 0) * counted for part in (fleet.landings, fleet.discards))
    if fleet.releases:
        draft.note(f"The proportions that '{name}' releases are not used: only its recorded discards die.", HIGH)
    if not discarded.any():
        return landed, kept, fleet.weight * counted
    draft.note(f"The discards of '{name}' are added to its catch and ages, with the landings' CVs and sizes.", HIGH)
    # ASAP uses only the proportions at age, so the two sets may be on different scales.
    kept, thrown = (
        np.nan_to_num(counts * (mass / (counts * weight).sum(axis=1))[:, None], posinf=0)
        for counts, mass, weight in ((kept, landed, fleet.weight), (thrown, discarded, fleet.discard_weight))
    )
    both = kept + thrown
    weight = np.where(both > 0, (kept * fleet.weight + thrown * fleet.discard_weight) / both, fleet.weight)
    return landed + discarded, both, weight * counted


def _add_ages(
    draft: Draft, name: str, counts: Floats, sizes: Floats, ages: tuple[int, int], missed: np.ndarray, whose: str
) -> None:
    """`missed` marks where selectivity is zero. To ASAP fish there add only a constant, so they leave the sample."""
    if (unweighted := counts.any(axis=1) & (sizes <= 0)).any():
        years = spans(draft.years[unweighted])
        draft.note(f"The ages of '{name}' have no sample size in {years}, and are left out, as in ASAP.", LOW)
    counts = counts * (sizes > 0)[:, None]
    if (impossible := counts * missed).any():
        seen = spans(draft.ages[impossible.any(axis=0)])
        draft.note(f"'{name}' has fish of age {seen}, where its selectivity is 0. As in ASAP, they do not count.", LOW)
        sizes = sizes * (1 - np.nan_to_num(impossible.sum(axis=1) / counts.sum(axis=1)))
    settings: Settings = {whose: name, "likelihood": "multinomial"}
    if whose == "fleet" and ages != (1, len(draft.ages)):
        settings["ages"] = list(ages)
    columns = _within(draft, ages)
    draft.add_samples(
        name, draft.years, draft.ages[columns].astype(float), (counts - impossible)[:, columns], sizes, settings
    )


def _catch_error(draft: Draft, name: str, fleet: AsapFleet, model: AsapFile) -> Settings:
    cv = np.where(fleet.cv > 0, fleet.cv, UNSTATED_CV)
    by_year = [["year", name], *np.column_stack([draft.years, cv]).tolist()]
    error: Settings = {"cv": draft.table(f"catch_cv_{name}", by_year) if np.ptp(cv) else cv[0]}
    if fleet.emphasis != 1:
        error["weight"] = fleet.emphasis
    if not fleet.first_f.is_estimated or fleet.first_f.is_penalised:
        if draft.catch[name][0] > 0:
            error["first_F"] = log_setting(fleet.first_f)
        else:
            draft.note(f"'{name}' has no catch in the first year, so its F is 0 there, whatever ASAP holds it to.")
    if not fleet.f_steps.is_estimated:
        draft.note(f"ASAP holds the F of '{name}' constant over the years. Here it follows the catch.", HIGH)
    elif fleet.f_steps.emphasis > 0:
        error["step_sd"] = log_sd(fleet.f_steps.cv, fleet.f_steps.emphasis)
        if not draft.catch[name].all():
            draft.note(f"The penalty on changes in the F of '{name}' skips the years next to one with no catch.", HIGH)
    return error | ({"largest_F": model.largest_f} if 0 < model.largest_f != _USUAL_LARGEST_F else {})


def add_fleets(draft: Draft, model: AsapFile) -> list[str]:
    names = [draft.new_name(fleet.name, "fleet") for fleet in model.fleets]
    in_use = sorted({block for fleet in model.fleets for block in fleet.blocks})
    curves = {block: draft.new_name(f"block_{block}", "curve") for block in in_use}
    sampled = {block: np.zeros((len(draft.years), len(draft.ages))) for block in curves}
    with_scale = set[int]()
    for number, (name, fleet) in enumerate(zip(names, model.fleets, strict=True), 1):
        draft.catch[name], counts, weight = _removals(draft, name, fleet)
        error = _catch_error(draft, name, fleet, model)
        draft.fleets[name] = {
            "selectivity": periods(draft.years, [curves[block] for block in fleet.blocks]),
            "catch_weight": draft.by_age(f"weight_{name}", weight),
            "catch_error": error,
        }
        missed = np.array([unselected(model.blocks[block - 1], len(draft.ages)) for block in fleet.blocks])
        _add_ages(draft, name, counts, fleet.sample_size, fleet.ages, missed, "fleet")
        for block in set(fleet.blocks):
            sampled[block] += counts * ((np.array(fleet.blocks) == block) & (fleet.sample_size > 0))[:, None]
        if error.keys() & {"first_F", "step_sd"} or any(one.used and one.fleet == number for one in model.indices):
            with_scale |= set(fleet.blocks)
    every_age = np.ones(len(draft.ages), bool)  # a fleet kills fish of all ages, even those that its catch omits
    for block, name in curves.items():
        draft.curves[name] = curve(draft, name, model.blocks[block - 1], every_age, sampled[block], block in with_scale)
    return names


def _index_counts(draft: Draft, name: str, index: AsapIndex, seen: np.ndarray) -> Floats:
    counts = np.maximum(index.rows[:, 3:-1], 0) * _within(draft, index.ages) * seen[:, None]
    if not (index.fits_ages and index.used) and counts.any():
        draft.note(f"The source does not fit the ages of '{name}', so they are left out.", LOW)
        return 0 * counts
    if index.ages_in_biomass and counts.any():
        draft.note(f"The ages of '{name}' were shares of biomass. They are divided by weight to give numbers.")
        return np.where(index.weight > 0, counts / index.weight, 0)
    return counts


def _timing(draft: Draft, name: str, index: AsapIndex) -> float:
    timing = 0.5 if index.month == -1 else float(np.clip((index.month - 1) / 12, 0, 1))
    if index.used and not 1 <= index.month <= 13:
        draft.note(f"'{name}' has month {index.month:g}, and is compared at {timing:g} of the year.")
    return timing


def _drifting_q(draft: Draft, name: str, index: AsapIndex, years: Integers) -> Settings:
    """A random walk in ln q from the first observation on."""
    if (np.diff(years) > 1).any():
        draft.note(f"The catchability of '{name}' takes a step every year, where ASAP's takes one an observation.")
    first, sd = log_setting(index.q), log_sd(index.q_steps.cv, max(index.q_steps.emphasis, NO_EMPHASIS))
    walk = {"deviations": {"years": [years[0] + 1, years[-1]], "sd": sd, "form": "walk"}, "changes_log": True}
    if not index.q.is_constrained and index.q.value > 0:  # it is searched for, so it needs a start on its own scale
        first["start"] = float(np.clip(index.q.value, 1e-13, 100))
    return (first if isinstance(first, dict) else {"value": first}) | walk


def add_index(draft: Draft, index: AsapIndex, model: AsapFile, fleets: list[str]) -> None:
    name, seen = draft.new_name(index.name, "survey"), index.rows[:, 1] > 0
    if not seen.any():
        draft.note(f"'{name}' has no positive value, and is left out.", LOW)
        return
    counts, cv, has_q = _index_counts(draft, name, index, seen), index.rows[:, 2], index.q.is_constrained
    settings: Settings = {"units": "biomass" if index.in_biomass else "numbers", "cv": "lognormal"}
    settings["timing"] = _timing(draft, name, index)
    if index.ages != (1, len(draft.ages)):
        settings["ages"] = list(index.ages)
    if index.in_biomass:
        settings["fish_weight"] = draft.by_age(f"weight_{name}", index.weight)
    if index.used and index.q_steps.is_estimated and seen.sum() > 1:
        settings["q"] = _drifting_q(draft, name, index, draft.years[seen])
    elif has_q:
        settings["q"] = log_setting(index.q)
    if not index.used or index.emphasis == 0:
        settings["use"] = False
        draft.note(f"The source does not fit the index '{name}'. It is in indices.csv, with `use = false`.", LOW)
    elif index.emphasis != 1:
        settings["weight"] = index.emphasis
    if index.used and (cv[seen] <= 0).any():
        years = spans(draft.years[seen & (cv <= 0)])
        draft.note(f"'{name}' has no CV in {years}. As in ASAP, it is taken as 100.", LOW)
    draft.add_index(name, draft.years[seen], index.rows[seen, 1], np.where(cv > 0, cv, UNSTATED_CV)[seen], settings)
    if index.fleet > 0:
        settings["fleet"] = fleets[index.fleet - 1]
        shapes = [model.blocks[block - 1] for block in model.fleets[index.fleet - 1].blocks]
    else:
        shapes = [index.shape]
    if index.used:
        missed = np.array([unselected(shape, len(draft.ages)) for shape in shapes])
        _add_ages(draft, name, counts, index.rows[:, -1], index.ages, missed, "index")
    # An idle curve's parameters would be left undetermined, so an index that is not fitted gets none.
    if index.fleet <= 0 and index.used and (index.emphasis or name in draft.compositions):
        settings["selectivity"], sampled = name, counts * (index.rows[:, -1:] > 0)
        draft.curves[name] = curve(draft, name, index.shape, _within(draft, index.ages), sampled, has_q)
