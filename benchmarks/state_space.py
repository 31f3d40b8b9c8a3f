"""North Sea cod from generic starts, with standard errors, once compiled, against SAM with `newtonsteps = 0`.

The data and the configuration are those that come with SAM's R package, `stockassessment`.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from harness import in_turns, median_seconds, require_agreement

import hakejax
from hakejax.inference.fit import fit_model
from hakejax.inputs.model.read import read_model

sys.path.append(str(Path(__file__).parents[1] / "tests" / "state_space"))
from simulated_stock import simulate

_SCRIPT = Path(__file__).parent / "sam" / "north_sea_cod.R"
_FIT = "import hakejax, sys; hakejax.fit(sys.argv[1])"
_YEARS, _PULL = 40, 0.05


class Process(NamedTuple):
    seconds: float
    megabytes: float  # at its peak
    output: str


def _process(folder: Path, *command: object, environment: dict[str, str] | None = None) -> Process:
    began = time.perf_counter()
    with subprocess.Popen(
        list(map(str, command)), cwd=folder, env=environment, stdout=subprocess.PIPE, text=True
    ) as run:
        output = run.stdout.read()
        _, status, usage = os.wait4(run.pid, 0)
        run.returncode = os.waitstatus_to_exitcode(status)
    if run.returncode:
        sys.exit(f"{command[0]} failed.")
    return Process(
        time.perf_counter() - began, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), output
    )


def _require_sam() -> None:
    probe = ["Rscript", "-e", "library(stockassessment)"]
    if shutil.which("Rscript") is None or subprocess.run(probe, capture_output=True).returncode:
        sys.exit("This benchmark needs R and SAM's package `stockassessment`, which are not both installed here.")


def _ten_times_the_years() -> dict[str, float]:
    """On the synthetic stock of the example `state_space`, with an F that stays in range over centuries."""
    projects = [hakejax.Project("state_space", simulate(0, years, _PULL).tables) for years in (_YEARS, 10 * _YEARS)]
    short, long = map(read_model, projects)
    if not all(fit_model(inputs).converged for inputs in (short, long)):
        sys.exit("A fit to the synthetic stock did not converge, so its time means nothing.")
    brief, lengthy = in_turns(
        lambda: median_seconds(lambda: fit_model(short), 3),
        lambda: median_seconds(lambda: fit_model(long), 1),
        rounds=3,
    )
    return {"seconds_40_years": brief, "seconds_400_years": lengthy, "cost_of_ten_times_the_years": lengthy / brief}


def run() -> dict[str, float]:
    _require_sam()
    with tempfile.TemporaryDirectory() as name:
        source, project = Path(name) / "sam", Path(name) / "project"
        source.mkdir()
        _process(source, "Rscript", _SCRIPT, "write")
        hakejax.import_project("sam", source, project)
        own_cache = dict(os.environ) | {"HAKEJAX_CACHE": str(Path(name) / "cache")}
        first, second = (_process(Path.cwd(), sys.executable, "-c", _FIT, project, environment=own_cache) for _ in "12")
        whole = _process(source, "Rscript", _SCRIPT, "fit", 1)
        inputs = read_model(project)
        fit = fit_model(inputs)
        _, ssb, error = fit.series["ssb"]

        def baseline() -> float:
            lines = _process(source, "Rscript", _SCRIPT, "fit", 3).output.splitlines()
            figures = {key: float(value) for key, value in map(str.split, lines)}
            require_agreement("-lnL", fit.optimum.minimum.value, figures["nll"], 0.001)
            require_agreement("the last biomass", ssb[-1, 0], figures["ssb"], 0.001 * figures["ssb"])
            require_agreement("its CV", error[-1, 0] / ssb[-1, 0], figures["ssb_cv"], 0.02 * figures["ssb_cv"])
            return figures["seconds"]

        ours, theirs = in_turns(lambda: median_seconds(lambda: fit_model(inputs), 7), baseline, rounds=3)
    return {
        "ratio": theirs / ours,
        "seconds": ours,
        "sam_seconds": theirs,
        "first_process_ratio": whole.seconds / first.seconds,
        "second_process_ratio": whole.seconds / second.seconds,
        "first_process_seconds": first.seconds,
        "second_process_seconds": second.seconds,
        "sam_process_seconds": whole.seconds,
        "first_process_peak_mb": first.megabytes,
        "second_process_peak_mb": second.megabytes,
        "sam_peak_mb": whole.megabytes,
    } | _ten_times_the_years()
