"""Read a study file, and check it against the model."""

import functools
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numpy as np

from hakejax.errors import InputError
from hakejax.inputs.model.read import ModelInputs, read_model
from hakejax.inputs.project import STUDY_FILE, Project, as_project
from hakejax.inputs.schema import check_format, require_known, validate
from hakejax.inputs.study.procedures import ProcedureInputs, inherited, read_procedure
from hakejax.inputs.study.recent import fleet_shares, recent_years
from hakejax.inputs.study.sense import check_scenario, check_sense
from hakejax.inputs.study.state_space import check_operating_model, check_years
from hakejax.inputs.study.statistics import read_statistics
from hakejax.inputs.study.study_file import Projection, Scenario, Statistic, StudyFile
from hakejax.inputs.study.user_code import UserCode

REFERENCE, POOL = "reference", "reference_set"
Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Study:
    model: ModelInputs
    spec: StudyFile
    document: dict[str, Any]
    procedures: dict[str, ProcedureInputs]
    scenarios: dict[str, Scenario]
    statistics: dict[str, tuple[Statistic, UserCode | None]]

    @property
    def first_year(self) -> int:
        """Of the projection, and the year that advice is for."""
        return self.model.frame.last_catch_year + 1

    @property
    def last_year(self) -> int:
        return self.first_year + self.spec.projection.years - 1

    @property
    def previous_tac(self) -> float:
        given = self.spec.projection.previous_tac
        return (
            float(self.model.catch[self.first_year - 1 - self.model.frame.years[0]].sum()) if given is None else given
        )

    @property
    def continuing(self) -> list[str]:
        return [name for name, monitoring in self.spec.observations.items() if monitoring.continues]

    @property
    def series(self) -> list[str]:
        """The series that a procedure sees, with the continuing ones first."""
        return self.continuing + [name for name in self.model.series if name not in self.continuing]

    @property
    def code(self) -> list[str]:
        """The Python functions and classes that the study names."""
        named = [*(part.code for part in self.procedures.values()), *(code for _, code in self.statistics.values())]
        return list(dict.fromkeys(f"{code.file}:{code.name}" for code in named if code))

    def lag(self, series: str) -> int:
        return self.spec.observations[series].lag if series in self.spec.observations else 0

    def sampling_variance(self, series: str) -> float:
        """Of a future observation's log, apart from what the model fits (equations 33-34 of the 2010 method)."""
        monitoring, past = self.spec.observations[series], self.model.cv[self.model.series.index(series)]
        cv = monitoring.cv if monitoring.cv is not None else 0.0 if np.isnan(past).all() else float(np.nanmean(past))
        lognormal = monitoring.cv_is_lognormal
        if lognormal is None:
            lognormal = self.model.spec.indices[series].cv == "lognormal"
        return (float(np.log1p(cv**2)) if lognormal else cv**2) + monitoring.extra_sd**2

    def recent_years(self, model: ModelInputs) -> np.ndarray:
        return recent_years(self.spec.projection, model)

    def fleet_shares(self, model: ModelInputs) -> np.ndarray:
        return fleet_shares(self.spec.projection, model)

    def procedure(self, name: str, place: str = "--procedure") -> ProcedureInputs:
        require_known(name, self.procedures, "procedure", place)
        return self.procedures[name]


def read_study(project: Project | str | Path, file: str | Path | None = None) -> Study:
    """`file` stands in for the project's own study.toml."""
    project = as_project(project)
    model = read_model(project)
    document = project._document(STUDY_FILE, file)
    check_format(document, STUDY_FILE)
    spec = validate(StudyFile, document, STUDY_FILE)
    if not spec.procedures:
        raise InputError(f"{_place('procedures')}: this key is required. Add it.")
    check_years(model)
    _check_observations(spec, model)
    procedures = {
        name: read_procedure(name, inherited(spec.procedures, name, "procedures"), model, spec)
        for name in spec.procedures
    }
    variants = {
        name: {"variant": name, "description": str(changes.get("description", ""))}
        for name, changes in model.spec.variants.items()
    }
    own = {name: variants.get(name, {}) | table for name, table in spec.scenarios.items()}
    tables = {REFERENCE: {"description": "The model as fitted."}} | variants | own
    scenarios = {
        name: validate(Scenario, inherited(tables, name, "scenarios"), STUDY_FILE, f"scenarios.{name}")
        for name in tables
    }
    study = Study(model, spec, document, procedures, scenarios, read_statistics(spec, model))
    check_projection(spec.projection, model)
    for name, scenario in scenarios.items():
        _check_scenario(study, name, scenario)
        if name in spec.scenarios:
            check_scenario(name, scenario, spec, model)
    _check_names(study)
    check_sense(spec, procedures, model)
    if study.code:
        model.frame.notes.append(
            f"The study names Python code, which mse, tune and advise run: {', '.join(study.code)}."
        )
    return study


def naming_the_study(command: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """For a command whose `study` stands in for study.toml: its errors name that file."""

    @functools.wraps(command)
    def named(*arguments: Arguments.args, **options: Arguments.kwargs) -> Answer:
        try:
            return command(*arguments, **options)
        except InputError as error:
            file = str(options.get("study") or STUDY_FILE)
            error.args = (re.sub(rf"(?m)^{re.escape(STUDY_FILE)}", lambda _: file, str(error)),)
            raise

    return named


def _place(key: str) -> str:
    return f"{STUDY_FILE}, {key}"


def _check_observations(spec: StudyFile, model: ModelInputs) -> None:
    for name, monitoring in spec.observations.items():
        require_known(name, model.series, "index", _place("observations"))
        if monitoring.continues and model.spec.indices[name].units in ("fishing", "recruitment_deviation"):
            cause = f"an index of {model.spec.indices[name].units} is not simulated. Remove it from [observations]."
            raise InputError(f"{_place(f'observations.{name}')}: {cause}")
        if monitoring.lag == 0 and model.timing[model.series.index(name)] > 0:
            raise InputError(
                f"{_place(f'observations.{name}.lag')}: with a lag of 0 the TAC would rest on an observation made "
                'later in its own year. Use a lag of 1 or more, unless the index has `timing = "begin"`.'
            )


def check_projection(projection: Projection, model: ModelInputs) -> None:
    first_year = model.frame.last_catch_year + 1
    recent = model.catch[recent_years(projection, model)].any(axis=(0, 2))
    for fleet, share in (projection.fleet_shares or {}).items():
        require_known(fleet, model.fleets, "fleet", _place("projection.fleet_shares"))
        if share > 0 and not recent[model.fleets.index(fleet)]:
            raise InputError(
                f"{_place('projection.fleet_shares')}: '{fleet}' has no recent catch to show what it fishes for. "
                "Give it no share, or raise `recent_years`."
            )
    first, ages = projection.random_recruitment_from, projection.uncertain_ages
    if first is not None and not model.frame.years[0] <= first <= first_year:
        raise InputError(
            f"{_place('projection.random_recruitment_from')}: {first} is not in "
            f"{model.frame.years[0]}-{first_year}. Choose one of those years."
        )
    if ages and model.structure and not set(ages) <= set(model.frame.ages):
        raise InputError(f"{_place('projection.uncertain_ages')}: {ages} lies outside the model's ages. Change it.")
    if ages and first is not None and first < first_year:
        raise InputError(
            f"{_place('projection')}: `uncertain_ages` and `random_recruitment_from` would both vary the recent year "
            "classes. Keep one."
        )


def _check_scenario(study: Study, name: str, scenario: Scenario) -> None:
    place = _place(f"scenarios.{name}")
    if name == POOL:
        raise InputError(f"{place}: results use this name for the pooled reference set. Choose another.")
    if scenario.variant is not None:
        require_known(scenario.variant, study.model.spec.variants, "variant", f"{place}.variant")
    for key in ("surveys", "vessel", "creep"):
        if (part := getattr(scenario, key)) is None:
            continue
        for series in part.series or []:
            require_known(series, study.continuing, "continuing series under [observations] called", f"{place}.{key}")
        earliest = study.first_year - max(map(study.lag, study.continuing), default=0)
        if part.first is not None and not earliest <= part.first <= study.last_year:
            raise InputError(
                f"{place}.{key}.from: observations are simulated only in {earliest}-{study.last_year}. "
                "Choose one of those years. A change in the past is a variant of the model."
            )
        if not affected_series(study, scenario, key):
            kind = "catch rate" if key == "creep" else "survey"
            raise InputError(f"{place}.{key}: no {kind} continues, so this changes nothing. Add one to [observations].")
    for key in ("K_change", "sigma_r_change", "recruitment_change", "unreported_catch"):
        if (change := getattr(scenario, key)) is None:
            continue
        for stock in change.stocks or []:
            require_known(stock, study.model.frame.stocks, "stock", f"{place}.{key}")
        if change.years and not study.first_year <= change.years[0] <= study.last_year:
            raise InputError(
                f"{place}.{key}.years: it must start within the projection, {study.first_year}-{study.last_year}. "
                "A change in the past is a variant of the model."
            )


def affected_series(study: Study, scenario: Scenario, key: str) -> list[str]:
    part, indices = getattr(scenario, key), study.model.spec.indices
    if part is None:
        return []
    return part.series or [name for name in study.continuing if (indices[name].fleet is not None) == (key == "creep")]


def _check_names(study: Study) -> None:
    spec, tune = study.spec, study.spec.tune
    procedures = {"projection.procedures": spec.projection.procedures, "advice.procedure": [spec.advice.procedure]}
    scenarios = {"projection.scenarios": spec.projection.scenarios, "reference_set": list(spec.reference_set)}
    statistics: list[str] = []
    if tune:
        matched = [
            bound for limit in tune.limits for bound in (limit.at_most, limit.at_least) if isinstance(bound, str)
        ]
        procedures["tune"] = [tune.procedure, *tune.compare, *matched]
        scenarios["tune.scenarios"] = tune.scenarios
        statistics = [
            measure.statistic for measure in (tune.maximise, tune.minimise, tune.hit, *tune.limits) if measure
        ]
    for lists, known, kind in (
        (procedures, study.procedures, "procedure"),
        (scenarios, study.scenarios, "scenario"),
        ({"tune": statistics}, study.statistics, "statistic"),
    ):
        for key, names in lists.items():  # type: ignore[attr-defined]
            for name in (name for name in names or [] if name is not None):
                require_known(name, known, kind, _place(key))  # type: ignore[arg-type]


def read_operating_variant(study: Study, variant: str | None) -> ModelInputs:
    """A variant as the truth of a scenario. It must be able to play the same fishery."""
    base = study.model
    if base.structure is None and not base.parameters.has_states:
        raise InputError(
            "model.toml: a production model gives advice and fits, but is no operating model without process error. "
            "Give it a `process_sd`, or test procedures on an age-structured model, with a [stock] table."
        )
    model = base if variant is None else read_model(base.frame.project, variant)
    if model is not base:
        base.frame.warnings += model.frame.warnings
    if model.parameters.has_states:
        check_operating_model(model, study.spec, study.continuing)
    elif model.structure is None:
        raise InputError(f"{model.frame.file}: as a scenario, a production model needs a `process_sd`. Restore it.")
    same = (model.frame.stocks, model.fleets, model.frame.years.tolist())
    if same != (base.frame.stocks, base.fleets, base.frame.years.tolist()) or set(study.continuing) - set(model.series):
        raise InputError(
            f"{model.frame.file}: as a scenario, a variant must keep the model's stocks, fleets and years, and the "
            "indices under [observations]. Restore them, or make it a project of its own."
        )
    return model
