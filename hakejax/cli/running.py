"""What every command that computes does: show progress, save the result, print it, and set the exit code."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

import hakejax
from hakejax.runtime import progress
from hakejax.runtime.files import check_writable, safe_name

if TYPE_CHECKING:
    from hakejax.results.result import Result

_NOT_CONVERGED = 3
_WARNINGS_SHOWN = 8


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def print_warnings(warnings: list[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


@contextmanager
def _progress_bars() -> Iterator[None]:
    """Bars on a terminal; otherwise a line as each task starts, which suits a log."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    bars = Progress(*columns, console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal)

    def start(label: str, total: float | None) -> tuple[progress.Advance, Callable[[], None]]:
        if not console.is_terminal:
            print(f"{label}...", file=sys.stderr, flush=True)
        task = bars.add_task(label, total=total)
        return lambda amount: bars.advance(task, amount), lambda: bars.remove_task(task)

    token = progress.listener.set(start)
    try:
        with bars:
            yield
    finally:
        progress.listener.reset(token)


def results_folder(out: Path | None, project: str, *parts: str | None) -> Path:
    name = "-".join(safe_name(part) for part in (hakejax.Project(project)._name, *parts) if part)
    return out or Path("hakejax-results") / name


def run(compute: Callable[[], "Result"], folder: Path, as_json: bool, saved: Callable[[], None] = lambda: None) -> None:
    from hakejax.cli.tables import show

    check_writable(folder)
    with _progress_bars():
        result = compute()
        try:
            with progress.task("Writing the report"):
                report = hakejax.save(result, folder)
        except hakejax.InputError:
            show(result, sys.stderr)  # the numbers outlive a full disk
            raise
    saved()
    if as_json:
        print_json(result.summary)
    else:
        show(result, sys.stdout)
    print_warnings(result.warnings[:_WARNINGS_SHOWN])
    if more := len(result.warnings[_WARNINGS_SHOWN:]):
        print(f"The report has {more} more warning{'s' * (more > 1)}.", file=sys.stderr)
    print(f"Report: {report}", file=sys.stderr)
    if not result.ok:
        raise typer.Exit(_NOT_CONVERGED)
