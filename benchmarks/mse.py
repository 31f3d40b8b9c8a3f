"""The two-species loop under the 2010 trend candidate, 32,768 replicates, against Numba on all cores."""

from collections import namedtuple
from typing import Any

import jax
import numpy as np
from harness import in_turns, require_agreement, seconds
from numba_loop import closed_loop

from hakejax.inputs.study.read import read_study
from hakejax.kernels.history import in_year, run_history
from hakejax.mse.simulation import Simulation
from hakejax.mse.trial import outcome
from hakejax.runtime.batches import Job, run_job
from hakejax.runtime.flags import cores

REPLICATES = 32768
STATISTICS = ["mean_catch", "aav", "final_depletion"]
Stock = namedtuple("Stock", "numbers half fecundity selectivity mass alpha beta K sigma_r shares loading edges")
Rule = namedtuple(
    "Rule", "logs lags counted species mid_year log_q sd weights window gain gain_down targets tac catch splits"
)


def _flat(cells: Any) -> np.ndarray:
    return np.ascontiguousarray(np.reshape(cells, (*cells.shape[:-2], -1)))


def _baseline_inputs(simulation: Simulation, trial: Any, late_indices: np.ndarray) -> tuple[Stock, Rule]:
    """The same operating model and rule as plain arrays. The baseline starts after the one replayed year."""
    model, study = jax.tree.map(lambda by_draw: by_draw[0], trial.models), simulation.study
    future = in_year(model.future, 0)
    year, given, record = future.year, trial.circumstances, trial.record
    fit = simulation.fit(None).optimum
    values = fit.model.unpack(fit.vector)
    numbers = np.array(
        run_history(fit.model.population(values, fit.model.schedules(values)), fit.model.fleets.catch).numbers[-1]
    )
    numbers[..., 0] = 0
    curve = model.curve.in_years(np.ones((1, 2)), np.ones((1, 2)))
    stock = Stock(
        *map(_flat, (numbers, year.half_survival, year.fecundity, year.selectivity, year.selected_weight)),
        *(np.array(curve.alpha[0]), np.array(curve.beta[0]), float(model.curve.unfished_ssb.sum()), model.sigma_r),
        *(given.fleet_shares, model.loading.copy(), np.cumsum(model.loading_chance, axis=0)),
    )
    series, rules = study.continuing, trial.procedure.rule.rules
    logs = record.log_index[:, : len(series)].T.copy()
    logs[:, record.history - 1] = late_indices
    species = future.counted.sum(axis=(2, 3)).argmax(axis=1)
    weights = np.array(
        [
            [dict(zip(one.trends.series, one.trends.weights, strict=True)).get(name, 0) for name in series]
            for one in rules
        ]
    )
    years, catch = np.arange(study.first_year, study.last_year + 1), record.catch[record.history - 2 : record.history]
    rule = Rule(
        logs=logs,
        lags=np.array(record.lags[: len(series)]),
        counted=_flat((future.counted / year.half_survival).sum(axis=1)),
        species=species,
        mid_year=model.fished > 0,
        log_q=model.log_q,
        sd=np.sqrt(model.index_variance + given.yearly.variance[-1]),
        weights=weights / weights.sum(axis=1, keepdims=True),
        window=rules[0].trends.years,
        gain=float(rules[0].gain.values[0]),
        gain_down=float(rules[0].gain_down.values[0]),
        targets=np.stack([np.interp(years, one.target_trend.years, one.target_trend.values) for one in rules], axis=1),
        tac=study.previous_tac,
        catch=float(catch[1].sum()),
        splits=catch[:, 0] / catch.sum(axis=1),
    )
    return stock, rule


def run() -> dict[str, float]:
    study = read_study("south_africa")
    simulation, years = Simulation(study, ["reference"], 0, None), study.spec.projection.years
    trial = simulation.trial("reference", simulation.procedure(study.procedures["cmp_a1a"]), STATISTICS)
    job = Job(outcome, trial, REPLICATES, keep=100)
    found = run_job(job, "")
    stock, rule = _baseline_inputs(simulation, trial, found["trajectories"]["log_index"][:, 0].mean(axis=0))

    def baseline() -> np.ndarray:
        return closed_loop(stock, rule, REPLICATES, years, cores())

    for name, ours, theirs in zip(STATISTICS, found["statistics"].mean(axis=0), baseline().mean(axis=0), strict=True):
        require_agreement(name, ours, theirs, 0.01 * theirs)
    ours, theirs = in_turns(lambda: seconds(lambda: run_job(job, "")), lambda: seconds(baseline))
    rates = {"million_replicate_years_a_second": ours, "numba_million_replicate_years_a_second": theirs}
    return {"ratio": theirs / ours} | {name: REPLICATES * years / 1e6 / time for name, time in rates.items()}
