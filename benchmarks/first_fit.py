"""The west coast fit as a whole process with nothing cached, against TMB with its C++ compilation."""

import tempfile
import time
from pathlib import Path

from harness import compile_template, require_agreement, run_tmb, whole_process

from hakejax.inputs.project import EXAMPLES

_FIT = "import hakejax; print(hakejax.fit('west_coast').summary['nll'])"


def run() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        ours, nll = whole_process(folder / "cache", "-c", _FIT)
        again, _ = whole_process(folder / "cache", "-c", _FIT)
        with_report, _ = whole_process(
            folder / "other", "-m", "hakejax", "fit", "west_coast", "--out", str(folder / "out")
        )
        began = time.perf_counter()
        compile_template("west_coast", folder)
        figures = run_tmb("west_coast", folder, EXAMPLES / "west_coast", "first_fit")
        theirs = time.perf_counter() - began
    require_agreement("-lnL", float(nll), figures["nll"], 0.01)
    timed = {"seconds": ours, "tmb_seconds": theirs, "seconds_cached": again, "seconds_with_report": with_report}
    return {"ratio": theirs / ours} | timed
