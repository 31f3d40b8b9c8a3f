"""Run a management strategy evaluation."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

from hakejax.errors import InputError, require_count
from hakejax.inputs.limits import MAX_REPLICATES, MAX_SEED, MAX_STORED_VALUES
from hakejax.inputs.project import Project
from hakejax.inputs.schema import require_known
from hakejax.inputs.study.read import REFERENCE, Study, naming_the_study, read_study
from hakejax.inputs.study.study_file import Uncertainty
from hakejax.mse import cautions
from hakejax.mse.record import mse_groups, runs_table, statistics_table, without_idle_aav
from hakejax.mse.simulation import Simulation
from hakejax.mse.statistics import effort_and_catch_rate
from hakejax.mse.trial import Outcome, outcome
from hakejax.procedures.base import Procedure
from hakejax.procedures.limits import Managed
from hakejax.results.result import Result, new_result
from hakejax.results.store import load
from hakejax.runtime import progress
from hakejax.runtime.batches import Job, compile_side_by_side, run_job
from hakejax.runtime.cluster import executor

_BAND_REPLICATES = 2000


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


def _chosen_procedures(study: Study, procedures: Any) -> tuple[list[str], dict[str, Procedure]]:
    """Their names, and the objects if those were given."""
    if isinstance(procedures, Procedure):
        procedures = {type(procedures).__name__: procedures}
    procedures = [procedures] if isinstance(procedures, str) else procedures
    if procedures is not None and not (
        isinstance(procedures, Collection) and all(isinstance(name, str) for name in procedures)
    ):
        raise InputError(
            "procedures: give the names of the study's procedures, or a dictionary of names and instances of "
            'hakejax.Procedure, such as {"mine": MyRule()}.'
        )
    names = list(dict.fromkeys(procedures or study.spec.projection.procedures or study.procedures))
    given = dict(procedures) if isinstance(procedures, Mapping) else {}
    for name in names:
        if name not in given:
            study.procedure(name)
        elif not isinstance(given[name], Procedure):
            raise InputError(f"procedures: '{name}' is not a hakejax.Procedure. Subclass it, and pass an instance.")
    return names, given


@naming_the_study
def run_mse(
    project: Project | str | Path,
    *,
    procedures: Sequence[str] | Mapping[str, Procedure] | Procedure | None = None,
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

    Args:
        project: A folder, the name of a bundled example, or a `Project`.
        procedures: Names of the study's procedures, or a dictionary of new names and `Procedure` objects.
        scenarios: Names of the study's scenarios.
        replicates: The number of futures in each scenario. Every procedure faces the same ones.
        seed: Of the random draws.
        uncertainty: Where the operating models' parameters come from: "hessian", "bootstrap", "posterior" or "none".
        saved: Results of `fit`, `bootstrap` or `sample`, or their folders, which supply the operating models.
        study: A file to read in place of the project's study.toml.
        keep: For how many replicates the trajectories are kept. Statistics are kept for all.
        precision: "float64", or "float32" for the operating model.
        chunk_size: How many replicates make one piece of work.
        checkpoint: A folder for finished chunks, from which a killed run resumes.
        workers: The number of local Dask workers.
        scheduler: The address of a Dask scheduler.

    Returns:
        A result whose table `statistics` compares the procedures, and whose table `runs` counts what went wrong.

    Example:
        >>> result = hakejax.run_mse("namibia", procedures=["imp", "no_catch"], replicates=200)  # doctest: +SKIP
        >>> result.tables["statistics"].query("statistic == 'risk'")  # doctest: +SKIP
    """
    read = read_study(project, study)
    scenarios = chosen_scenarios(read, scenarios)
    names, given = _chosen_procedures(read, procedures)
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
        # An object's code cannot be fingerprinted, so its chunks could go stale unnoticed.
        folder = Path(checkpoint) if checkpoint and not given else None
        for scenario in scenarios:
            jobs = {}
            for name, procedure in built.items():
                trial = simulation.trial(scenario, procedure, list(read.statistics)).in_precision(precision)
                jobs[name] = Job(outcome, replace(trial, followed=followed), replicates, traced, chunk_size)
            if workers is None and scheduler is None and folder is None:  # otherwise some may never run here
                compile_side_by_side(list(jobs.values()))
            for name, job in jobs.items():
                outcomes[scenario, name] = Outcome(**run_job(job, f"{name} in {scenario}", run_chunks, folder))
                advance(1)
    undefined = cautions.undefined(read, outcomes)
    outcomes = {key: without_idle_aav(read, run) for key, run in outcomes.items()}
    table, runs = statistics_table(simulation, outcomes, scenarios, names), runs_table(read, outcomes)
    problems, failures = cautions.failures(runs)
    blunt, blunt_notes = cautions.blunt_threshold(read, outcomes)
    written = [] if given else names
    others = [*failures, *undefined, *cautions.closures(read, outcomes), *cautions.blind(read, written), *blunt]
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
            **simulation.held_by(written),
            "in_force": read.spec.advice.procedure,
        },
        problems=[*simulation.problems, *problems],
        cautions=list(dict.fromkeys([*simulation.cautions, *others])),
        notes=[*simulation.notes, *blunt_notes],
    )


def _check_size(study: Study, runs: int, replicates: int, traced: int) -> None:
    each_year = 3 + 3 * len(study.model.frame.stocks) + len(study.continuing)
    values = runs * (replicates * len(study.statistics) + traced * study.spec.projection.years * each_year)
    if values > MAX_STORED_VALUES:
        raise InputError(
            f"replicates: the result would hold {values:,} numbers, and the limit is {MAX_STORED_VALUES:,}. "
            "Use fewer replicates, keep fewer trajectories, or run the procedures or scenarios in separate calls."
        )
