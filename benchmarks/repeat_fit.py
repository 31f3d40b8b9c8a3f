"""`hakejax fit west_coast` again after one catch is edited, without the report, against R with TMB already compiled."""

import json
import tempfile
from pathlib import Path

import pandas as pd
from harness import compiled_template, in_turns, require_agreement, run_tmb, seconds, whole_process

import hakejax


def run() -> dict[str, float]:
    template, answers = compiled_template("west_coast"), dict[str, float]()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        project = hakejax.init("west_coast", folder / "stock")
        command = ("-m", "hakejax", "fit", str(project), "--no-report", "--json", "--out", str(folder / "out"))
        whole_process(folder / "cache", *command)

        def edit_and_fit() -> float:
            catch = pd.read_csv(project / "catch.csv")
            catch.iloc[-1, 1] += 1
            catch.to_csv(project / "catch.csv", index=False)
            taken, printed = whole_process(folder / "cache", *command)
            answers["ours"] = json.loads(printed)["nll"]
            return taken

        def baseline() -> float:
            taken = seconds(lambda: answers.update(run_tmb("west_coast", template, project, "first_fit")))
            require_agreement("-lnL", answers["ours"], answers["nll"], 0.01)
            return taken

        ours, theirs = in_turns(edit_and_fit, baseline, rounds=5)
    return {"ratio": theirs / ours, "seconds": ours, "tmb_seconds": theirs}
