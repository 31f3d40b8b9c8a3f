"""Write a SAM assessment as a state-space age model that has the same likelihood."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from hakejax.errors import InputError
from hakejax.importers.draft import HIGH, LOW, Draft, Settings, spans
from hakejax.importers.lowestoft.files import Survey
from hakejax.importers.lowestoft.results import lowestoft_results
from hakejax.importers.sam.configuration import Configuration, read_configuration
from hakejax.importers.sam.draft import StateSpaceDraft
from hakejax.importers.sam.keys import Sharing, default_fbar, groups_of, read_keys
from hakejax.importers.sam.stock import Fleet, Stock, as_far_as_given, laid_out, read_stock
from hakejax.importers.source_results import Candidate
from hakejax.importers.tokens import files_in, shown
from hakejax.inputs.tables.records import Integers

_CONFIGURATIONS = ("conf.cfg", "model.cfg")
_RECRUITMENT = {0: "random_walk", 1: "ricker", 2: "beverton_holt", 3: "constant"}
_RECRUITMENT |= {61: "hockey_stick", 62: "autocorrelated"}
_F_CORRELATION: dict[int, Settings] = {0: {"F_correlation": "none"}, 1: {"F_correlation": "equal"}}
_F_CORRELATION |= {2: {"F_correlation": "ar1"}, 4: {"F_correlation": "equal", "F_rho": 0.99}}
_ROUNDING = 1e-3
_CORRELATION = {"ID": "none", "AR": "ar1", "US": "unstructured"}
_UNITS = {0: "spawning_biomass", 1: "catch", 2: "fishable_biomass", 5: "biomass", 6: "numbers", 10: "fbar"}


def import_sam(source: Path) -> StateSpaceDraft:
    """`source` is a folder of Lowestoft files, its configuration file, or the folder that holds data/ and conf/."""
    notes: list[str] = []
    named = source if source.is_file() and source.suffix.lower() == ".cfg" else None
    data = _data_of(source)
    stock = read_stock(data, notes)
    draft = StateSpaceDraft(" ".join(stock.fleets[0].numbers.title.split())[:100], stock.years, stock.ages)
    for note in notes:
        draft.note(note)
    path = named or _configuration_file(data if data.is_dir() else data.parent, draft)
    configuration = read_configuration(path) if path else Configuration("SAM's defaults")
    _Conversion(draft, stock, configuration).run()
    if configuration.unused:
        draft.note(f"SAM 0.12 has no {', '.join(configuration.unused)}. They name no parameter, and are skipped.", LOW)
    if unread := [shown(file.name) for file in stock.unread if file != path]:
        draft.note(f"These files were not read: {', '.join(unread)}.", LOW)
    draft.note(
        "What an R script adds is not in these files: weights on observations, tags, fixed parameters and changes to "
        "the configuration. If the assessment has any, add them to the model file."
    )
    return draft


def sam_results(source: Path, draft: Draft) -> Iterator[Candidate]:
    return lowestoft_results(_data_of(source), draft)


def _with_suffix(folder: Path, suffix: str) -> list[Path]:
    return [path for path in files_in(folder) if path.suffix.lower() == suffix] if folder.is_dir() else []


def _data_of(source: Path) -> Path:
    """Many assessments keep their data in data/, and their configuration beside that in conf/."""
    folder = source.parent if source.is_file() and source.suffix.lower() == ".cfg" else source
    apart = (folder.absolute().parent if folder.absolute().name == "conf" else folder) / "data"
    return apart if not _with_suffix(folder, ".dat") and _with_suffix(apart, ".dat") else folder


def _configuration_file(folder: Path, draft: Draft) -> Path | None:
    candidates = _with_suffix(folder, ".cfg")
    if not candidates and folder.absolute().name == "data":
        candidates = _with_suffix(folder.absolute().parent / "conf", ".cfg")
    usual = [path for path in candidates if path.name.lower() in _CONFIGURATIONS]
    if not candidates:
        draft.note("There is no conf.cfg or model.cfg, so the model has SAM's default configuration.", HIGH)
        return None
    if len(usual or candidates) > 1:
        listed = " and ".join(shown(path.name) for path in usual or candidates)
        raise InputError(f"{folder}: {listed} could each be the configuration. Give the one to use as the source.")
    return (usual or candidates)[0]


class _Conversion:
    def __init__(self, draft: StateSpaceDraft, stock: Stock, configuration: Configuration) -> None:
        self.draft, self.stock, self.configuration, self.ages = draft, stock, configuration, stock.ages
        for key, age in (("minAge", self.ages[0]), ("maxAge", self.ages[-1])):
            if configuration.vector(key, [age], "one age")[0] != age:
                cause = (
                    f"the catches and surveys have ages {spans(self.ages)}. Set it to {age}, or cut the data to fit."
                )
                raise configuration.refusal(key, cause)
        self.last_catch = max(fleet.numbers.years[-1] for fleet in stock.fleets)
        self.keys = read_keys(configuration, stock)
        self.shared: dict[str, Sharing] = defaultdict(Sharing)

    def run(self) -> None:
        draft, fleets = self.draft, self.stock.fleets
        self._population()
        for row, fleet in enumerate(fleets):
            name = draft.new_name("fishery" if len(fleets) == 1 else f"fleet_{row + 1}", "fleet")
            draft.fleets[name] = _given(self._fleet(name, row, fleet))
        for row, survey in enumerate(self.stock.surveys, len(fleets)):
            name = draft.new_name(survey.name, "survey")
            draft.indices[name] = _given(self._survey(name, row, survey))
        if len(self.configuration.whole("fixVarToWeight").nonzero()[0]):
            draft.note(
                "fixVarToWeight is set, but the variances themselves are not in these files, so the model estimates "
                "them. To use yours, give each fleet or index a table of `variances` in the model file.",
                HIGH,
            )

    def _population(self) -> None:
        draft, configuration, biology, ages = self.draft, self.configuration, self.stock.biology, self.ages
        code = int(configuration.vector("stockRecruitmentModelCode", [0], "one code")[0])
        if code not in _RECRUITMENT:
            choices = ", ".join(map(str, _RECRUITMENT))
            raise configuration.unsupported("stockRecruitmentModelCode", f"curve {code}", f"Choose from {choices}.")
        spread = configuration.vector("keyVarLogN", np.minimum(np.arange(len(ages)), 1), "one for each age")
        self._require("keyVarLogN", spread, ages, "the numbers")
        before = biology.get("M before spawning")
        breaks = np.floor(configuration.numbers("constRecBreaks")).astype(int).tolist() if code == 3 else []
        draft.top["fbar_ages"] = configuration.vector("fbarRange", default_fbar(self.stock), "two ages").tolist()
        draft.stock = _given(
            {
                "M": draft.mortality("mortality", laid_out(draft, biology["natural mortality"])),
                "maturity": draft.by_age("maturity", laid_out(draft, biology["maturity"])),
                "weight": draft.by_age("weight", laid_out(draft, biology["stock weights"])),
                "M_before_spawning": before and draft.mortality("M_before_spawning", laid_out(draft, before)),
                "plus_group": None if self.keys.plus_group[0] else False,
                "recruitment": _RECRUITMENT[code],
                "breaks": breaks or None,
                "sigma_r": self.shared["N_sd"].setting("sigma_r", int(spread[0])),
                "survival_sd": self.shared["N_sd"].by_age("survival_sd", spread[1:], ages[1:]),
            }
        )

    def _require(self, key: str, keys: Integers, ages: Integers, owner: str) -> None:
        for age in ages[keys < 0]:
            raise self.configuration.refusal(key, f"{owner} at age {age} needs a parameter. Give it a number.")

    def _fleet(self, name: str, row: int, fleet: Fleet) -> Settings:
        draft, configuration, keys, numbers = self.draft, self.configuration, self.keys, fleet.numbers
        states, count = keys.fishing[row], len(self.stock.fleets)
        if np.isin(states[states >= 0], np.delete(keys.fishing, row, axis=0)).any():
            raise configuration.unsupported("keyLogFsta", "an F that two rows share", "Give each fleet its own.")
        kept = states[numbers.ages - self.ages[0]] >= 0
        if not kept.any():
            raise configuration.refusal("keyLogFsta", f"row {row + 1} gives the fleet no F. Number its ages.")
        if (lost := ~kept & (numbers.values > 0).any(axis=0)).any():
            draft.note(f"As in SAM, '{name}' has no F at age {spans(numbers.ages[lost])}, and that catch is left out.")
        flag = int(configuration.vector("corFlag", [2] * count, "one for each catch fleet")[row])
        if flag not in _F_CORRELATION:
            what = "separable F" if flag == 3 else f"correlation {flag}"
            raise configuration.unsupported("corFlag", what, "Choose 0, 1, 2 or 4.")
        fished = states >= 0
        # Ages that share an F take the sd of the youngest.
        spread = np.array([keys.fishing_sd[row, np.argmax(states == state)] for state in states[fished]])
        self._require("keyVarF", spread, self.ages[fished], f"the F of '{name}'")
        ages, caught = numbers.ages[kept], numbers.years[(numbers.values[:, kept] > 0).any(axis=1)]
        weight = laid_out(draft, fleet.weights, caught, ages)
        draft.catch[name] = np.zeros(len(draft.years))
        at_age = np.nan_to_num(numbers.values[:, kept]) * weight[numbers.years - draft.years[0]][:, ages - self.ages[0]]
        draft.catch[name][numbers.years - draft.years[0]] = at_age.sum(axis=1)
        before = fleet.before_spawning
        return {
            "table": draft.at_age(f"catch_{name}", numbers, kept),
            "catch_weight": draft.by_age(
                f"weight_{name}", as_far_as_given(draft, fleet.weights, weight, self.last_catch)
            ),
            **self._landings(name, fleet, ages),
            "F_before_spawning": before
            and draft.mortality(f"F_before_spawning_{name}", laid_out(draft, before, caught, ages)),
            "F": ", ".join(groups_of(states, self.ages).values()),
            "F_sd": self.shared["F_sd"].by_age(f"{name}.F_sd", spread, self.ages[fished]),
            **_F_CORRELATION[flag],
            **self._errors(name, row, ages),
            "multiplier": self._multipliers(name, ages),
        }

    def _landings(self, name: str, fleet: Fleet, ages: Integers) -> Settings:
        """A forecast splits the catch by these. What is not landed is discarded."""
        draft, settings = self.draft, {}
        for key, quantity in (("landed", fleet.landed), ("landed_weight", fleet.landed_weights)):
            if quantity is None:
                break
            try:
                values = laid_out(draft, quantity, draft.years[:0], ages)
                if key == "landed" and values.max() > 1 + _ROUNDING:
                    raise InputError(f"{quantity.path}: it reaches {values.max():g}, but is a proportion.")
            except InputError as error:
                draft.note(f"Forecasts do not tell landings from discards. {error}")
                return {}
            values = as_far_as_given(
                draft, quantity, values.clip(max=1) if key == "landed" else values, self.last_catch
            )
            if key == "landed" and (values == 1).all():
                break
            settings[key] = draft.by_age(f"{key}_{name}", values)
        return settings

    def _multipliers(self, name: str, ages: Integers) -> Any:
        configuration = self.configuration
        count = int(configuration.vector("noScaledYears", [0], "one number")[0])
        if count <= 0:
            return None
        years = configuration.whole("keyScaledYears")
        if len(years) != count or len(set(years)) != count or "keyParScaledYA" not in configuration.entries:
            cause = f"it is {count}. Give that many different keyScaledYears, and a row of keyParScaledYA for each."
            raise configuration.refusal("noScaledYears", cause)
        keys = configuration.matrix("keyParScaledYA", np.zeros((count, len(self.ages)), int), "scaled year")
        rows = [(int(year), row[ages - self.ages[0]]) for year, row in zip(years, keys, strict=True)]
        inside = [(year, row) for year, row in rows if year in self.draft.years]
        return self.shared["multiplier"].by_year(f"{name}.multiplier", inside, ages)

    def _errors(self, name: str, row: int, ages: Integers) -> Settings:
        configuration, keys, columns = self.configuration, self.keys, ages - self.ages[0]
        kinds = configuration.words("obsCorStruct") or ["ID"] * len(keys.sigma)
        if len(kinds) != len(keys.sigma) or kinds[row] not in _CORRELATION:
            raise configuration.refusal("obsCorStruct", 'give "ID", "AR" or "US" for each fleet and survey.')
        self._require("keyVarObs", keys.sigma[row, columns], ages, f"'{name}'")
        kind, neighbours = _CORRELATION[kinds[row]], keys.neighbours[row, columns[:-1]]
        if len(ages) == 1 or (kind == "ar1" and (neighbours < 0).all()):
            kind = "none"
        settings = {
            "sigma": self.shared["sigma"].by_age(f"{name}.sigma", keys.sigma[row, columns], ages),
            "link": self.shared["link"].by_age(f"{name}.link", keys.link[row, columns], ages),
            "correlation": None if kind == "none" else kind,
            "extra_sd": self._extra_sd(name, row, ages),
        }
        if kind == "ar1":
            self._require("keyCorObs", neighbours, ages[:-1], f"the correlation of '{name}'")
            settings["rho"] = self.shared["rho"].by_age(f"{name}.rho", neighbours, ages[:-1])
        return settings

    def _extra_sd(self, name: str, row: int, ages: Integers) -> Any:
        given = self.configuration.whole("keyXtraSd")
        if len(given) % 4:
            raise self.configuration.refusal("keyXtraSd", "each row needs a fleet, a year, an age and a key.")
        by_year: dict[int, Integers] = {}
        for fleet, year, age, key in given.reshape(-1, 4)[::-1].tolist():  # the first row for a cell counts
            if fleet == row + 1 and year in self.draft.years:
                by_year.setdefault(year, np.full(len(ages), -1))[ages == age] = key
        return self.shared["extra_sd"].by_year(f"{name}.extra_sd", sorted(by_year.items()), ages)

    def _survey(self, name: str, row: int, survey: Survey) -> Settings:
        keys, ages = self.keys, survey.ages
        if (keys.fishing[row] >= 0).any():
            raise self.configuration.unsupported("keyLogFsta", f"an F for the survey '{name}'", "Set its row to -1.")
        if ages[0] < 0:
            return self._index_without_ages(name, row, survey)
        if ages[-1] == self.ages[-1] and keys.plus_group[row] != keys.plus_group[0]:
            cause = f"'{name}' reaches the oldest age, so it must have the same value as the catch, as in SAM."
            raise self.configuration.refusal("maxAgePlusGroup", cause)
        columns = ages - self.ages[0]
        return {
            "table": self.draft.at_age(f"survey_{name}", survey, np.ones(len(ages), bool)),
            "timing": survey.timing,
            "plus_group": True if keys.plus_group[row] and ages[-1] < self.ages[-1] else None,
            "q": self.shared["q"].by_age(f"{name}.q", keys.q[row, columns], ages, unkeyed=1.0),
            "power": self.shared["power"].by_age(f"{name}.power", keys.power[row, columns], ages),
            **self._errors(name, row, ages),
        }

    def _index_without_ages(self, name: str, row: int, survey: Survey) -> Settings:
        configuration, keys, first = self.configuration, self.keys, self.ages[:1]
        default = [0 if source.ages[0] < 0 else -1 for source in self.stock.sources]
        code = int(configuration.vector("keyBiomassTreat", default, "one for each fleet and survey")[row])
        if code not in _UNITS:
            what = f"an index of type {code} in '{name}'"
            raise configuration.unsupported("keyBiomassTreat", what, f"Choose from {', '.join(map(str, _UNITS))}.")
        self._require("keyVarObs", keys.sigma[row, :1], first, f"'{name}'")
        self.draft.without_ages(name, survey)
        return {
            "units": _UNITS[code],
            "timing": survey.timing if code in (5, 6) else None,
            "q": self.shared["q"].by_age(f"{name}.q", keys.q[row, :1], first, unkeyed=1.0),
            "power": self.shared["power"].by_age(f"{name}.power", keys.power[row, :1], first)
            if code in (0, 2)
            else None,
            "sigma": self.shared["sigma"].by_age(f"{name}.sigma", keys.sigma[row, :1], first),
        }


def _given(settings: Settings) -> Settings:
    return {key: value for key, value in settings.items() if value is not None}
