"""Carry over a Stock Synthesis model's fleets and their catches."""

import math
from typing import Any

import numpy as np

from hakejax.errors import InputError
from hakejax.importers.draft import HIGH, LOW, Settings, spans
from hakejax.importers.ss3 import source as components
from hakejax.importers.ss3.control_file import POPE, SOLVED
from hakejax.importers.ss3.data_file import BYCATCH, EQUILIBRIUM_YEAR, PREDATOR, SURVEY, Ss3Fleet
from hakejax.importers.ss3.selectivity import Selectivities
from hakejax.importers.ss3.settings import POSITIVE, is_estimated, phase_of, plain_setting, setting_of
from hakejax.importers.ss3.source import Source
from hakejax.inputs.tables.records import Floats

_CATCH_OFFSET, _USUAL_SE = 0.1, 0.01


def weights_of(source: Source, fleet: Ss3Fleet) -> Any:
    """The setting for the weight of its fish, from the file of weights at age."""
    assert source.weights is not None
    name, tables = source.names[fleet.number], {}
    for sex, label in enumerate(source.sexes, 1):
        table = source.weights.of(sex, fleet.number)[:, source.ages]
        tables[label] = source.draft.by_age(f"weight_{name}" + f"_{label}" * (len(source.sexes) == 2), table)
    return tables if len(tables) == 2 else tables["female"]


def _rough_weights(source: Source, fleet: Ss3Fleet) -> tuple[Floats, Floats]:
    """At mid-year by age, and by length bin of the data, from the females' initial values."""
    biology, ages = source.control.biology, source.data.ages + 0.5
    (young, old, kappa), (a, b) = (
        [one.value for one in part] for part in (biology.sexes[0].growth[:3], biology.sexes[0].length_weight)
    )
    first, last = biology.growth_ages
    rise = -np.expm1(-min(kappa, 2.0) * (ages - first).clip(0)) / -math.expm1(-kappa * (last - first))
    by_age = a * (young + (old - young) * rise).clip(1e-3) ** b
    bins = source.data.lengths.bins
    middles = bins + np.diff(bins, append=2 * bins[-1] - bins[-2]) / 2 if len(bins) > 1 else bins
    return source.weights.of(1, fleet.number).mean(axis=0) if source.weights else by_age, a * middles**b


def _mean_weight(source: Source, fleet: Ss3Fleet) -> float:
    """Of a landed fish: from the fleet's samples, or else among a stock's older fish."""
    data, (by_age, by_length) = source.data, _rough_weights(source, fleet)
    at_bins = by_age[data.age_samples.bins.astype(int).clip(0, data.ages[-1])]
    for samples, start, weights in ((data.lengths, 6, by_length), (data.age_samples, 9, at_bins)):
        rows = samples.rows[(np.abs(samples.rows[:, 2]) == fleet.number) & (samples.rows[:, 4] != 1)]
        rows = rows[rows[:, start:].sum(axis=1) > 0]
        if len(rows):
            shares = rows[:, start:] / rows[:, start:].sum(axis=1, keepdims=True)
            return float(np.average(shares @ np.tile(weights, abs(data.sexes)), weights=rows[:, start - 1] + 1e-9))
    return float(np.average(by_age[1:], weights=np.exp(-0.4 * np.arange(len(by_age) - 1))))


def _catch_errors(source: Source, fleet: Ss3Fleet, rows: Floats) -> Floats:
    """By year."""
    years, errors = source.draft.years, np.full(len(source.draft.years), _USUAL_SE)
    for year, _, _, catch, error in rows:
        errors[(years == year) & (catch > 0) & (error > 0)] = error
    for _, year, _, _, error, _ in source.control.fishing.details[source.control.fishing.details[:, 0] == fleet.number]:
        errors[(years == year if year > 0 else years >= -year) & (error > 0)] = error
    return errors


def _catch_error(source: Source, fleet: Ss3Fleet, rows: Floats, lands_nothing: bool) -> Settings:
    """The key for a fleet whose F is a parameter."""
    fishing, draft, name = source.control.fishing, source.draft, source.names[fleet.number]
    phase = fishing.phases.get(fleet.number, SOLVED)
    if lands_nothing or fleet.kind == BYCATCH:
        return {"catch_error": {"weight": 0, "largest_F": min(fishing.largest, 0.95 if fishing.method == POPE else 99)}}
    details = fishing.details[fishing.details[:, 0] == fleet.number]
    if phase < 0 or ((details[:, 5] < 0) & (details[:, 5] != -999)).any():
        draft.note(f"Where the source fixes the F of '{name}', here the fleet takes its catch.", HIGH)
    if phase >= SOLVED or not is_estimated(source, phase):
        return {}
    errors = _catch_errors(source, fleet, rows)
    sd: Any = errors[0]
    if np.ptp(errors):
        sd = draft.table(f"catch_sd_{name}", [["year", name], *np.column_stack([draft.years, errors]).tolist()])
    weight = source.weight(components.CATCH, fleet.number)
    error = {"sd": sd, "offset": _CATCH_OFFSET, "largest_F": fishing.largest} | (
        {} if weight == 1 else {"weight": weight}
    )
    return {"catch_error": error | phase_of(phase)}


def _initial_fishing(source: Source, fleet: Ss3Fleet, rows: Floats) -> Settings:
    if (parameter := source.control.fishing.initial.get(fleet.number)) is None or rows[:, 3].sum() <= 0:
        return {}
    is_pope = source.control.fishing.method == POPE
    settings = {"initial_F": plain_setting(source, parameter, within=(0.0, 0.95 if is_pope else math.inf))}
    weight = source.weight(components.EQUILIBRIUM_CATCH, fleet.number)
    if weight > 0 and fleet.kind != BYCATCH and not is_pope:
        catch = {"value": rows[:, 3].sum(), "sd": rows[-1, 4] if rows[-1, 4] > 0 else _USUAL_SE}
        settings["equilibrium_catch"] = catch | ({} if weight == 1 else {"weight": weight})
    return settings


def _bycatch(source: Source, fleet: Ss3Fleet) -> Settings:
    name = source.names[fleet.number]
    for _, counts, how, first, last, _ in source.data.bycatch[source.data.bycatch[:, 0] == fleet.number]:
        if counts == 1:
            source.draft.note(f"The source's MSY counts the fish that '{name}' kills. Ours is of the other fleets.")
        if how == 2:
            return {"bycatch_F": float(first)}
        if how == 3:
            return {"bycatch_F": sorted(np.clip([first, last], *source.draft.years[[0, -1]]).astype(int).tolist())}
    source.draft.note(f"In reference points '{name}' keeps its last F, and does not move with the other fleets.")
    return {}


def add_fleet(source: Source, fleet: Ss3Fleet, selectivities: Selectivities) -> None:
    """If it has a catch."""
    data, draft, name = source.data, source.draft, source.names[fleet.number]
    rows = data.catch[data.catch[:, 2] == fleet.number]
    before, rows = rows[rows[:, 0] == EQUILIBRIUM_YEAR], rows[rows[:, 0] != EQUILIBRIUM_YEAR]
    for row in rows[rows[:, 3] < 0]:
        raise InputError(
            f"{data.path}: the catch of fleet {fleet.number} is {row[3]:g} in {row[0]:g}. Write 0 or more."
        )
    catch = (draft.years[:, None] == rows[:, 0]) @ rows[:, 3]
    if (outside := ~np.isin(rows[:, 0], draft.years) & (rows[:, 3] > 0)).any():
        years = spans(rows[outside, 0])
        draft.note(f"The catch of '{name}' in {years} is outside the model's years, and unused as in the source.", LOW)
    if fleet.kind == PREDATOR:
        source.leave_out(f"The mortality that the predator '{name}' causes is")
    initial = _initial_fishing(source, fleet, before)
    if fleet.kind in (SURVEY, PREDATOR) or not (catch.any() or initial):
        return
    settings = {"selectivity": selectivities.of(fleet.number)} | selectivities.discarding(fleet.number)
    lands_nothing = settings.get("retention") == 0
    if source.weights:
        settings["catch_weight"] = weights_of(source, fleet)
    if fleet.in_numbers:
        settings |= {"units": "numbers", "mean_weight": float(f"{_mean_weight(source, fleet):.4g}")}
        if not lands_nothing:
            draft.note(f"'{name}' is fitted in numbers. Its rough `mean_weight` sets only its share of a TAC.", LOW)
    if (multiplier := source.control.biology.catch_multipliers.get(fleet.number)) and not multiplier.is_fixed_at(1):
        settings["catch_multiplier"] = setting_of(source, multiplier, f"the catch of '{name}'", within=POSITIVE)
    settings |= initial | _catch_error(source, fleet, rows, lands_nothing)
    draft.catch[name], draft.fleets[name] = catch, settings | (_bycatch(source, fleet) if lands_nothing else {})
