"""Carry over a Stock Synthesis model's mortality, growth, weights and maturity."""

import math
from typing import Any

import numpy as np

from hakejax.errors import InputError
from hakejax.importers.draft import HIGH, LOW, Settings
from hakejax.importers.ss3.parameter import Parameter
from hakejax.importers.ss3.settings import POSITIVE, as_table, held_value, setting_of
from hakejax.importers.ss3.source import Source
from hakejax.importers.ss3.weights_file import FECUNDITY, MID_YEAR, START_OF_YEAR
from hakejax.inputs.tables.records import Floats

_AS_ASYMPTOTE, _LINEAR_PLUS_GROUP = 999, -999
_GROWTH_FORMS = {2: "richards", 8: "cessation"}
_FECUNDITY_FORMS = {1: "per_weight", 2: "length_power", 3: "weight_power", 4: "length_line", 5: "weight_line"}
_NAMES = {"shape": "growth_shape", "cv": "length_cv", "old_cv": "old_length_cv"}


def _copies_female(parameter: Parameter, part: str) -> bool:
    """Without offsets, a male's parameter that is fixed at 0 does; and so does a negative one that cannot be."""
    may_be_negative = part in ("young_length", "growth_shape")
    return not parameter.estimated and (parameter.value == 0 or (parameter.value < 0 and not may_be_negative))


class _Offsets:
    """Reads the parameters that the source may hold as offsets from the female's, or from a younger age's."""

    def __init__(self, source: Source) -> None:
        self._source, self._style = source, source.control.biology.offsets
        self._owners: dict[str, str] = {}  # for each parameter, the one that holds its value

    def name(self, sex: int, part: str) -> str:
        return f"{self._source.sexes[sex]}.{part}" if len(self._source.sexes) == 2 else part

    def setting(self, parameter: Parameter, sex: int, part: str, younger: str | None = None, **options: Any) -> Any:
        name, base = self.name(sex, part), None
        if self._style == 3 and younger is not None:
            base = self.name(sex, younger)
        elif sex and (self._style > 1 or _copies_female(parameter, part)):
            base = self.name(0, part)
        if base and (parameter.is_fixed_at(0) or self._style == 1):
            self._owners[name] = self._owners[base]
            return {"same_as": self._owners[name]}
        self._owners[name], what = name, f"'{name}'"
        if base is None:
            return setting_of(self._source, parameter, what, **options)
        return {"offset_from": self._owners[base]} | as_table(setting_of(self._source, parameter, what))


def _mortality(source: Source, offsets: _Offsets, sex: int) -> Any:
    biology, ages = source.control.biology, source.ages
    kind, rates, at = biology.mortality_kind, biology.sexes[sex].mortality, biology.mortality_ages
    if kind in (3, 4):
        table = biology.mortality_table[sex]
        return (
            np.interp(ages - source.settlement_time, source.data.ages, table) if kind == 4 else table[ages]
        ).tolist()
    if len(rates) > 1:
        parts = [f"M_{number}" for number in range(1, len(rates) + 1)]
        settings = [
            offsets.setting(rate, sex, part, younger, within=POSITIVE)
            for rate, part, younger in zip(rates, parts, [None, *parts], strict=False)
        ]
        return {"at_ages": (at + source.settlement_time).tolist(), "rates": settings}
    setting = offsets.setting(rates[0], sex, "M", within=POSITIVE)
    if kind < 2:
        return setting
    if at[-1] > ages[-1]:
        source.draft.note(f"Lorenzen's M is the mean up to age {ages[-1]}, and not to the source's {at[-1]:g}.")
    span = np.clip(at[[0, -1]], ages[0], ages[-1]).astype(int).tolist()
    return {"lorenzen": setting, "ages": span} | ({"year_ends": True} if kind == 6 else {})


def _growth_rules(source: Source) -> Settings:
    biology = source.control.biology
    (young, old), decay, spread = biology.growth_ages, biology.plus_group_decay, biology.spread_kind
    rules: Settings = {"form": _GROWTH_FORMS[biology.growth_kind]} if biology.growth_kind in _GROWTH_FORMS else {}
    if biology.growth_kind != 8:
        rules |= {"young_age": young} | ({} if old == _AS_ASYMPTOTE else {"old_age": old})
    rules |= {"spread": "sd"} if spread >= 2 else {}
    rules |= {"spread_by": "age"} if spread in (1, 3, 4) else {}
    rules |= {"added_sd": biology.added_sd} if biology.added_sd else {}
    rules |= {"plus_group": "linear"} if decay == _LINEAR_PLUS_GROUP else {"plus_group": decay} if decay > 1e-4 else {}
    birth = source.settlement_time + int(source.ages[0])
    return rules | ({"birth_time": birth} if birth else {})


def _growth(source: Source, offsets: _Offsets, sex: int) -> Settings:
    biology, growth = source.control.biology, _growth_rules(source)
    own = biology.sexes[sex]
    keys = ["young_length", "old_length", "kappa", *["shape"] * ("form" in growth)]
    for key, parameter in [*zip(keys, own.growth, strict=False), *zip(("cv", "old_cv"), own.growth[-2:], strict=True)]:
        within = (-math.inf, math.inf) if key in ("young_length", "shape") else POSITIVE
        younger = "length_cv" if key == "old_cv" else None
        growth[key] = offsets.setting(parameter, sex, _NAMES.get(key, key), younger, within=within)
    if biology.kappa_ages:
        source.leave_out("The growth rates that differ by age are")
    if any(parameter.varies for parameter in own.growth) and biology.plus_group_decay != -998:
        source.draft.note("As growth changes, the plus group's mean length takes in new cohorts at a steady rate.")
    pairs = zip("ab", own.length_weight, strict=True)
    return growth | {key: setting_of(source, part, "weight at length", within=(1e-29, math.inf)) for key, part in pairs}


def _spawning_table(source: Source, table: Floats) -> Settings:
    """Maturity times fecundity, by year and age."""
    if table[:, 0].any() and source.ages[0] == 0:
        source.draft.note("Fish of age 0 do not spawn here, though the source gives them a fecundity.")
    weights = source.draft.by_age("fecundity", table[:, source.ages])
    return {"maturity": {"age": 0}, "spawning_weight": weights}


def _spawning(source: Source) -> Settings:
    biology = source.control.biology
    share = held_value(source, biology.female_fraction, "the fraction of females") if source.data.sexes < 0 else 1.0
    if source.weights:
        return _spawning_table(source, share * source.weights.of(1, FECUNDITY))
    if biology.maturity_kind == 4:
        return _spawning_table(source, share * biology.maturity_table[None])
    (midpoint, slope, a, b), first = biology.maturity, {"first_age": biology.first_mature_age}
    maturity: Any = {"at_length": biology.maturity_table.clip(0, 1).tolist()} | first
    if biology.maturity_kind == 3:
        maturity = (biology.maturity_table.clip(0, 1) * (source.data.ages >= first["first_age"]))[source.ages].tolist()
    elif biology.maturity_kind <= 2:
        maturity = {"over": "length" if biology.maturity_kind == 1 else "age"} | first
        maturity |= {"midpoint": setting_of(source, midpoint, "maturity")}
        maturity |= {"slope": setting_of(source, slope.scaled(-1), "maturity")}
    form = _FECUNDITY_FORMS[biology.fecundity_kind]
    if share != 1:
        a, b = a.scaled(share), b if form.endswith("power") else b.scaled(share)
    if form == "per_weight" and a.is_fixed_at(1) and b.is_fixed_at(0):
        return {"maturity": maturity}
    fecundity = {"form": form, "a": setting_of(source, a, "fecundity"), "b": setting_of(source, b, "fecundity")}
    return {"maturity": maturity, "fecundity": fecundity}


def _lengths(source: Source) -> Settings:
    edges, data = source.length_edges, source.data
    if len(edges) < 2:
        raise InputError(f"{data.path}: growth needs length bins, and there are none. Define the population's bins.")
    lengths: Settings = {"edges": edges.tolist()}
    if np.ptp(np.diff(edges)) < 1e-9:
        lengths = {"first": edges[0], "last": edges[-1], "step": edges[1] - edges[0]}
    lengths |= {"distribution": "lognormal"} if source.control.biology.spread_kind == 4 else {}
    return lengths | {"updates": data.seasons * data.subseasons}


def _notes(source: Source) -> None:
    structure, biology, draft = source.control.structure, source.control.biology, source.draft
    if structure.growth_patterns > 1:
        draft.note(f"Of {structure.growth_patterns} growth patterns, all fish have the first.", HIGH)
    if structure.platoons > 1:
        draft.note(f"The {structure.platoons} platoons are joined, so fishing does not thin out the fast growers.")
    if len(np.unique(structure.settlements[:, [1, 3]], axis=0)) > 1:
        draft.note("All recruits settle at the time of the first settlement.", HIGH)
    if source.settlement_time:
        draft.note("Recruits are counted at the start of the year, as many as leave the source's at settlement.", LOW)
    if biology.changes_sex:
        source.leave_out("The change of sex (hermaphroditism) is")
    if biology.has_seasonal_effects:
        source.leave_out("The seasonal effects on biology are")
    if biology.cohort_growth.varies:
        source.leave_out("The deviations in growth by cohort are")


def add_biology(source: Source, needs_lengths: bool) -> None:
    """With weights at age from a file, growth is kept only if something goes by length."""
    draft, biology, offsets = source.draft, source.control.biology, _Offsets(source)
    has_growth = needs_lengths or source.weights is None or biology.mortality_kind in (2, 6)
    if has_growth:
        draft.top["lengths"] = _lengths(source)
    for sex, label in enumerate(source.sexes):
        own: Settings = {"M": _mortality(source, offsets, sex)}
        own |= {"growth": _growth(source, offsets, sex)} if has_growth else {}
        for key, fleet in (("weight", START_OF_YEAR), ("mid_year_weight", MID_YEAR)) if source.weights else ():
            assert source.weights is not None
            own[key] = draft.by_age(f"{key}_{label}", source.weights.of(sex + 1, fleet)[:, source.ages])
        draft.stock |= {label: own} if len(source.sexes) == 2 else own
    draft.stock |= _spawning(source)
    if len(source.sexes) == 2 and (share := held_value(source, biology.female_fraction, "the sex ratio")) != 0.5:
        draft.stock["female_fraction"] = share
    _notes(source)
