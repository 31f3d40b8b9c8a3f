"""Write a result's files: the data, its tables and the report."""

import contextlib
import warnings
from collections.abc import Collection
from html import escape
from pathlib import Path

from hakejax.errors import InputError
from hakejax.results.result import Result
from hakejax.results.store import as_csv, as_netcdf, load
from hakejax.runtime.files import safe_name, write_together

REPORT, TUNED_STUDY, ADVICE_SHEET = "report.html", "tuned.toml", "advice.html"


def _table_files(result: Result) -> dict[str, str]:
    """The table that each CSV file holds."""
    files: dict[str, str] = {}
    for name in result.tables:
        stem = f"{safe_name(result.kind)}_{safe_name(name)}"
        while f"{stem}.csv".lower() in map(str.lower, files):  # two names may be made safe alike
            stem += "_"
        files[f"{stem}.csv"] = name
    return files


def _left_over(folder: Path, kind: str, new: Collection[str]) -> set[str]:
    """Tables of the result being replaced that the new one lacks. Beside it, they would pass for its own."""
    others = {path.name for path in folder.glob(f"{kind}_*.csv")} - set(new)
    with contextlib.suppress(InputError):
        return others and others & _table_files(load(folder / f"{kind}.nc")).keys()
    return set()


def _report(result: Result, as_sheet: bool = False) -> str:
    try:
        if as_sheet:
            from hakejax.reports.forecast.sheet import render_sheet

            return render_sheet(result)
        from hakejax.reports.page import render  # here, so that even a broken library loses no result

        return render(result)
    except Exception as error:
        text = f"The report could not be drawn: {error!r}. The data and tables are complete."
        warnings.warn(text, RuntimeWarning, stacklevel=3)
        return f'<!doctype html><meta charset="utf-8"><title>No report</title><p>{escape(text)}</p>'


def save(result: Result, folder: str | Path, *, report: bool = True) -> Path:
    """Write `<kind>.nc`, a CSV file for each table and `report.html` into a folder.

    A tuning also leaves `tuned.toml`, and a forecast `advice.html`. An earlier result of the same kind is replaced,
    once the new one is all written.

    Args:
        result: What a command returned, or `load` read.
        folder: Where the files go. It is made if need be.
        report: Whether to draw the report. If not, the report of a result that is replaced goes with it.

    Returns:
        The path of the report, or of the NetCDF file if there is no report.

    Example:
        >>> hakejax.save(hakejax.fit("west_coast_2002"), "results", report=False).name
        'fit.nc'
    """
    folder, kind = Path(folder), safe_name(result.kind)
    data = f"{kind}.nc"
    files = {data: as_netcdf(result)}
    files |= {file: as_csv(result.tables[name]) for file, name in _table_files(result).items()}
    if study := result.about.get("settings", {}).get("tuned_study"):
        files[TUNED_STUDY] = study.encode()
    stale = _left_over(folder, kind, files)
    for page in (REPORT, ADVICE_SHEET) if kind == "forecast" else (REPORT,):
        if report:
            files[page] = _report(result, as_sheet=page == ADVICE_SHEET).encode(errors="replace")
        elif (folder / data).exists() and (folder / page).is_file():
            stale.add(page)
    write_together(folder, files)
    for name in stale:
        (folder / name).unlink(missing_ok=True)
    return folder / (REPORT if report else data)
