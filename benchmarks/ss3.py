"""Three Stock Synthesis models, imported and fitted with standard errors, against Stock Synthesis itself.

`SS3` names its optimised executable. `SS3_MODELS` names a folder that holds, at any depth, the folders below, from
the repository nmfs-ost/ss3-test-models. Both programs start from the control file's initial values.
"""

import json
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from harness import require_agreement

import hakejax

MODELS = ("Simple", "Hake_2018", "KelpGreenling2015")
_FIXED_PRIORS = {"KelpGreenling2015": 0.72}  # which only Stock Synthesis counts
_FIT = """
import json, resource, sys, time
import hakejax
hakejax.fit(sys.argv[1])
began = time.perf_counter()
result = hakejax.fit(sys.argv[1]) if len(sys.argv) > 2 else None
print(json.dumps({
    "seconds": time.perf_counter() - began,
    "ssb": result and result.summary["estimates"]["ssb"]["value"],
    "nll": result and result.summary["nll"],
    "year": result and int(result.data["fit"].attrs["last_catch_year"]),
    "kilobytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss,
}))
"""


def _timed(command: list[str], **options: object) -> tuple[float, str]:
    began = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, check=True, **options)  # type: ignore[call-overload]
    return time.perf_counter() - began, done.stdout


def _source_of(name: str) -> Path:
    root = os.environ.get("SS3_MODELS") or Path(__file__).parents[2] / "shared" / "outside"
    found = sorted(Path(root).rglob(f"{name}/starter.ss"))
    if not found:
        sys.exit(f"This benchmark needs the model {name} of ss3-test-models. Set SS3_MODELS to a folder that holds it.")
    return found[0].parent


def _theirs(executable: str, source: Path, folder: Path) -> tuple[float, str]:
    shutil.copytree(source, folder, ignore=shutil.ignore_patterns("*.sso*", "*.par"), copy_function=shutil.copyfile)
    folder.chmod(0o755)
    return _timed([executable], cwd=folder)[0], (folder / "ss_summary.sso").read_text()


def _compare(executable: str, name: str) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as temporary:
        folder, source = Path(temporary), _source_of(name)
        theirs, summary = _theirs(executable, source, folder / "theirs")
        hakejax.import_project("ss3", source, folder / "ours")
        environment = {key: value for key, value in os.environ.items() if key != "JAX_COMPILATION_CACHE_DIR"}
        environment["HAKEJAX_CACHE"], command = (
            str(folder / "cache"),
            [sys.executable, "-c", _FIT, str(folder / "ours")],
        )
        first, cold = _timed(command, env=environment)
        second, _ = _timed(command, env=environment)
        ours = json.loads(_timed([*command, "again"], env=environment)[1])
    [ssb] = map(float, re.findall(rf"^SSB_{ours['year']} (\S+)", summary, re.MULTILINE))
    [total] = map(float, re.findall(r"^TOTAL_LogL (\S+)", summary, re.MULTILINE))
    if ours["nll"] > total - _FIXED_PRIORS.get(name, 0.0) - 0.1:  # a better fit is a fair answer too
        require_agreement(f"{name}'s last spawning biomass", ours["ssb"], ssb, 0.01 * ssb)
    timed = {"ss3_seconds": theirs, "seconds": ours["seconds"], "first_seconds": first, "second_seconds": second}
    return timed | {"peak_gib": json.loads(cold)["kilobytes"] / 2**20}


def run(names: tuple[str, ...] = MODELS) -> dict[str, float]:
    executable = shutil.which(os.environ.get("SS3", "ss3"))
    if executable is None:
        sys.exit("This benchmark needs Stock Synthesis 3.30. Set SS3 to the path of its optimised executable.")
    found = {name: _compare(str(Path(executable).resolve()), name) for name in names}

    def ratio(key: str) -> float:
        return statistics.geometric_mean(one["ss3_seconds"] / one[key] for one in found.values())

    figures = {
        "ratio": ratio("seconds"),
        "first_ratio": ratio("first_seconds"),
        "second_ratio": ratio("second_seconds"),
    }
    figures["peak_gib"] = max(one["peak_gib"] for one in found.values())
    return figures | {f"{name}.{key}": value for name, one in found.items() for key, value in one.items()}
