"""The adopted Namibian procedure, refitting in each of 20 years of 1000 replicates, against TMB refits on all cores."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from harness import compiled_template, in_turns, require_agreement, run_tmb, seconds

from hakejax.inputs.study.read import read_study
from hakejax.mse.simulation import Simulation
from hakejax.mse.trial import outcome
from hakejax.runtime.batches import Job, run_job
from hakejax.runtime.flags import cores

REPLICATES, BASELINE_REPLICATES = 1000, 200


def _fixed_parts(trial: Any) -> dict[str, Any]:
    """Everything but K and h, as the procedure's estimator holds it."""
    estimator = trial.procedure.rule.estimator
    model, values = estimator.model, estimator.values(trial.procedure.rule.first_estimate.best.point)
    schedules = model.schedules(values)
    population, views, [ages] = model.population(values, schedules), model.index_views, model.compositions
    years = population.years
    surviving = np.exp(-years.mortality[0, 0, 0] * views.timing[:, None])
    sample_years, sources = np.nonzero(ages.samples.used.any(axis=2))
    return {
        "weight": model.indices.data.weight,
        "fished": views.fished,
        "is_cpue": views.curve_map.fleet[:, 0],
        "counted": schedules.selectivity(views.curve_map, model.index_weights.table)[-1, :, 0, 0] * surviving,
        "S": years.selectivity[:, 0, 0, 0],
        "wm": model.fleets.weight.table[0, 0, 0, 0],
        "fecundity": years.fecundity[0, 0, 0],
        "half": years.half_survival[0, 0, 0, :1],
        "strength": population.strength[:, 0],
        "source": sources,
        "age_year": sample_years + ages.span[0],
        "obs": ages.samples.proportions[sample_years, sources],
        "survey": schedules.selectivity(ages.samples.views.curve_map)[0, 1, 0, 0],
    }


def _simulated_data(simulation: Simulation, trial: Any, trajectories: dict[str, np.ndarray]) -> dict[str, Any]:
    """The catches and indices that the first replicates' procedures saw."""
    record, rule, count = trial.record, trial.procedure.rule, BASELINE_REPLICATES
    indices, values = rule.estimator.model.indices, rule.estimator.values(rule.first_estimate.best.point)
    simulated = slice(simulation.first_replayed - record.first_year, None)
    logs, catch = np.repeat(record.log_index[None], count, axis=0), np.repeat(record.catch.T, count, axis=0)
    logs[:, simulated, : trajectories["log_index"].shape[2]] = trajectories["log_index"][:count]
    catch[:, simulated] = trajectories["catch"][:count, :, 0]
    columns = np.array([record.series.index(name) for name in rule.sources])
    years, series = np.nonzero(~np.isnan(logs[0][:, columns]))
    cell = series, years - indices.first
    variance = (indices.data.known_variance + values["additional_sd"][:, None] ** 2)[cell]
    calibration = (indices.data.calibrated * values["calibration"][:, None])[cell]
    K, h = (simulation.study.model.parameters.table[name] for name in ("K", "h"))
    bounds = [np.log(K.lower), h.lower, np.log(K.upper), h.upper]
    return {
        "observations": np.stack([series, years, variance, years + np.array(record.lags)[columns[series]]], axis=1),
        "log_index": logs[:, years, columns[series]] - np.asarray(calibration),
        "catch": catch,
        "start": [np.log(values["K"][0]), values["h"][0], record.history, simulation.study.previous_tac, *bounds],
    }


def run() -> dict[str, float]:
    template, study = compiled_template("namibia_refit"), read_study("namibia")
    simulation = Simulation(study, ["reference"], 0, None)
    trial = simulation.trial("reference", simulation.procedure(study.procedures["adopted"]), list(study.statistics))
    job = Job(outcome, trial, REPLICATES, BASELINE_REPLICATES)
    trajectories = run_job(job, "")["trajectories"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for table, values in (_fixed_parts(trial) | _simulated_data(simulation, trial, trajectories)).items():
            np.savetxt(folder / f"{table}.csv", np.asarray(values, float), delimiter=",")

        def baseline() -> float:
            return run_tmb("namibia_refit", template, folder, cores())["seconds"] * REPLICATES / BASELINE_REPLICATES

        ours, theirs = in_turns(lambda: seconds(lambda: run_job(job, "")), baseline, rounds=3)
        tacs = np.loadtxt(folder / "tac.csv", delimiter=",")
    gaps = np.abs(tacs / trajectories["tac"][:, -tacs.shape[1] :] - 1)
    require_agreement("the share of TACs within 0.1% of each other", float((gaps < 1e-3).mean()), 1, 0.02)
    agreement = {"tacs_within_0.1_percent": float((gaps < 1e-3).mean()), "median_tac_gap": float(np.median(gaps))}
    return {"ratio": theirs / ours, "seconds": ours, "tmb_seconds": theirs} | agreement
