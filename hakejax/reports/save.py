"""Write a result's files: the data, its tables and the report."""

from pathlib import Path

from hakejax.reports.page import render
from hakejax.results.files import safe_name, write_together
from hakejax.results.result import Result
from hakejax.results.store import as_csv, as_netcdf

REPORT, TUNED_STUDY = "report.html", "tuned.toml"


def save(result: Result, folder: str | Path) -> Path:
    """Write `<kind>.nc`, a CSV file for each table and `report.html` into a folder, and return the report's path.

    A tuning also leaves `tuned.toml`. Files of the same names are replaced, once every new one is written in full.
    """
    kind = safe_name(result.kind)
    files = {f"{kind}.nc": as_netcdf(result)}
    for name, table in result.tables.items():
        stem = f"{kind}_{safe_name(name)}"
        while f"{stem}.csv".lower() in map(str.lower, files):  # two names may be made safe alike
            stem += "_"
        files[f"{stem}.csv"] = as_csv(table)
    if study := result.about["settings"].get("tuned_study"):
        files[TUNED_STUDY] = study.encode()
    write_together(Path(folder), files | {REPORT: render(result).encode(errors="replace")})
    return Path(folder) / REPORT
