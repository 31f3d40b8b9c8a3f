"""Catch options for the coming year, from one fitted model or from several."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hakejax.errors import InputError
from hakejax.inference.fit_record import fit_groups
from hakejax.inputs.model.read import ModelInputs, read_model
from hakejax.inputs.project import Project, as_project
from hakejax.inputs.study.forecast import Request, check_against, read_request
from hakejax.inputs.study.read import naming_the_study
from hakejax.mse.forecast import basis, record
from hakejax.mse.forecast.futures import Futures, Order
from hakejax.mse.forecast.long_term import LongTerm, long_term_points
from hakejax.mse.forecast.member import Member, member_of
from hakejax.mse.forecast.options import Fishery
from hakejax.results.result import Result, new_result
from hakejax.results.source_gap import source_gap
from hakejax.results.store import load
from hakejax.runtime import progress

Saved = Result | str | Path
Option = Mapping[str, Any] | float | str
_MATRIX = (0.0, 0.5, 0.75, 0.9, 1.0, 1.1, 1.25, 1.5)  # multiples of the last catch
_OFTEN_SHORT = 0.05


@naming_the_study
def forecast(
    project: Project | str | Path,
    *,
    options: Mapping[str, Option] | Sequence[Option] | None = None,
    variant: str | None = None,
    fix: Mapping[str, float] | None = None,
    saved: Saved | Sequence[Saved] | None = None,
    weights: Sequence[float] | None = None,
    uncertainty: str | None = None,
    study: str | Path | None = None,
    **settings: Any,
) -> Result:
    """A table of catch options for the year after the last catch, with their risks and a Kobe strategy matrix.

    Args:
        project: A `Project`, a project's folder, or a bundled example's name. It needs no study.
        options: To add to "zero", "last_catch", "status_quo" and "f_msy", in a list or by name. Each has one of
            `catch`, `landings`, `fishing`, `tac_change`, `ssb`, `risk` and `rule`.
        variant: The name of one of the model's variants.
        fix: Parameters to hold, with their values.
        saved: A result of `fit`, `bootstrap` or `sample` to start from, or several to pool.
        weights: One for each saved result. By default they are equal.
        uncertainty: "hessian", "bootstrap", "posterior", "process" for the best fit with noise in the future, or
            "none" for no noise at all. By default it is a saved result's own draws, or else "hessian".
        study: A study file to use in place of the project's own.
        **settings: Any other key of the [forecast] table, such as `limit`, `year`, `intermediate` or `biology_years`.

    Example:
        >>> result = hakejax.forecast("west_coast_2002", options={"cut": {"tac_change": -0.1}}, uncertainty="none")
        >>> result.summary["year"], result.tables["options"]["option"].tolist()
        (2003, ['zero', 'last_catch', 'status_quo', 'f_msy', 'cut'])
    """
    project, results = as_project(project), _loaded(saved)
    if results and (variant or fix):
        raise InputError("--from: a saved result has its own variant and fixed values. Leave out --variant and --fix.")
    shares = _shares(weights, len(results))
    models = [read_model(project, one.about.get("variant")) for one in results] or [read_model(project, variant)]
    request = read_request(models[0], study, {"options": options, "uncertainty": uncertainty, **settings})
    for model in models[1:]:
        _check_alike(models[0], model)
        check_against(request, model)
    fitted: Sequence[Result | None] = results or [None]
    members = [
        member_of(model, result, fix or {}, request, name, share)
        for model, result, name, share in zip(models, fitted, _names(models), shares, strict=True)
        if share > 0
    ]
    with progress.task("Forecasting", len(request.options) + 1) as advance:
        held = results[0].about["settings"].get("fix", {}) if len(results) == 1 else fix or {}
        return _forecast(request, members, held, advance)


def _loaded(saved: Saved | Sequence[Saved] | None) -> list[Result]:
    listed = [saved] if isinstance(saved, Result | str | Path) else saved or []
    return [one if isinstance(one, Result) else load(one) for one in listed]


def _shares(weights: Sequence[float] | None, count: int) -> list[float]:
    if weights is None:
        return [1 / max(count, 1)] * max(count, 1)
    try:
        given = np.array(weights, float)
    except (TypeError, ValueError):
        given = np.array(np.nan)
    if given.shape != (count,) or not (np.isfinite(given).all() and (given >= 0).all() and given.sum() > 0):
        raise InputError(
            f"--weight: {weights!r} will not do. Give one for each of the {count} saved results, none of them negative "
            "and not all 0."
        )
    return (given / given.sum()).tolist()


def _names(models: Sequence[ModelInputs]) -> list[str]:
    names = [model.variant or "base" for model in models]
    return [name if names.count(name) == 1 else f"{name} {number}" for number, name in enumerate(names, 1)]


def _check_alike(first: ModelInputs, other: ModelInputs) -> None:
    facts = [(one.frame.stocks, one.frame.last_catch_year, one.spec.mass_unit) for one in (first, other)]
    if facts[0] != facts[1]:
        raise InputError(
            f"--from: {other.frame.file} differs from {first.frame.file} in its stocks, last catch year or unit of "
            "mass. Pool only results that share those."
        )


def _matrix_catches(request: Request, fishery: Fishery) -> list[float]:
    """By default, round numbers about the last catch; or about MSY, if the fishery was all but closed."""
    if request.spec.matrix is not None:
        return sorted(set(request.spec.matrix))
    msy = np.nan_to_num(fishery.futures.median(fishery.references["msy"].sum(axis=1)))
    past = fishery.futures.members[0].catch.sum(axis=(1, 2))
    base = fishery.last_catch if fishery.last_catch > 0.05 * past.max() else msy or past.mean()
    digits = 1 - math.floor(math.log10(base / 2))
    return sorted({round(float(multiple * base), digits) for multiple in _MATRIX})


def _of_the_fits(members: Sequence[Member]) -> tuple[list[str], list[str], list[str]]:
    """Their problems, cautions and notes."""
    found: tuple[list[str], list[str], list[str]] = [], [], []
    for member in members:
        fit, draws, label = member.fit, member.draws, f"Model '{member.name}': " if len(members) > 1 else "The fit: "
        gap = source_gap(member.inputs.frame, fit_groups(fit)["fit"]).warnings if len(members) > 1 else []
        parts = (fit.problems, draws.problems), (gap, fit.cautions, draws.cautions), (fit.notes, draws.notes)
        for texts, sources in zip(found, parts, strict=True):
            texts += [label + text for source in sources for text in source]
    return found


def _forecast(request: Request, members: list[Member], held: Mapping[str, float], advance: progress.Advance) -> Result:
    spec, inputs, futures = request.spec, members[0].inputs, Futures(members, request)
    limits, stocks = basis.limits_of(request, members), inputs.frame.stocks
    by_draw = [basis.limit_by_draw(request, member, limits) for member in members]
    references = futures.references | {"limit": futures.pooled(by_draw)}
    long_term, cautions = dict[str, list[LongTerm]](), list[str]()
    if risk := request.long_term_risk:
        guesses = np.fmin(futures.median(references["f_msy"]), 3 * futures.median(references["f_0_1"]))
        long_term, cautions = long_term_points(members, request, by_draw, guesses, risk)
        for name, points in long_term.items():
            references[name] = np.broadcast_to([point.fishing for point in points], references["limit"].shape)
    last_catch = float(members[0].catch[request.first_year - 1 - inputs.frame.years[0]].sum())
    last_tac = last_catch if request.projection.previous_tac is None else request.projection.previous_tac
    fishery = Fishery(futures, request, futures.start, 0, references, last_catch, last_tac)
    between, before = [], []
    for year, option in enumerate(request.intermediate, request.first_year):
        course = fishery.pass_through(option)
        before.append(course.years[0])
        between.append(record.intermediate_row(fishery, year, str(option), course))
        cautions += [f"The assumption for {year}, {option}, cannot be met: {course.miss}."] * bool(course.miss)
    if spec.previous_tac is not None:
        fishery.previous_tac = spec.previous_tac
    rows, arrays, problems = [], {}, list[str]()
    for name, option in request.options.items():
        course = fishery.follow(option, request.last_year + 1 - request.year, request.place(f"options.{name}"))
        rows.append(row := record.option_row(fishery, name, str(option), course))
        arrays[name] = record.course_arrays(fishery, before + course.years)
        if course.miss:
            cautions.append(f"The option '{name}' cannot be met: {course.miss}.")
        elif not np.isfinite(course.years[1].ssb).all():
            problems.append(f"Some futures of the option '{name}' gave no number, and are left out of its figures.")
        elif row["p_shortfall"] > _OFTEN_SHORT:
            cautions.append(f"The option '{name}' cannot all be caught in {row['p_shortfall']:.0%} of the futures.")
        advance(1)
    groups = {"past": record.past_group(futures), "options": record.options_group(fishery, arrays)}
    tables = record.option_tables(rows) | {"by_year": record.by_year_table(groups["options"])}
    if catches := _matrix_catches(request, fishery):
        courses = (fishery.constant(Order(catch), spec.years + 1) for catch in catches)
        groups["matrix"] = record.matrix_group(fishery, catches, courses)
        tables["matrix"] = groups["matrix"].to_dataframe(["catch", "year", "stock"]).reset_index()
    tables["reference_points"] = record.reference_table(futures, long_term)
    summary = {
        "year": request.year,
        "options": rows,
        "advised": spec.advised,
        "limit": basis.limit_text(request, limits, stocks),
        "previous_tac": fishery.previous_tac,
        "intermediate": between,
        "status": record.status_of(futures, references),
        "reference_points": tables["reference_points"].to_dict("records"),
        "assumptions": basis.assumptions_text(request, fishery),
        "uncertainty": " and ".join(dict.fromkeys(member.uncertainty for member in members)),
        "replicates": futures.count,
        "models": [{"name": one.name, "weight": one.weight, "draws": len(one.draws.vectors)} for one in members],
    }
    fit_problems, fit_cautions, notes = _of_the_fits(members)
    return new_result(
        "forecast",
        inputs if len(members) == 1 else replace(inputs, variant=None),
        summary=summary,
        groups=groups | ({"fit": fit_groups(members[0].fit)["fit"]} if len(members) == 1 else {}),
        tables=tables,
        settings={"fix": held, "seed": spec.seed}
        | spec.model_dump(exclude_unset=True, exclude={"options", "intermediate"}),
        problems=[*fit_problems, *problems],
        cautions=[*cautions, *basis.cautions_of(request, futures, references, limits), *fit_cautions],
        notes=notes,
    )
