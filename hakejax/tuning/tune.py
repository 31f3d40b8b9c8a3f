"""Tune a procedure's controls to an aim within limits, and judge the answer on fresh replicates."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from hakejax.errors import InputError, require_count
from hakejax.inputs.limits import MAX_REPLICATES
from hakejax.inputs.project import STUDY_FILE, Project
from hakejax.inputs.study.read import REFERENCE, Study, naming_the_study, read_study
from hakejax.inputs.study.study_file import Tune
from hakejax.inputs.study.tuning import control_values, with_controls
from hakejax.inputs.tables.records import Floats
from hakejax.mse.evaluate import build_simulation, chosen_scenarios
from hakejax.results.result import Result, new_result
from hakejax.runtime import progress
from hakejax.tuning.problem import Problem
from hakejax.tuning.search import Goal, search
from hakejax.tuning.sensitivity import sensitivities
from hakejax.tuning.testbed import Scores

TUNED = "tuned"
_HIT_WITHIN = 0.005
_ON_BOUND = 1e-3  # of a control's range
_SENSITIVITY_REPLICATES = 1000


def _meets(goal: Goal, scores: Scores, noise: float) -> bool:
    """`noise` is how many Monte Carlo errors an aim to hit may be off by, where that exceeds half a per cent."""
    within = max(_HIT_WITHIN * goal.target, noise * np.nan_to_num(scores.errors[0]))
    hits = goal.aim != "hit" or abs(scores.values[0] - goal.target) <= within
    return bool(hits and np.isfinite(scores.values[0]) and (goal.slack(scores.values) >= 0).all())


def _aims(problem: Problem, goal: Goal, fresh_goal: Goal, achieved: Scores, held_out: Scores) -> pd.DataFrame:
    count = 1 + len(goal.limits)
    return pd.DataFrame(
        {
            "name": problem.names[:count],
            "role": [goal.aim, *("at_most" if sign > 0 else "at_least" for sign in goal.signs)],
            "limit": [goal.target if goal.aim == "hit" else np.nan, *fresh_goal.limits],
            "achieved": achieved.values[:count],
            "held_out": held_out.values[:count],
            "error": held_out.errors[:count],
            "slack": [np.nan, *fresh_goal.slack(held_out.values)],
        }
    )


def _frontier(problem: Problem, goal: Goal, point: Floats, held_out: Scores) -> pd.DataFrame:
    """On fresh futures: the tuned procedure, the same with each limit moved in turn, and those to compare."""

    def row(kind: str, name: str, scores: Scores, point: Floats | None = None, **more: Any) -> dict[str, Any]:
        controls = {} if point is None else dict(zip(problem.spec.controls, problem.controls(point), strict=True))
        values = dict(zip(problem.names, scores.values, strict=True))
        return {"kind": kind, "name": name, "varied": "", "factor": 1.0, "met": True} | more | values | controls

    spec, rows = problem.spec, [row(TUNED, TUNED, held_out, point)]
    with progress.task("Tracing the frontier", len(spec.frontier) * len(goal.limits) + len(spec.compare)) as advance:
        for number, varied in enumerate(problem.names[1 : 1 + len(goal.limits)]):
            for factor in spec.frontier:
                moved = dataclasses.replace(
                    goal, limits=goal.limits * np.where(np.arange(len(goal.limits)) == number, factor, 1)
                )
                found, scores = search(problem.landscape(), moved, point[None], explore=False)
                fresh = problem.testbed.exact(problem.at(found), problem.fresh)
                rows.append(
                    row(
                        "frontier",
                        f"{varied} x {factor:g}",
                        fresh,
                        found,
                        varied=varied,
                        factor=factor,
                        met=_meets(moved, scores, 0),
                    )
                )
                advance(1)
        for name in spec.compare:
            rows.append(row("compared", name, problem.scores_of(name, problem.fresh)))
            advance(1)
    return pd.DataFrame(rows)


def _tuned_study(study: Study, spec: Tune, controls: dict[str, float], status: str) -> str:
    table = with_controls(study, study.procedures[spec.procedure], controls).table
    document = {key: value for key, value in study.document.items() if key != "tune"}
    described = table | {"description": f"'{spec.procedure}' as tuned (status: {status})."}
    document["procedures"] = document["procedures"] | {TUNED: described}
    document["projection"] = document.get("projection", {}) | {"procedures": [TUNED, *spec.compare]}
    document["advice"] = document.get("advice", {}) | {"procedure": TUNED}
    return tomli_w.dumps(document)


def _verdict(meets: bool, meets_fresh: bool, on_bound: list[str]) -> tuple[str, list[str], list[str]]:
    cautions = [f"The control {name} is on its bound. Widening the bound may do better." for name in on_bound]
    if not meets:
        problem = (
            "No setting within the controls' bounds was found that meets the request. The controls shown come "
            "closest. Relax a limit, widen the bounds, or tune another rule."
        )
        return "infeasible", [problem], cautions
    if not meets_fresh:
        problem = "The request was met on the tuning replicates but not on fresh ones. Tune with more replicates."
        return "missed_on_fresh", [problem], cautions
    return "met_on_bound" if on_bound else "met", [], cautions


@naming_the_study
def tune(
    project: Project | str | Path,
    *,
    scenarios: Sequence[str] | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    uncertainty: str | None = None,
    saved: Sequence[Result | str | Path] = (),
    study: str | Path | None = None,
) -> Result:
    """Carry out the study's [tune] table. Gradients guide the search; every reported figure is from the exact rule.

    Args:
        project: A folder, the name of a bundled example, or a `Project`.
        scenarios: Names of the scenarios to tune on. By default those in [tune], or else the reference set.
        replicates: The number of futures in the search.
        seed: Of the random draws.
        uncertainty: Where the operating models' parameters come from, as in `run_mse`.
        saved: Results of `fit`, `bootstrap` or `sample`, or their folders, which supply the operating models.
        study: A file to read in place of the project's study.toml.

    Returns:
        A result whose `summary` has the `status` and the tuned `controls`. Saving it also writes tuned.toml, a study
        file in which the procedure `tuned` is in force.

    Example:
        >>> result = hakejax.tune("namibia", replicates=1000)  # doctest: +SKIP
        >>> result.summary["controls"]  # doctest: +SKIP
    """
    read = read_study(project, study)
    if (spec := read.spec.tune) is None:
        raise InputError(
            f"{STUDY_FILE}: there is no [tune] table. Add one that names a procedure, controls and an aim."
        )
    control_values(read, spec)
    replicates = spec.replicates if replicates is None else replicates
    require_count("replicates", replicates, 20, MAX_REPLICATES)
    names = chosen_scenarios(read, scenarios or spec.scenarios or list(read.spec.reference_set) or [REFERENCE])
    blend = {name: read.spec.reference_set.get(name, 1.0) for name in names}
    simulation = build_simulation(read, names, seed, uncertainty, saved)
    problem = Problem(simulation, spec, blend, replicates)
    with progress.task(f"Tuning {spec.procedure}") as advance:
        goal = problem.goal(problem.tuning)
        point, achieved = search(problem.landscape(advance), goal, problem.starts(simulation.seed))
    with progress.task("Checking on fresh replicates"):
        fresh_goal, held_out = problem.goal(problem.fresh), problem.testbed.exact(problem.at(point), problem.fresh)
    controls = dict(zip(spec.controls, problem.controls(point).tolist(), strict=True))
    on_bound = [name for name, share in zip(controls, point, strict=True) if not _ON_BOUND < share < 1 - _ON_BOUND]
    status, problems, cautions = _verdict(_meets(goal, achieved, 0), _meets(fresh_goal, held_out, 4), on_bound)
    if held_out.failed:
        cautions.append(
            f"{held_out.failed} fresh replicates failed, took a fallback, or gave a statistic that is not a number. "
            "Run `mse` on the tuned study."
        )
    aims = _aims(problem, goal, fresh_goal, achieved, held_out)
    tables = {
        "aims": aims,
        "controls": pd.DataFrame(
            {"control": list(controls), "start": problem.controls(problem.start), "value": list(controls.values())}
            | {"lower": problem.lower, "upper": problem.upper}
        ),
        "frontier": _frontier(problem, goal, point, held_out),
    }
    if spec.sensitivities:
        with progress.task("Differentiating the statistics"):
            tuned = (problem.procedure, problem.control_masks, problem.controls(point), spec.controls)
            tables["sensitivities"] = sensitivities(
                simulation, names[0], *tuned, min(replicates, _SENSITIVITY_REPLICATES)
            )
    summary: dict[str, Any] = {"status": status, "controls": controls, "on_bound": on_bound}
    for key, values in (
        ("achieved", achieved.values),
        ("held_out", held_out.values),
        ("held_out_error", held_out.errors),
    ):
        summary[key] = dict(zip(problem.names, values, strict=True))
    summary["limits"] = aims[1:][["name", "role", "limit", "slack"]].to_dict("records")
    settings = {
        "procedure": spec.procedure,
        "seed": simulation.seed,
        "replicates": replicates,
        "scenarios": blend,
        "labels": {name: statistic.description or name for name, (statistic, _) in read.statistics.items()},
        "tuned_study": _tuned_study(read, spec, controls, status),
    }
    return new_result(
        "tune",
        read.model,
        summary=summary,
        groups={},
        tables=tables,
        settings=settings,
        problems=[*simulation.problems, *problems],
        cautions=list(dict.fromkeys([*simulation.cautions, *cautions])),
        notes=simulation.notes,
    )
