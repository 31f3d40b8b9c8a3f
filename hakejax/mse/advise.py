"""This year's TAC from the real data, by the same procedure object that the closed loop tests."""

import dataclasses
from collections import OrderedDict
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array

from hakejax.errors import InputError, require_count
from hakejax.inference.fit import with_standard_errors
from hakejax.inputs.project import STUDY_FILE, Project
from hakejax.inputs.schema import require_known
from hakejax.inputs.study.procedure_file import AgeRefit
from hakejax.inputs.study.procedures import WHOLE, ProcedureInputs, read_estimator
from hakejax.inputs.study.read import Study, naming_the_study, read_study
from hakejax.mse import advice_cautions
from hakejax.mse.exceptional import exceptional_circumstances
from hakejax.procedures.base import Advice, Procedure, Record
from hakejax.procedures.build import Builder, HeldFit
from hakejax.procedures.limits import Managed
from hakejax.procedures.refit import RefitRule
from hakejax.results.result import Result, new_result
from hakejax.results.store import load
from hakejax.runtime import progress
from hakejax.runtime.backend import compiled

_MOST_YEARS_AHEAD = 50
_NOT_LIMITS = ("smoothing", "round_to")
_MEMORY_PROBE = 5  # years


@dataclasses.dataclass
class _Remarks:
    problems: list[str] = dataclasses.field(default_factory=list)
    cautions: list[str] = dataclasses.field(default_factory=list)
    notes: list[str] = dataclasses.field(default_factory=list)


def _advice(procedure: Managed, record: Record, since: Array, year: Array, previous_tac: Array) -> tuple[Advice, Any]:
    def known_in(past: Array) -> Any:
        last_catch = jnp.asarray(record.catch)[past - 1 - record.first_year].sum()
        return record.as_known_in(past, jnp.where(past == year, previous_tac, last_catch))

    observations, state, rule = known_in(year), procedure.init(known_in(since)), procedure.rule
    if jax.tree.leaves(state) and not isinstance(rule, RefitRule):  # a refit rests on this year's data alone
        state = jax.lax.fori_loop(since, year, lambda past, state: procedure.step(state, known_in(past))[0], state)
    state, advice = procedure.step(state, observations)
    refit = rule.comparison(state, procedure.calibrated(observations)) if isinstance(rule, RefitRule) else None
    return dataclasses.replace(advice, steps=OrderedDict(advice.steps)), refit


def advice_for(
    procedure: Managed, record: Record, year: int, previous_tac: float, since: int | None = None
) -> tuple[Advice, Any]:
    """The advice, and `RefitRule.comparison` if the rule refits a model.

    A rule with a memory is first run through the years from `since`, with each catch standing for that year's TAC.
    """
    years = np.array(since or year), np.array(year)
    return jax.device_get(compiled(_advice)(procedure, record, *years, np.array(previous_tac, float)))


def binding_limits(procedure: Managed, steps: dict[str, float]) -> list[str]:
    after = [max(steps["rule_tac"], 0.0), *(steps[f"after_{name}"] for name in procedure.names)]
    changed = zip(procedure.names, after, after[1:], strict=False)
    return [name for name, before, now in changed if name not in _NOT_LIMITS and not np.isclose(before, now, 1e-12, 0)]


def _as_expected(study: Study, procedure: Managed, record: Record, year: int, expected: np.ndarray) -> Record:
    """The record with the observations that fall due in `year` just as the fitted model expects them."""
    rule = procedure.rule
    assert isinstance(rule, RefitRule)
    logs, first = np.array(record.log_index), rule.estimator.model.indices.first
    for source, usable, values in zip(rule.sources, rule.usable, expected, strict=True):
        due, column = year - record.first_year - study.lag(source), record.series.index(source)
        if source in study.continuing and usable[due - first] and np.isnan(logs[due, column]):
            old_gear = 0.0 if procedure.old_gear is None else procedure.old_gear[due, column]
            logs[due, column] = values[due - first] - old_gear
    return dataclasses.replace(record, log_index=logs)  # type: ignore[arg-type]


def _look_ahead(
    study: Study, procedure: Managed, record: Record, tac: float, years: int
) -> tuple[dict[int, float], bool]:
    """Later TACs if no new information came (Rademeyer 2003, section 12.1.1), and whether any refit failed."""
    tacs, any_failed = dict[int, float](), False
    shares = np.zeros(study.model.catch.shape[1:])
    shares[:, 0] = study.fleet_shares(study.model)  # a refitted model does not read the split by stock
    for year in range(study.first_year + 1, study.first_year + 1 + years):
        record = jax.device_get(record.with_catch(np.array(year - 1 - record.first_year), tac * shares))  # type: ignore[arg-type]
        comparison, _ = advice_for(procedure, record, year, tac)[1]
        record = _as_expected(study, procedure, record, year, comparison.indices.log_expected)
        advice, _ = advice_for(procedure, record, year, tac)
        tacs[year] = tac = float(advice.tac)
        any_failed |= bool(advice.failed)
    return tacs, any_failed


def _chosen(study: Study, procedure: Any) -> ProcedureInputs | Procedure:
    if isinstance(procedure, Procedure):
        return procedure
    if isinstance(procedure, type) and issubclass(procedure, Procedure):
        raise InputError(f"procedure: {procedure.__name__} is a class. Pass an instance: {procedure.__name__}(...).")
    if not isinstance(procedure, str | None):
        raise InputError(
            f"procedure: a {type(procedure).__name__} will not do. Give the name of one of the study's procedures "
            f"({', '.join(study.procedures)}), or an instance of a subclass of hakejax.Procedure."
        )
    name = procedure or study.spec.advice.procedure
    if name is None and len(study.procedures) > 1:
        raise InputError(
            f"{STUDY_FILE}, advice.procedure: nothing says which procedure is in force. Set this key, or pass "
            f"--procedure with one of: {', '.join(study.procedures)}."
        )
    return study.procedure(name or next(iter(study.procedures)))


def _tests(mse: Any, name: str, is_object: bool) -> tuple[Result, str]:
    """The saved tests, and the procedure's name in them. An object has none of its own, so a lone procedure is it."""
    if not isinstance(mse, Result | str | Path):
        raise InputError(f"mse: a {type(mse).__name__} will not do. Give the result of `run_mse`, or its folder.")
    tests = mse if isinstance(mse, Result) else load(mse)
    if tests.kind != "mse":
        raise InputError(f"--mse: this is the result of `{tests.kind}`. Give one that `hakejax mse` saved.")
    tested = tests.data["bands"]["procedure"].to_numpy().tolist()
    name = tested[0] if is_object and len(tested) == 1 else name
    require_known(name, tested, "procedure in this result called", "--mse")
    return tests, name


def _hold_as_tested(builder: Builder, inputs: ProcedureInputs, tests: Result | None, remarks: _Remarks) -> None:
    """An age-model rule holds most of its parameters at the fit that its tests began from."""
    rule, study = inputs.rules.get(WHOLE), builder.study
    if not isinstance(rule, AgeRefit):
        return
    afresh = "The parameters that the procedure does not refit are fitted to today's data"
    if tests is None:
        remarks.notes.append(f"{afresh}. To hold them where its tests did, give those with --mse.")
        return
    held, factors = (tests.about["settings"].get(key, {}).get(inputs.name, {}) for key in ("held", "held_size_factors"))
    estimator = read_estimator(inputs, study.model, study.first_year)[0]
    if set(held) == {one.name for one in estimator.parameters.free} and set(factors) == set(estimator.reweights):
        builder.fitted[rule.variant] = HeldFit(held, factors)
        remarks.notes.append("The parameters that the procedure does not refit are held where its tests held them.")
    elif study.first_year > tests.data["bands"].attrs["first_projected_year"]:
        cause = "the model's parameters have changed since" if held else "this result does not record their values"
        remarks.cautions.append(f"{afresh}, and not held as in its tests: {cause}. Run the tests again.")


def _refit_remarks(builder: Builder, inputs: ProcedureInputs, rule: RefitRule, refit: Any, remarks: _Remarks) -> None:
    study, written = builder.study, inputs.rules[WHOLE]
    estimator = read_estimator(inputs, study.model, study.first_year)[0]
    names = [parameter.name for parameter in estimator.parameters.free]
    if isinstance(written, AgeRefit):
        refitted = {estimator.parameters.named(name, inputs.key).name for name in written.estimate}
        names = [name for name in names if name in refitted]
    problems, cautions = advice_cautions.refit_faults(estimator, names, *refit)
    for optimum in builder.real_fits:
        problems += [f"The procedure's model: {problem}" for problem in with_standard_errors(optimum).problems]
    remarks.problems += problems
    remarks.cautions += cautions + advice_cautions.unread_data(study, rule)


def _memory_caution(study: Study, procedure: Managed, record: Record, tac: float) -> list[str]:
    """Whether the rule would give another TAC had it been in force for some years, as it is in the closed loop."""
    since = max(study.first_year - _MEMORY_PROBE, record.first_year + 1)
    other = advice_for(procedure, record, study.first_year, study.previous_tac, since)[0].tac
    caution = (
        f"This rule has a memory, and this TAC is for its first year in force. In force since {since}, it would give "
        f"{other:.4g}. Give its tests with --mse to run it from their first year, or have `init` rebuild the memory."
    )
    return [caution] * bool(np.isfinite(other) and not np.isclose(other, tac, rtol=1e-6))


@naming_the_study
def advise(
    project: Project | str | Path,
    *,
    procedure: str | Procedure | None = None,
    study: str | Path | None = None,
    mse: Result | str | Path | None = None,
    look_ahead: int | None = None,
) -> Result:
    """The TAC for the year after the last catch, step by step, as the closed loop would set it from the same data.

    Args:
        project: A folder, the name of a bundled example, or a `Project`.
        procedure: The name of one of the study's procedures, or a `Procedure`. By default, the one in force.
        study: A file to read in place of the project's study.toml.
        mse: The result in which the procedure was tested, or its folder. Observations outside the range that it
            predicted are flagged, and the procedure goes on from its tests: with the parameters that it held there,
            and with any memory built up since their first year.
        look_ahead: How many later TACs to add, for a procedure that refits a model.

    Returns:
        A result whose `summary` has the `year`, the `tac`, its `steps` and the limits that it was `bound_by`.

    Example:
        >>> hakejax.advise("west_coast_2002").summary["tac"]
        108.0
    """
    read = read_study(project, study)
    chosen, remarks = _chosen(read, procedure), _Remarks()
    inputs = chosen if isinstance(chosen, ProcedureInputs) else None
    name = inputs.name if inputs else type(chosen).__name__
    require_count("look_ahead", look_ahead or 0, 0, _MOST_YEARS_AHEAD)
    tests, tested_as = (None, name) if mse is None else _tests(mse, name, inputs is None)
    tested = None if tests is None else exceptional_circumstances(read, tested_as, tests)
    since = read.first_year if tests is None else int(tests.data["bands"].attrs["first_projected_year"])
    years_ahead = read.spec.advice.look_ahead if look_ahead is None else look_ahead
    with progress.task(f"Advice under {name}"):
        builder = Builder(read, read.first_year + years_ahead)
        if isinstance(chosen, ProcedureInputs):
            _hold_as_tested(builder, chosen, tests, remarks)
        built = Managed(chosen, (), ()) if isinstance(chosen, Procedure) else builder.build(chosen)
        rule, record, ahead = built.rule, builder.record, dict[int, float]()
        if look_ahead and not isinstance(rule, RefitRule):
            raise InputError(f"--look-ahead: '{name}' fits no model that could predict its data. Leave it out.")
        advice, refit = advice_for(built, record, read.first_year, read.previous_tac, min(since, read.first_year))
        tac, steps = float(advice.tac), {step: float(value) for step, value in advice.steps.items()}
        remarks.cautions += advice_cautions.rival_caution(advice)
        if inputs and isinstance(rule, RefitRule):
            _refit_remarks(builder, inputs, rule, refit, remarks)
            ahead, failed_ahead = _look_ahead(read, built, record, tac, years_ahead)
            remarks.cautions += ["A refit in the look-ahead failed, and took its fallback."] * failed_ahead
            remarks.cautions += [] if tests is None else advice_cautions.untested_data(read, rule, since)
        elif tests is None:
            remarks.cautions += _memory_caution(read, built, record, tac)
    if advice.failed:
        remarks.problems.append("The rule could not be applied to these data, so this TAC is its declared fallback.")
    if not np.isfinite(tac):
        remarks.problems.append("The procedure gave no number. Check how it treats missing observations.")
    remarks.cautions += advice_cautions.size_caution(read, tac) + advice_cautions.data_cautions(read)
    summary = {"year": read.first_year, "tac": tac, "procedure": name, "steps": steps}
    summary |= {"bound_by": binding_limits(built, steps), "look_ahead": ahead}
    tables = {"steps": pd.DataFrame({"step": list(steps), "value": list(steps.values())}), "data": _data_used(read)}
    if tested is not None:
        tables["exceptional"] = tested.table
        summary["exceptional_circumstances"] = tested.table[tested.table["outside"]].to_dict("records")
        remarks.cautions += tested.cautions
        remarks.notes += tested.notes
    settings = {
        "procedure": name,
        "description": inputs.limits.description if inputs else "",
        "table": inputs.table if inputs else {},
    }
    return new_result(
        "advise", read.model, summary=summary, groups={}, tables=tables, settings=settings, **vars(remarks)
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
