"""What every command that computes does: show progress, print the result, save it, and set the exit code."""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

import hakejax
from hakejax.cli.progress import showing_progress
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


def results_folder(out: Path | None, project: str, *parts: str | None) -> Path:
    name = "-".join(safe_name(part) for part in (hakejax.Project(project)._name, *parts) if part)
    return out or Path("hakejax-results") / name


def _print_answer(result: "Result", as_json: bool) -> None:
    if as_json:
        print_json(result.summary)
    else:
        from hakejax.cli.tables import show

        show(result, sys.stdout)
    sys.stdout.flush()
    print_warnings(result.warnings[:_WARNINGS_SHOWN])


def run(
    compute: Callable[[], "Result"],
    folder: Path,
    as_json: bool,
    no_report: bool = False,
    saved: Callable[[], None] = lambda: None,
) -> None:
    """The answer comes before the files, so nobody waits for drawing, and the numbers outlive a full disk."""
    check_writable(folder)
    with showing_progress():
        result = compute()
    try:
        _print_answer(result, as_json)
    finally:  # the files outlive a closed pipe
        path = hakejax.save(result, folder, report=not no_report)
        saved()
    if more := len(result.warnings[_WARNINGS_SHOWN:]):
        print(f"The {'result' if no_report else 'report'} has {more} more warning{'s' * (more > 1)}.", file=sys.stderr)
    print(f"{'Result' if no_report else 'Report'}: {path}", file=sys.stderr)
    if not result.ok:
        raise typer.Exit(_NOT_CONVERGED)
