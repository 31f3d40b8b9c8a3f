"""Carry over a Stock Synthesis model's indices and their catchability."""

import math
from dataclasses import replace

import numpy as np

from hakejax.errors import InputError
from hakejax.importers.draft import HIGH, LOW, Settings, spans
from hakejax.importers.ss3.control_file import Catchability
from hakejax.importers.ss3.data_file import RETAINED, Ss3Fleet
from hakejax.importers.ss3.fleets import weights_of
from hakejax.importers.ss3.selectivity import Selectivities
from hakejax.importers.ss3.settings import constant_setting, setting_of
from hakejax.importers.ss3.source import INDEX, Source
from hakejax.inputs.tables.records import Floats

_NUMBERS, _BIOMASS, _EFFORT, _SPAWNERS, _DEVIATION, _RECRUITS, DEPLETION, _LOG_DEVIATION = 0, 1, 2, 30, 31, 33, 34, 36
_MIRROR, _POWER, _MIRROR_WITH_OFFSET = 2, 3, 4
_NORMAL, _MEAN_UNBIASED = -1, 1
_LEAST_SE = 0.001


def _units(source: Source, fleet: Ss3Fleet, timing: float | None, selectivities: Selectivities) -> Settings | None:
    """What the index counts and when, or None if it cannot be carried over."""
    units, name = source.data.index_kinds[fleet.number][0], source.names[fleet.number]
    if units in (_NUMBERS, _BIOMASS):
        settings = source.view(fleet, timing, selectivities.of(fleet.number, RETAINED))
        if units == _NUMBERS:
            return settings | {"units": "numbers"}
        return settings | ({"fish_weight": weights_of(source, fleet)} if source.weights else {})
    if units == _EFFORT and name in source.draft.fleets:
        return {"units": "fishing", "fleet": name}
    if units in (_SPAWNERS, DEPLETION):
        return {"units": "spawning_biomass" if units == _SPAWNERS else "depletion", "timing": source.data.spawning_time}
    if units == _RECRUITS:
        return {"units": "numbers", "ages": int(source.ages[0]), "timing": 0.0}
    return {"units": "recruitment_deviation", "timing": 0.0} if units in (_DEVIATION, _LOG_DEVIATION) else None


def _is_mirror(setup: Catchability) -> bool:
    return setup.link in (_MIRROR, _MIRROR_WITH_OFFSET) and not setup.floats


def _holder_of_q(source: Source, mirrored: int) -> str | None:
    """The parameter for a fleet's q: its own index's, or else that of an earlier mirror of it."""
    setups = source.control.catchability.items()
    mirrors = [number for number, one in setups if one.other == mirrored and one.link == _MIRROR and not one.floats]
    for name in (source.names.get(number, "") for number in [mirrored, *mirrors]):
        if (q := source.draft.indices.get(name, {}).get("q")) is not None:
            return q["same_as"] if isinstance(q, dict) and "same_as" in q else f"{name}.q"
    return None


def _catchability(source: Source, fleet: Ss3Fleet, setup: Catchability, is_shared: bool) -> Settings:
    """For an index with lognormal errors. Where the source's q floats, it is worked out in closed form if it can be."""
    name, log_q, draft = source.names[fleet.number], setup.log_q, source.draft
    what, units = f"the catchability of '{name}'", source.data.index_kinds[fleet.number][0]
    mirrored = (
        source.control.catchability.get(setup.other) if _is_mirror(setup) and setup.other < fleet.number else None
    )
    if mirrored and (owner := _holder_of_q(source, setup.other)):
        if mirrored.log_q.varies:
            draft.note(f"Here {what} changes with the one that it mirrors. The source keeps its first value.", HIGH)
        if setup.link == _MIRROR:
            return {"q": {"same_as": owner}}
        offset = setting_of(source, setup.linking[0], what)
        return {"q": {"offset_from": owner} | (offset if isinstance(offset, dict) else {"value": offset})}
    if mirrored:  # of an index that is left out, whose parameter this one then holds
        if setup.link == _MIRROR_WITH_OFFSET and not setup.linking[0].is_fixed_at(0):
            source.leave_out(f"The offset in {what}, from that of an index that is not fitted, is")
        log_q = mirrored.log_q
    if units == DEPLETION:
        return {"q": math.exp(log_q.value)}
    if setup.floats:
        has_prior = log_q.prior_kind > 0 and source.starter.priors_on_fixed
        if not (has_prior or is_shared):
            return {"q_bias_correction": True} if setup.corrects_bias else {}
        draft.note(f"The source works {what} out from the index. Here it is estimated, with any prior.", LOW)
        wide = {} if has_prior else {"low": -60.0, "high": 60.0, "prior_kind": 0}
        log_q = replace(log_q, phase=1, blocks=(), covariate=None, deviations=None, **wide)  # type: ignore[arg-type]
    return {"q": setting_of(source, log_q, what, is_log=True)}


def _of_log_deviation(source: Source, setup: Catchability, what: str) -> Settings:
    """q d + error, for a deviation d, is the log of a lognormal index whose power is q."""
    slope = setup.log_q
    shifted = {key: getattr(slope, key) - 1 for key in ("low", "high", "value", "prior")}
    if setup.linking and not setup.linking[0].is_fixed_at(0):
        source.draft.note(f"The offset in {what} is worked out in closed form.", LOW)
    level = {"q": 1.0} if not setup.linking or setup.linking[0].is_fixed_at(0) else {}
    return level | {"q_power": constant_setting(source, replace(slope, **shifted), what)}


def _errors(source: Source, fleet: Ss3Fleet, rows: Floats) -> tuple[Floats, Floats, Settings]:
    """The values, the standard errors of their logs, and the keys for their distribution."""
    (units, kind), name = source.data.index_kinds[fleet.number], source.names[fleet.number]
    errors = rows[:, 4] + source.control.adjustments.get((1, fleet.number), 0.0)
    values, errors = rows[:, 3], np.where(errors > 0, errors, _LEAST_SE)
    if units == _LOG_DEVIATION:
        return np.exp(values), errors, {}
    for row in rows[values <= 0]:
        cause = f"the index of fleet {fleet.number} is {row[3]:g} in {row[0]:g}, but must be above 0."
        raise InputError(f"{source.data.path}: {cause} Make its fleet negative to leave it out.")
    if kind <= _NORMAL:
        source.draft.note(f"The index '{name}' has lognormal errors with the same CVs, and not normal ones.")
        return values, errors / values, {}
    return values, errors, {"degrees_of_freedom": kind} if kind > 1 else {"mean_unbiased": True} if kind else {}


def _series(source: Source, fleet: Ss3Fleet, rows: Floats) -> dict[tuple[float | None, int], list[int]]:
    """One series has one time of year, and one value in a year."""
    series, has_timing = dict[tuple[float | None, int], list[int]](), source.data.index_kinds[fleet.number][0] < _EFFORT
    for number, row in enumerate(rows):
        timing, copy = source.timing(fleet, row[1]) if has_timing else None, 0
        while row[0] in rows[series.get((timing, copy), []), 0]:
            copy += 1
        series.setdefault((timing, copy), []).append(number)
    return series


def add_index(source: Source, fleet: Ss3Fleet, selectivities: Selectivities) -> None:
    draft, name, (units, kind) = source.draft, source.names[fleet.number], source.data.index_kinds[fleet.number]
    if not len(rows := source.fitted(source.data.indices, fleet, "index values")):
        return
    if source.weight(INDEX, fleet.number) <= 0:
        draft.note(f"The index '{name}' has no weight in the source, and is left out.", LOW)
        return
    if (setup := source.control.catchability.get(fleet.number)) is None:
        raise InputError(f"{source.control.path}: fleet {fleet.number} has an index but no catchability. Set it up.")
    if _units(source, fleet, 0.0, selectivities) is None:
        source.leave_out(f"The index '{name}', which is in units {units}, is")
        return
    if kind <= _NORMAL and units != _LOG_DEVIATION and (unlogged := rows[:, 3] <= 0).any():
        source.leave_out(f"The values of the index '{name}' in {spans(rows[unlogged, 0])}, which have no log, are")
        if not len(rows := rows[~unlogged]):
            return
    values, errors, settings = _errors(source, fleet, rows)
    series, what = _series(source, fleet, rows), f"the index '{name}'"
    if units == _LOG_DEVIATION:
        settings |= _of_log_deviation(source, setup, what)
    elif kind <= _NORMAL:  # the source's parameter is then q itself
        settings |= {"q": setting_of(source, setup.log_q, what, within=(1e-15, math.inf))}
        if setup.link > 1:
            source.leave_out(f"The mirror, power or offset in the catchability of {what} is")
        if setup.extra_sd is not None:  # in the index's own units, so it too becomes a CV
            setup = setup._replace(extra_sd=setup.extra_sd.scaled(1 / float(values.mean())))
    else:
        is_mirrored = any(one.other == fleet.number and _is_mirror(one) for one in source.control.catchability.values())
        settings |= _catchability(source, fleet, setup, len(series) > 1 or is_mirrored)
        if setup.link in (_POWER, 6) and not setup.floats:
            settings["q_power"] = constant_setting(source, setup.linking[-1], what)
        if setup.link in (5, 6) and not setup.linking[0].is_fixed_at(0):
            draft.note(f"The offset that the source adds to what {what} sees is left out.", HIGH)
    if setup.extra_sd is not None and not setup.extra_sd.is_fixed_at(0):
        settings["extra_sd"] = constant_setting(source, setup.extra_sd, what, within=(-errors.min() * 0.999, math.inf))
    lag = source.recruitment_lag * (units in (_DEVIATION, _RECRUITS, _LOG_DEVIATION))
    for number, ((timing, _), own) in enumerate(series.items()):
        part = draft.new_name(f"{name}_{number + 1}", "index") if number else name
        keys = (_units(source, fleet, timing, selectivities) or {}) | settings | source.weighted(INDEX, fleet.number)
        for key in ("q", "q_power", "extra_sd") if number else ():
            if isinstance(keys.get(key), dict) and "same_as" not in keys[key]:
                keys[key] = {"same_as": f"{name}.{key}" + "_offset" * ("offset_from" in keys[key])}
        draft.add_index(part, rows[own, 0].astype(int) + lag, values[own], errors[own], keys)
    if len(series) > 1:
        draft.note(f"The index '{name}' is one series for each of its times of year. They share a catchability.", LOW)
