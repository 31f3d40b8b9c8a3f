"""Read a procedure's table: its rule, the limits around it, and the model that a rule refits."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import pandas as pd

from hakejax.errors import InputError, suggest
from hakejax.inputs.model.read import ModelInputs, read_model
from hakejax.inputs.project import MODEL_FILE, STUDY_FILE, Project
from hakejax.inputs.schema import as_list, require_known, validate
from hakejax.inputs.study.procedure_file import RULES, AgeRefit, Level, Limits, ProductionRefit, Python, Rule, Trend
from hakejax.inputs.study.state_space import as_totals
from hakejax.inputs.study.study_file import StudyFile
from hakejax.inputs.study.user_code import UserCode, read_code
from hakejax.inputs.tables.records import normal_name

WHOLE = ""  # in place of a stock's name, for a rule that sets the whole TAC at once
_UNITS_OF_BIOMASS = ("biomass", "spawning_biomass", "depletion")  # of the indices that a production model can fit


@dataclass(frozen=True)
class ProcedureInputs:
    name: str
    table: dict[str, Any]  # as written, with whatever it takes from others filled in
    rules: dict[str, Rule]  # by stock, or under WHOLE
    limits: Limits
    code: UserCode | None

    @property
    def key(self) -> str:
        return f"{STUDY_FILE}, procedures.{self.name}"


def summed(series: str, known: Collection[str]) -> tuple[str, ...]:
    """The indices that `series` joins with "+". A known name, such as biomass_2+, may hold a plus of its own."""
    pieces, names = series.split("+"), []
    while pieces:
        counts = (count for count in range(len(pieces), 1, -1) if "+".join(pieces[:count]).strip() in known)
        count = next(counts, 1)
        names.append("+".join(pieces[:count]).strip())
        pieces = pieces[count:]
    return tuple(names)


def inherited(tables: dict[str, dict[str, Any]], name: str, section: str, seen: tuple[str, ...] = ()) -> dict[str, Any]:
    """A table with the settings of those that it is `like`. Its own win; a stock's table is merged key by key."""
    place = f"{STUDY_FILE}, {section}.{seen[-1] if seen else name}.like"
    require_known(name, tables, f"entry in [{section}] called", place)
    if name in seen or len(seen) > 20:
        raise InputError(f"{place}: '{name}' ends up being like itself, or the chain is too long. Break the chain.")
    own = dict(tables[name])
    others = own.pop("like", [])
    parents = [inherited(tables, str(other), section, (*seen, name)) for other in as_list(others)]
    merged: dict[str, Any] = {}
    for table in (*parents, own):
        stocks = [part.get("stocks") for part in (merged, table)]
        merged.pop("description", None)  # another's would mislabel it
        merged |= table
        if all(isinstance(part, dict) and all(isinstance(item, dict) for item in part.values()) for part in stocks):
            old, new = stocks
            merged["stocks"] = {stock: old.get(stock, {}) | new.get(stock, {}) for stock in old | new}  # type: ignore[union-attr, operator]
    return merged


def read_procedure(name: str, table: dict[str, Any], model: ModelInputs, study: StudyFile) -> ProcedureInputs:
    key, settings = f"procedures.{name}", dict(table)
    place = f"{STUDY_FILE}, {key}"
    if "rule" not in settings:
        raise InputError(f"{place}: the `rule` is missing. Choose from: {', '.join(RULES)}.")
    require_known(str(settings["rule"]), RULES, "rule", f"{place}.rule")
    kind = RULES[settings.pop("rule")]
    by_stock = settings.pop("stocks", None) if kind.by_stock else None
    known = [*kind.model_fields, *Limits.model_fields, "rule", "like", *["stocks"] * kind.by_stock]
    for unknown in settings.keys() - known:
        raise InputError(f"{place}: unknown key '{unknown}' for the rule '{table['rule']}'. {suggest(unknown, known)}")
    limits = validate(Limits, {k: settings.pop(k) for k in Limits.model_fields if k in settings}, STUDY_FILE, key)
    if by_stock is None:
        rules = {WHOLE: validate(kind, settings, STUDY_FILE, key)}
    else:
        stocks = model.frame.stocks
        if not isinstance(by_stock, dict) or not all(isinstance(own, dict) for own in by_stock.values()):
            raise InputError(f"{place}.stocks: give a table of settings for each of {', '.join(stocks)}.")
        if set(by_stock) != set(stocks):
            raise InputError(f"{place}.stocks: it names {', '.join(by_stock)}. Name each of {', '.join(stocks)}.")
        rules = {
            stock: validate(kind, settings | by_stock[stock], STUDY_FILE, f"{key}.stocks.{stock}") for stock in stocks
        }
    whole = rules.get(WHOLE)
    code = read_code(model.frame.project, whole.code, f"{place}.code") if isinstance(whole, Python) else None
    procedure = ProcedureInputs(name, table, rules, limits, code)
    _check_series(procedure, model, study)
    return procedure


def _check_series(procedure: ProcedureInputs, model: ModelInputs, study: StudyFile) -> None:
    limits, place = procedure.limits, procedure.key
    for name in limits.calibration:
        require_known(name, model.series, "index", f"{place}.calibration")
    readers: list[Any] = [*procedure.rules.values(), *filter(None, [limits.limit_rule])]
    for reader in readers:
        tables = [table for table in (getattr(reader, "series", None), getattr(reader, "level", None)) if table]
        for table in tables:
            if not any(getattr(entry, "weight", entry) for entry in table.values()):
                raise InputError(f"{place}: every series has a weight of 0. Give at least one a positive weight.")
        for series, entry in (item for table in tables for item in table.items()):
            _check_one(series, entry if isinstance(entry, Level) else reader, place, model, study)


def _check_one(series: str, reader: Level | Trend, place: str, model: ModelInputs, study: StudyFile) -> None:
    frame = model.frame
    names = summed(series, model.series)
    for name in names:
        require_known(name, model.series, "index", place)
        if name not in study.observations:
            raise InputError(
                f"{place}: it reads '{name}', but nothing says when that series' data arrive. "
                f"Add `{name} = {{ lag = 1 }}` under [observations]."
            )
    lag = max(study.observations[name].lag for name in names)
    if frame.last_catch_year + 2 - lag - reader.years < frame.years[0]:
        raise InputError(f"{place}: {reader.years} years of '{series}' reach back before the first catch. Use fewer.")
    if isinstance(reader, Level):
        rows = model.indices.observed[[model.series.index(name) for name in names]].all(axis=0)
        known = frame.within(reader.base) & (frame.years <= frame.last_catch_year + 1 - lag)
        if reader.base[0] < frame.years[0] or reader.base[1] > frame.last_catch_year + 1 or not (rows & known).any():
            raise InputError(
                f"{place}: the base years {reader.base} of '{series}' must lie within the data, and hold an "
                "observation. Choose other years."
            )


def read_estimator(procedure: ProcedureInputs, model: ModelInputs, horizon: int) -> tuple[ModelInputs, list[str]]:
    """The model that a rule refits, with room for years to come, and the observed series behind each of its own."""
    rule, project = procedure.rules[WHOLE], model.frame.project
    try:
        if isinstance(rule, AgeRefit):
            estimator = read_model(project, rule.variant, horizon=horizon, exact_catches=True)
            if estimator.structure is None or len(estimator.frame.stocks) > 1:
                raise InputError("the rule 'age_model' needs an age-structured model of one stock.")
            _check_fleets(estimator, model)
            for name in rule.estimate:
                if estimator.parameters.named(name, "estimate").role != "estimated" or name in ("sigma_r", "rho"):
                    raise InputError(f"'{name}' cannot be refitted. List parameters that the model estimates.")
        else:
            assert isinstance(rule, ProductionRefit)
            estimator = read_model(_production_project(rule, model), horizon=horizon)
    except InputError as error:
        raise InputError(f"{procedure.key}: {str(error).removeprefix(MODEL_FILE + ', ')}") from None
    columns = {normal_name(model.spec.indices[name].series or name): name for name in model.series}
    sources = []
    for name in estimator.series:
        column = normal_name(estimator.spec.indices[name].series or name)
        if name not in model.series:
            require_known(column, columns, "series in use called", procedure.key)
        sources.append(name if name in model.series else columns[column])
    return estimator, sources


def _check_fleets(estimator: ModelInputs, model: ModelInputs) -> None:
    """The rule's model is handed the project's own catches, and takes them as exact."""
    for name, fleet in estimator.spec.fleets.items():
        if fleet.lands_nothing:
            raise InputError(
                f"the rule 'age_model' takes each catch as exact, so the fleet '{name}', which lands nothing, would "
                "kill no fish in its model. Use another kind of rule."
            )
    if _mean_weights(estimator) != _mean_weights(model):
        raise InputError("its variant changes a fleet's `units` or `mean_weight`. Keep those of the model.")


def _mean_weights(model: ModelInputs) -> dict[str, float]:
    fleets = model.spec.fleets if model.structure else {}
    return {name: fleet.mean_weight for name, fleet in fleets.items() if fleet.mean_weight}


def _production_project(rule: ProductionRefit, model: ModelInputs) -> Project:
    project, document = model.frame.project, _production_document(rule, model)
    if model.structure and any(fleet.mean_weight or fleet.lands_nothing for fleet in model.spec.fleets.values()):
        # The table of catches is not in mass, and would give K the wrong start and bounds.
        by_fleet = pd.DataFrame(model.catch.sum(axis=2), columns=model.fleets).assign(year=model.frame.years)
        document["tables"] = document["tables"] | {"catch": "catch_in_mass"}
        return project._with_model(document, project._frames | {"catch_in_mass": by_fleet[:-1]})
    if model.state_space is None:
        return project._with_model(document)
    tables, indices = as_totals(model)
    return project._with_model(document | {"tables": {}, "indices": rule.indices or indices}, tables)


def _production_document(rule: ProductionRefit, model: ModelInputs) -> dict[str, Any]:
    """The project's own production model, or else one fitted to the same catches and indices."""
    own = model.frame.project._document(MODEL_FILE)
    production = {key: value for key, value in own.get("production", {}).items() if key != "process_sd"}
    if rule.form is not None:
        production = {key: value for key, value in production.items() if key != "shape"} | {"form": rule.form}
    if rule.shape is not None:
        production["shape"] = rule.shape
    indices = rule.indices or (own.get("indices", {}) if model.structure is None else None)
    if indices is None:
        indices = {}
        for name, timing in zip(model.series, model.timing, strict=True):
            index = model.spec.indices[name]
            kept = index.model_dump(include={"series", "years", "cv", "weight"}, exclude_none=True)
            if index.calibration:
                kept["calibration"] = index.calibration.model_dump(by_alias=True) | {"se": 0}
            fixed_sigma = {"sigma": index.sigma.value} if index.sigma and index.sigma.value else {}
            if index.units in _UNITS_OF_BIOMASS and index.ages is None:
                indices[name] = kept | fixed_sigma | {"timing": float(timing)}
    document = {"format": own["format"], "tables": own.get("tables", {}), "production": production, "indices": indices}
    return document | ({"likelihoods": own["likelihoods"]} if model.spec.production and model.spec.likelihoods else {})
