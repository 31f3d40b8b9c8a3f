"""Run a management strategy evaluation."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import get_args

import pandas as pd

from hakejax.errors import InputError, require_count
from hakejax.inputs.limits import MAX_REPLICATES, MAX_SEED, MAX_STORED_VALUES
from hakejax.inputs.project import Project
from hakejax.inputs.schema import require_known
from hakejax.inputs.study.procedure_file import Constant, Refit
from hakejax.inputs.study.procedures import WHOLE, read_estimator
from hakejax.inputs.study.read import REFERENCE, Study, naming_the_study, read_study
from hakejax.inputs.study.study_file import Uncertainty
from hakejax.mse.record import Outcomes, mse_groups, runs_table, statistics_table, undefined_counts
from hakejax.mse.simulation import Simulation
from hakejax.mse.statistics import effort_and_catch_rate
from hakejax.mse.trial import Outcome, outcome
from hakejax.procedures.base import Procedure
from hakejax.procedures.limits import Managed
from hakejax.results.result import Result, new_result
from hakejax.results.store import load
from hakejax.runtime import progress
from hakejax.runtime.batches import Job, run_job
from hakejax.runtime.cluster import executor

_BAND_REPLICATES = 2000
_MOST_FALLING_BACK = 0.05


def chosen_scenarios(study: Study, names: Sequence[str] | None) -> list[str]:
    """Those named; or else those that the study lists; or else all that it describes, with the reference case."""
    spec = study.spec
    chosen = [names] if isinstance(names, str) else names or spec.projection.scenarios
    chosen = chosen or [REFERENCE, *spec.reference_set, *spec.scenarios]
    for name in chosen:
        require_known(name, study.scenarios, "scenario", "--scenario")
    return list(dict.fromkeys(chosen))


def build_simulation(
    study: Study,
    scenarios: Sequence[str],
    seed: int | None,
    uncertainty: str | None,
    saved: Sequence[Result | str | Path],
) -> Simulation:
    seed = study.spec.projection.seed if seed is None else seed
    require_count("seed", seed, 0, MAX_SEED)
    if uncertainty is not None:
        require_known(uncertainty, list(get_args(Uncertainty)), "source of uncertainty called", "--uncertainty")
    saved = [saved] if isinstance(saved, Result | str | Path) else saved
    return Simulation(
        study, scenarios, seed, uncertainty, [one if isinstance(one, Result) else load(one) for one in saved]
    )


def _failures(runs: pd.DataFrame) -> tuple[list[str], list[str]]:
    problems, cautions = [], []
    for run in runs.to_dict("records"):
        name, count = f"'{run['procedure']}' in '{run['scenario']}'", run["replicates"]
        if run["not_finite"]:
            problems.append(
                f"{name}: {run['not_finite']} of {count} replicates gave a TAC or biomass that is not a number, and "
                "are left out of the statistics. Check how the procedure treats missing observations."
            )
        if run["with_past_shortfall"]:
            cautions.append(
                f"In {run['with_past_shortfall']} of {count} replicates of '{run['scenario']}', the redrawn recent "
                "recruitment could not supply all the real catches. They go on from what was left, and count."
            )
        if falling_back := run["failed"] - run["not_finite"]:
            message = (
                f"{name}: the procedure failed and took its fallback in {falling_back} of {count} replicates "
                f"({run['fallback_years']} years in all). They count in the statistics."
            )
            (problems if falling_back > _MOST_FALLING_BACK * count else cautions).append(message)
    return problems, cautions


def _undefined(study: Study, outcomes: Outcomes) -> list[str]:
    """Such values are most often those of the worst futures, so leaving them out flatters a procedure."""
    return [
        f"'{procedure}' in '{scenario}': the statistic '{name}' is infinite or undefined in {count} of "
        f"{len(run.finite)} replicates, which its summaries leave out. Look for a ratio to, or a log of, zero."
        for (scenario, procedure), run in outcomes.items()
        for name, count in zip(study.statistics, undefined_counts(run), strict=True)
        if count
    ]


def _closures(study: Study, outcomes: Outcomes) -> list[str]:
    """What a closed fishery does to a procedure that was not meant to keep it closed."""
    cautions, columns = [], list(study.statistics)
    has_catch_rate = any(study.model.spec.indices[name].fleet for name in study.continuing)
    for (_, name), run in outcomes.items():
        written = study.procedures[name].rules.get(WHOLE) if name in study.procedures else None
        if isinstance(written, Constant) and not any(written.catch.values()):
            continue
        if study.previous_tac == 0 and not run.statistics[:, columns.index("mean_catch")].any():
            cautions.append(
                f"'{name}' starts from a TAC of 0 and never reopens the fishery, so its rule has not been tested. "
                "Give it a `floor` or a `fixed` first TAC, or set `previous_tac` under [projection]."
            )
        elif has_catch_rate and ((run.statistics[:, columns.index("lowest_tac")] == 0) & (run.fallbacks > 0)).any():
            cautions.append(
                f"'{name}' closes the fishery in some replicates. A fleet with no catch has no catch rate, so a rule "
                "that reads one then falls back, and may never reopen. Give it a survey to read, or a `floor`."
            )
    return cautions


def _blind(study: Study, names: Sequence[str]) -> list[str]:
    """Empirical rules name their series, and fall back without them. A refit would go on, unnoticed."""
    cautions = []
    for procedure in (study.procedures[name] for name in names):
        if isinstance(procedure.rules.get(WHOLE), Refit):
            _, sources = read_estimator(procedure, study.model, study.last_year)
            if not set(sources) & set(study.continuing):
                cautions.append(
                    f"'{procedure.name}' gets no new index in the projection, so it cannot respond to the stock. "
                    "List the series that go on under [observations]."
                )
    return cautions


@naming_the_study
def run_mse(
    project: Project | str | Path,
    *,
    procedures: Sequence[str] | Mapping[str, Procedure] | None = None,
    scenarios: Sequence[str] | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    uncertainty: str | None = None,
    saved: Sequence[Result | str | Path] = (),
    study: str | Path | None = None,
    keep: int = 100,
    precision: str = "float64",
    chunk_size: int | None = None,
    checkpoint: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Result:
    """Test procedures in closed loop. Whatever is not given comes from the study file.

    `procedures` names some of the study's, or maps new names to Procedure objects. `saved` results of `fit`,
    `bootstrap` or `sample` supply operating models without refitting. Statistics are kept for every replicate and
    trajectories for the first `keep`. Finished chunks are stored under `checkpoint`, from which a killed run resumes.
    """
    read = read_study(project, study)
    scenarios = chosen_scenarios(read, scenarios)
    procedures = [procedures] if isinstance(procedures, str) else procedures
    names = list(dict.fromkeys(procedures or read.spec.projection.procedures or read.procedures))
    given = dict(procedures) if isinstance(procedures, Mapping) else {}
    for name in names:
        if name not in given:
            read.procedure(name)
        elif not isinstance(given[name], Procedure):
            raise InputError(f"procedures: '{name}' is not a hakejax.Procedure. Subclass it, and pass an instance.")
    replicates = read.spec.projection.replicates if replicates is None else replicates
    require_count("replicates", replicates, 1, MAX_REPLICATES)
    require_count("keep", keep, 0, MAX_REPLICATES)
    require_count("chunk_size", 1 if chunk_size is None else chunk_size, 1, MAX_REPLICATES)
    require_known(precision, ["float64", "float32"], "precision", "--precision")
    traced = min(max(keep, _BAND_REPLICATES), replicates)
    _check_size(read, len(names) * len(scenarios), replicates, traced)
    simulation, outcomes = build_simulation(read, scenarios, seed, uncertainty, saved), {}
    followed, count = effort_and_catch_rate(read), len(names) * len(scenarios)
    with executor(workers, scheduler) as run_chunks, progress.task("Procedures in scenarios", count) as advance:
        built = {
            name: Managed(given[name], (), ()) if given else simulation.procedure(read.procedures[name])
            for name in names
        }
        for scenario in scenarios:
            for name, procedure in built.items():
                trial = simulation.trial(scenario, procedure, list(read.statistics)).in_precision(precision)
                # An object's code cannot be fingerprinted, so its chunks could go stale unnoticed.
                folder = Path(checkpoint) if checkpoint and not given else None
                job = Job(outcome, replace(trial, followed=followed), replicates, traced, chunk_size)
                outcomes[scenario, name] = Outcome(**run_job(job, f"{name} in {scenario}", run_chunks, folder))
                advance(1)
    table, runs = statistics_table(simulation, outcomes, scenarios, names), runs_table(read, outcomes)
    problems, cautions = _failures(runs)
    cautions += _undefined(read, outcomes) + _closures(read, outcomes) + _blind(read, [] if given else names)
    return new_result(
        "mse",
        read.model,
        summary={"replicates": replicates, "failed": runs["failed"].sum(), "statistics": table.to_dict("records")},
        groups=mse_groups(simulation, outcomes, scenarios, names, keep),
        tables={"statistics": table, "runs": runs},
        settings={
            "seed": simulation.seed,
            "replicates": replicates,
            "band_replicates": traced,
            "precision": precision,
            "uncertainty": {
                str(variant or REFERENCE): conditioned.draws.source
                for variant, conditioned in simulation.conditioned.items()
            },
            "draws": {
                str(variant or REFERENCE): len(conditioned.draws.vectors)
                for variant, conditioned in simulation.conditioned.items()
            },
            "procedures": {name: "" if given else read.procedures[name].limits.description for name in names},
            "scenarios": {name: read.scenarios[name].description for name in scenarios},
            "reference_set": read.spec.reference_set,
            "own_statistics": list(read.spec.statistics),
            "in_force": read.spec.advice.procedure,
        },
        problems=[*simulation.problems, *problems],
        cautions=list(dict.fromkeys([*simulation.cautions, *cautions])),
        notes=simulation.notes,
    )


def _check_size(study: Study, runs: int, replicates: int, traced: int) -> None:
    each_year = 3 + 3 * len(study.model.frame.stocks) + len(study.continuing)
    values = runs * (replicates * len(study.statistics) + traced * study.spec.projection.years * each_year)
    if values > MAX_STORED_VALUES:
        raise InputError(
            f"replicates: the result would hold {values:,} numbers, and the limit is {MAX_STORED_VALUES:,}. "
            "Use fewer replicates, keep fewer trajectories, or run the procedures or scenarios in separate calls."
        )
