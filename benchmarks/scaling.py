"""How time grows with replicates, years and ages, and the memory of a million Namibian replicates under `imp`.

The `ratio` is twelve over the worst growth in time for ten times the work, so 1 or more meets the target.
"""

import json
import resource
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Callable
from pathlib import Path

import tomli_w
from harness import in_turns, seconds

import hakejax
from hakejax.inputs.study.read import read_study
from hakejax.mse.simulation import Simulation
from hakejax.mse.trial import outcome
from hakejax.runtime.batches import Job, run_job

BASE = {"replicates": 50_000, "years": 20, "ages": 9}
_MOST_GROWTH = 12


def _timer(folder: Path, replicates: int, years: int, ages: int) -> Callable[[], float]:
    """Of the compiled projections of the best fit."""
    project = hakejax.init("namibia", folder)
    model, study = (tomllib.loads((project / file).read_text()) for file in ("model.toml", "study.toml"))
    model["ages"], study["projection"]["years"] = [0, ages - 1], years
    for source in model["compositions"].values():
        source["plus"] = BASE["ages"] - 1
    (project / "model.toml").write_text(tomli_w.dumps(model))
    (project / "study.toml").write_text(tomli_w.dumps(study))
    read = read_study(project)
    simulation = Simulation(read, ["reference"], 0, "none")
    trial = simulation.trial("reference", simulation.procedure(read.procedures["imp"]), list(read.statistics))
    job = Job(outcome, trial, replicates, keep=100)
    run_job(job, "")
    return lambda: seconds(lambda: run_job(job, ""))


def _million(folder: Path) -> dict[str, float]:
    """The whole command, with its fit, bootstrap and report."""
    command = [sys.executable, "-m", "hakejax", "mse", "namibia", "--procedure", "imp", "--replicates", "1000000"]
    outputs: list[bytes] = []
    taken = seconds(lambda: outputs.append(subprocess.check_output([*command, "--json", "--out", str(folder)])))
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return {"million_seconds": taken, "million_gib": peak / 2**30, "million_failed": json.loads(outputs[0])["failed"]}


def run() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as name:
        folder, growth = Path(name), {}
        million, base = _million(folder / "million"), _timer(folder / "base", **BASE)
        for size, value in BASE.items():
            small, large = in_turns(base, _timer(folder / size, **BASE | {size: 10 * value}), rounds=3)
            growth[f"ten_times_the_{size}"] = large / small
    return {"ratio": _MOST_GROWTH / max(growth.values())} | growth | million
