"""The west coast fit as a whole process with nothing cached, against TMB with its C++ compilation."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from harness import compile_template, require_agreement, run_tmb

from hakejax.inputs.project import EXAMPLES

_FIT = "import hakejax; print(hakejax.fit('west_coast').summary['nll'])"


def _process(cache: Path, *arguments: str) -> tuple[float, str]:
    environment = {name: value for name, value in os.environ.items() if name != "JAX_COMPILATION_CACHE_DIR"}
    began, environment["HAKEJAX_CACHE"] = time.perf_counter(), str(cache)
    done = subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, text=True, check=True)
    return time.perf_counter() - began, done.stdout


def run() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        ours, nll = _process(folder / "cache", "-c", _FIT)
        again, _ = _process(folder / "cache", "-c", _FIT)
        with_report, _ = _process(folder / "other", "-m", "hakejax", "fit", "west_coast", "--out", str(folder / "out"))
        began = time.perf_counter()
        compile_template("west_coast", folder)
        figures = run_tmb("west_coast", folder, EXAMPLES / "west_coast", "first_fit")
        theirs = time.perf_counter() - began
    require_agreement("-lnL", float(nll), figures["nll"], 0.01)
    timed = {"seconds": ours, "tmb_seconds": theirs, "seconds_cached": again, "seconds_with_report": with_report}
    return {"ratio": theirs / ours} | timed
