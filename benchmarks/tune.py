"""Six controls of the Namibian study under its limits on risk and AAV, against Nelder-Mead and CMA-ES.

All three use the same compiled loop, futures, first start and limits. Our time is that of the whole search, with all
its starts. A baseline's is the time until it first holds a setting that meets the limits with nearly our catch, and
it restarts if it stalls. Each takes the median over several seeds, and the better baseline counts.
"""

import contextlib
import statistics
import time
from collections.abc import Callable

import cma
import numpy as np
from harness import require_agreement
from scipy import optimize

from hakejax.inputs.study.read import read_study
from hakejax.mse.simulation import Simulation
from hakejax.tuning.problem import Problem
from hakejax.tuning.search import search

SEEDS = 3
NEARLY = 0.005  # the tolerance on a tuned catch
PATIENCE = 10  # a baseline is stopped at this multiple of our time, and the ratio is then a lower bound
Loss = Callable[[np.ndarray], float]


class Finished(Exception):
    pass


def nelder_mead(loss: Loss, start: np.ndarray, seed: int) -> None:
    generator, size = np.random.default_rng(seed), len(start)
    while True:
        sides = np.where(start + generator.uniform(-0.25, 0.25, size) < 0.5, 0.3, -0.3)
        simplex = np.clip(np.vstack([start, start + np.diag(sides)]), 0, 1)
        options = {"initial_simplex": simplex, "adaptive": True, "xatol": 0.02, "fatol": 1e-3}
        start = optimize.minimize(loss, start, method="Nelder-Mead", bounds=[(0, 1)] * size, options=options).x


def cma_es(loss: Loss, start: np.ndarray, seed: int) -> None:
    options = {"bounds": [0, 1], "seed": seed + 1, "verbose": -9, "verb_log": 0, "tolfun": 1e-3, "tolx": 1e-3}
    cma.fmin2(loss, start, 0.25, options, restarts=9)


def run() -> dict[str, float | bool]:
    study = read_study("namibia")
    assert study.spec.tune is not None
    simulation = Simulation(study, ["reference"], 0, None)
    problem = Problem(simulation, study.spec.tune, {"reference": 1.0}, study.spec.tune.replicates)
    goal, landscape = problem.goal(problem.tuning), problem.landscape()
    search(landscape, goal, problem.start[None], explore=False)  # compiles

    def our_search(seed: int) -> tuple[float, float]:
        began = time.perf_counter()
        _, scores = search(landscape, goal, problem.starts(seed), margin=0)
        require_agreement("the excess over the limits", min(goal.slack(scores.values).min(), 0), 0, 0)
        return time.perf_counter() - began, float(scores.values[0])

    ours, catch = map(statistics.median, zip(*map(our_search, range(SEEDS)), strict=True))

    def time_of(baseline: Callable[[Loss, np.ndarray, int], None], seed: int) -> float:
        def loss(point: np.ndarray) -> float:
            values = landscape.exact(np.clip(point, 0, 1)).values
            excess = np.maximum(-goal.slack(values) / goal.limits, 0).sum()
            if (excess == 0 and values[0] >= (1 - NEARLY) * catch) or time.perf_counter() - began > PATIENCE * ours:
                raise Finished
            return -values[0] / catch + excess

        began = time.perf_counter()
        with contextlib.suppress(Finished):
            baseline(loss, problem.start, seed)
        return time.perf_counter() - began

    theirs = {
        f"{baseline.__name__}_seconds": statistics.median(time_of(baseline, seed) for seed in range(SEEDS))
        for baseline in (nelder_mead, cma_es)
    }
    ratio = min(theirs.values()) / ours
    return {"ratio": ratio, "is_lower_bound": ratio >= PATIENCE, "seconds": ours, "catch": catch} | theirs
