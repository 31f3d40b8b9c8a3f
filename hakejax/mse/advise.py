"""This year's TAC from the real data, by the same procedure object that the closed loop tests."""

import dataclasses
from collections import OrderedDict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from jaxtyping import Array

from hakejax.errors import InputError, require_count
from hakejax.inference.fit import listed, with_standard_errors
from hakejax.inputs.project import STUDY_FILE, Project
from hakejax.inputs.study.read import Study, naming_the_study, read_study
from hakejax.mse.exceptional import exceptional_circumstances
from hakejax.procedures.base import Record
from hakejax.procedures.build import Builder
from hakejax.procedures.limits import Managed
from hakejax.procedures.refit import RefitRule
from hakejax.results.result import Result, new_result
from hakejax.results.store import load
from hakejax.runtime import progress
from hakejax.runtime.backend import compiled

_MOST_YEARS_AHEAD = 50
_NOT_LIMITS = ("smoothing", "round_to")


def _advice(procedure: Managed, record: Record, year: Array, previous_tac: Array) -> tuple[Any, ...]:
    observations = record.as_known_in(year, previous_tac)
    state, advice = procedure.step(procedure.init(observations), observations)
    refits = isinstance(procedure.rule, RefitRule)
    expected = procedure.rule.expected_log_index(state, observations) if refits else None  # type: ignore[attr-defined]
    return advice.tac, OrderedDict(advice.steps), advice.failed, expected


def advice_for(
    procedure: Managed, record: Record, year: int, previous_tac: float
) -> tuple[float, dict[str, float], bool, Any]:
    """The TAC, the steps to it, whether the rule fell back, and what a refitted model expects of its indices."""
    tac, steps, failed, expected = compiled(_advice)(procedure, record, np.array(year), np.array(previous_tac, float))
    return float(tac), {name: float(value) for name, value in steps.items()}, bool(failed), expected


def binding_limits(procedure: Managed, steps: dict[str, float]) -> list[str]:
    after = [max(steps["rule_tac"], 0.0), *(steps[f"after_{name}"] for name in procedure.names)]
    changed = zip(procedure.names, after, after[1:], strict=False)
    return [name for name, before, now in changed if name not in _NOT_LIMITS and not np.isclose(before, now, 1e-12, 0)]


def _as_expected(study: Study, rule: RefitRule, record: Record, year: int, expected: Any) -> Record:
    """The record with the observations that fall due in `year` just as the fitted model expects them."""
    logs, first = np.array(record.log_index), rule.estimator.model.indices.first
    for source, usable, values in zip(rule.sources, rule.usable, np.asarray(expected), strict=True):
        due, column = year - record.first_year - study.lag(source), record.series.index(source)
        if source in study.continuing and usable[due - first] and np.isnan(logs[due, column]):
            logs[due, column] = values[due - first]
    return dataclasses.replace(record, log_index=logs)  # type: ignore[arg-type]


def _look_ahead(
    study: Study, procedure: Managed, record: Record, tac: float, years: int
) -> tuple[dict[int, float], bool]:
    """Later TACs if no new information came (Rademeyer 2003, section 12.1.1), and whether any refit failed."""
    tacs, any_failed = dict[int, float](), False
    for year in range(study.first_year + 1, study.first_year + 1 + years):
        if not isinstance(procedure.rule, RefitRule):
            break
        catch = np.array(record.catch)
        catch[year - 1 - record.first_year, 0] = tac  # a refitted model reads only the total
        record = dataclasses.replace(record, catch=catch)  # type: ignore[arg-type]
        record = _as_expected(study, procedure.rule, record, year, advice_for(procedure, record, year, tac)[3])
        tac, _, failed, _ = advice_for(procedure, record, year, tac)
        tacs[year], any_failed = tac, any_failed or failed
    return tacs, any_failed


def _data_cautions(study: Study) -> list[str]:
    model, cautions = study.model, []
    for name in study.spec.observations:
        years, due = (
            model.frame.years[model.indices.observed[model.series.index(name)] > 0],
            study.first_year - study.lag(name),
        )
        if (years > due).any():
            cautions.append(
                f"'{name}' has data after {due}. They lie inside its lag, so the procedure does not use them."
            )
        elif name in study.continuing and due not in years:
            cautions.append(f"'{name}' has no value for {due}, which is due by now. The advice is made without it.")
    if study.spec.projection.previous_tac is None:
        cautions.append(
            f"The TAC for {study.first_year - 1} is taken to be that year's catch, {study.previous_tac:g}. "
            "If it was not, set `previous_tac` under [projection]."
        )
    return cautions


def _model_faults(builder: Builder) -> tuple[list[str], list[str]]:
    """The problems and cautions of the model that the rule reads its catch from."""
    problems, cautions = list[str](), list[str]()
    for optimum, refitted in builder.real_fits:
        fit = with_standard_errors(optimum)
        problems += [f"The procedure's model: {problem}" for problem in fit.problems]
        if len(loose := refitted[(fit.curvature.on_bound | fit.curvature.undetermined)[refitted]]):
            cautions.append(
                f"The procedure's model leaves {listed(optimum, loose)} on a bound or undetermined, so this TAC does "
                "not rest on the data alone. Fit that model by itself to see why."
            )
    return problems, cautions


def _size_caution(study: Study, tac: float) -> list[str]:
    largest = study.model.catch.sum(axis=(1, 2)).max()
    caution = (
        f"This TAC is over twice the largest catch on record, {largest:g}. "
        "Check the steps, and that the study's masses are in the unit of the catch."
    )
    return [caution] * bool(tac > 2 * largest)


def _chosen(study: Study, name: str | None) -> str:
    name = name or study.spec.advice.procedure
    if name is None and len(study.procedures) > 1:
        raise InputError(
            f"{STUDY_FILE}, advice.procedure: nothing says which procedure is in force. Set this key, or pass "
            f"--procedure with one of: {', '.join(study.procedures)}."
        )
    return name or next(iter(study.procedures))


@naming_the_study
def advise(
    project: Project | str | Path,
    *,
    procedure: str | None = None,
    study: str | Path | None = None,
    mse: Result | str | Path | None = None,
    look_ahead: int | None = None,
) -> Result:
    """The TAC for the year after the last catch, step by step.

    With `mse`, the saved result in which the procedure was tested, it also flags observations outside the range that
    those tests predicted. `look_ahead` adds that many later TACs, for a procedure that refits a model.
    """
    read = read_study(project, study)
    inputs = read.procedure(_chosen(read, procedure))
    require_count("look_ahead", look_ahead or 0, 0, _MOST_YEARS_AHEAD)
    tested = (
        None
        if mse is None
        else exceptional_circumstances(read, inputs.name, mse if isinstance(mse, Result) else load(mse))
    )
    years_ahead = read.spec.advice.look_ahead if look_ahead is None else look_ahead
    with progress.task(f"Advice under {inputs.name}"):
        builder = Builder(read, read.first_year + years_ahead)
        built = builder.build(inputs)
        if look_ahead and not isinstance(built.rule, RefitRule):
            raise InputError(f"--look-ahead: '{inputs.name}' fits no model that could predict its data. Leave it out.")
        tac, steps, failed, _ = advice_for(built, builder.record, read.first_year, read.previous_tac)
        ahead, failed_ahead = _look_ahead(read, built, builder.record, tac, years_ahead)
        problems, cautions = _model_faults(builder)
    problems += ["The rule could not be applied to these data, so this TAC is its declared fallback."] * failed
    problems += ["The procedure gave no number. Check how it treats missing observations."] * (not np.isfinite(tac))
    cautions += _size_caution(read, tac) + _data_cautions(read)
    cautions += ["A refit in the look-ahead failed, and took its fallback."] * failed_ahead
    summary = {"year": read.first_year, "tac": tac, "procedure": inputs.name, "steps": steps}
    summary |= {"bound_by": binding_limits(built, steps), "look_ahead": ahead}
    tables = {"steps": pd.DataFrame({"step": list(steps), "value": list(steps.values())}), "data": _data_used(read)}
    if tested is not None:
        outside = tested[tested["outside"]]
        tables["exceptional"], summary["exceptional_circumstances"] = tested, outside.to_dict("records")
        cautions += [
            f"Exceptional circumstances may apply: '{row['series']}' was {row['observed']:.4g} in {row['year']}, "
            f"outside the 95% range of the tests, {row['low']:.4g} to {row['high']:.4g}."
            for row in outside.to_dict("records")
        ] + ["There are no observations yet for the years that the tests simulated."] * tested.empty
    settings = {"procedure": inputs.name, "description": inputs.limits.description, "table": inputs.table}
    return new_result(
        "advise",
        read.model,
        summary=summary,
        groups={},
        tables=tables,
        settings=settings,
        problems=problems,
        cautions=cautions,
    )


def _data_used(study: Study) -> pd.DataFrame:
    """Everything that the procedure could see, so that its steps can be checked by hand."""
    model, years = study.model, study.model.frame.years
    rows = [("catch", year, value) for year, value in zip(years[:-1], model.catch.sum(axis=(1, 2)), strict=False)]
    for name, values in zip(model.series, model.observed_indices, strict=True):
        rows += [
            (name, year, value)
            for year, value in zip(years, values, strict=True)
            if year <= study.first_year - study.lag(name)
        ]
    return pd.DataFrame(rows, columns=["series", "year", "value"]).dropna().reset_index(drop=True)
