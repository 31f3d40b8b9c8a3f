"""What the benchmarks share: timing, running TMB, and checking that two answers agree."""

import hashlib
import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import platformdirs

TEMPLATES = Path(__file__).parent / "tmb"


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def median_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    return statistics.median(seconds(work) for _ in range(repeats))


def in_turns(ours: Callable[[], float], theirs: Callable[[], float], rounds: int = 7) -> tuple[float, float]:
    """The median of each, taken in turns, since a shared machine's speed drifts."""
    times = [(ours(), theirs()) for _ in range(rounds)]
    first, second = (statistics.median(column) for column in zip(*times, strict=True))
    return first, second


def whole_process(cache: Path, *arguments: str, folder: Path | None = None) -> tuple[float, str]:
    """The seconds that Python takes with these arguments, and what it prints. A `hakejax` in `folder` comes first."""
    unset = ("JAX_COMPILATION_CACHE_DIR", "XLA_FLAGS")  # importing hakejax here has set the flags of this version
    environment = {name: value for name, value in os.environ.items() if name not in unset}
    began, environment["HAKEJAX_CACHE"] = time.perf_counter(), str(cache)
    done = subprocess.run([sys.executable, *arguments], env=environment, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(arguments)} failed:\n{done.stderr}")
    return time.perf_counter() - began, done.stdout


def require_agreement(what: str, ours: float, theirs: float, within: float) -> None:
    if not abs(ours - theirs) <= within:
        sys.exit(f"The answers differ, so the times mean nothing: {what} is {ours} here and {theirs} in the baseline.")


def _rscript(folder: Path, *arguments: object) -> str:
    if shutil.which("Rscript") is None:
        sys.exit("This benchmark needs R and TMB. On Debian: apt-get install r-cran-tmb r-cran-rcppeigen r-base-dev")
    done = subprocess.run(["Rscript", *map(str, arguments)], cwd=folder, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"R failed:\n{done.stderr}")
    return done.stdout


def compile_template(name: str, folder: Path) -> None:
    shutil.copyfile(TEMPLATES / f"{name}.cpp", folder / f"{name}.cpp")
    _rscript(folder, "-e", f'TMB::compile("{name}.cpp", "-O2 -w", framework = "TMBad")')


def compiled_template(name: str) -> Path:
    """A folder with the template compiled, kept between runs."""
    version = hashlib.sha256((TEMPLATES / f"{name}.cpp").read_bytes() + _rscript(TEMPLATES, "--version").encode())
    folder = Path(platformdirs.user_cache_dir("hakejax-benchmarks")) / version.hexdigest()[:16]
    if not (folder / "compiled").exists():
        folder.mkdir(parents=True, exist_ok=True)
        compile_template(name, folder)
        (folder / "compiled").touch()
    return folder


def run_tmb(name: str, folder: Path, *arguments: object) -> dict[str, float]:
    lines = _rscript(folder, TEMPLATES / f"{name}.R", *arguments).splitlines()
    return {line.split()[0]: float(line.split()[1]) for line in lines if line.strip()}
