"""A whole `hakejax mse` command, against the same in the first release, which comes from this clone's history."""

import json
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import in_turns, require_agreement, whole_process

RELEASE = "9ebe76268425e2f59bbc0e5aa92466474fec6c8f"
_CLONE = Path(__file__).parents[1]


def _unpack_release(folder: Path) -> None:
    archive = subprocess.run(["git", "archive", RELEASE, "hakejax"], cwd=_CLONE, capture_output=True)
    if archive.returncode:
        sys.exit(f"This benchmark needs a git clone that holds commit {RELEASE[:7]}.")
    folder.mkdir()
    subprocess.run(["tar", "x"], input=archive.stdout, cwd=folder, check=True)
    subprocess.run([sys.executable, "-m", "compileall", "-q", "."], cwd=folder, check=True)


def _mean_catches(printed: str) -> dict[tuple[str, str], float]:
    rows = (row for row in json.loads(printed)["statistics"] if row["statistic"] == "mean_catch" and row["mean"])
    return {(row["scenario"], row["procedure"]): row["mean"] for row in rows}


def against_first_release(arguments: list[str], cached: bool, within: float) -> dict[str, float]:
    """The two draw different random numbers, so mean catches must agree `within` a fraction at the median."""
    catches = dict[str, dict[tuple[str, str], float]]()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _unpack_release(folder / "release")

        def timed(version: str, source: Path) -> float:
            command = ("-m", "hakejax", "mse", *arguments, "--json", "--out", str(folder / f"{version}-out"))
            taken, printed = whole_process(folder / f"{version}-cache", *command, folder=source)
            catches[version] = _mean_catches(printed)
            return taken

        runs = (lambda: timed("ours", _CLONE), lambda: timed("theirs", folder / "release"))
        ours, theirs = first = in_turns(*runs, rounds=1)
        if cached:
            ours, theirs = in_turns(*runs, rounds=2)
    gap = statistics.median(abs(catches["ours"][key] / catch - 1) for key, catch in catches["theirs"].items())
    require_agreement("the typical relative gap in mean catch", gap, 0, within)
    figures = {"ratio": theirs / ours, "seconds": ours, "release_seconds": theirs, "mean_catch_gap": gap}
    return figures | ({"seconds_first": first[0], "release_seconds_first": first[1]} if cached else {})
