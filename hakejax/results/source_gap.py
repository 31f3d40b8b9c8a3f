"""How a result stands against the assessment that its model is meant to reproduce."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hakejax.inputs.model.frame import Frame
from hakejax.inputs.model.source import Source

_COLUMNS = ["stock", "quantity", "year", "ours", "source", "gap"]


@dataclass(frozen=True)
class SourceGap:
    """What a result gains. All are empty for a model that names no source."""

    summary: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def as_per_cent(gap: float | None) -> str:
    return "undefined" if gap is None or not np.isfinite(gap) else f"{gap:+,.{2 if abs(gap) < 0.01 else 1}%}"


def _by_year(frame: Frame, fit: xr.Dataset) -> Iterator[tuple[str, str, int, float, float, float]]:
    for stock, series in frame.source_series().items():
        for quantity in (name for name in series.values if name in fit):
            ours = fit[quantity].sel(stock=stock).reindex(year=series.years).to_numpy()
            for year, our, their in zip(series.years, ours, series.values[quantity], strict=True):
                if np.isfinite(their):
                    yield stock, quantity, int(year), our, their, our / their - 1


def _estimates(source: Source, fit: xr.Dataset) -> dict[str, dict[str, float]]:
    ours = fit["estimate"].to_series()
    return {
        name: {"ours": ours[name], "source": value, "gap": ours[name] / value - 1}
        for name, value in source.estimates.items()
        if name in ours
    }


def _size(gap: float) -> float:
    return abs(gap) if np.isfinite(gap) else np.inf


def _largest_gaps(table: pd.DataFrame) -> dict[str, Any]:
    worst = table.iloc[int(np.argmax([_size(gap) for gap in table["gap"]]))]
    last = table[table["stock"] == worst["stock"]].iloc[-1]
    return {
        "max_gap": worst["gap"],
        "max_gap_year": worst["year"],
        "median_gap": table["gap"].abs().median(),
        "last_gap": last["gap"],
        "last_year": last["year"],
    }


def _comparison(frame: Frame, source: Source, fit: xr.Dataset) -> tuple[dict[str, Any], pd.DataFrame]:
    table = pd.DataFrame(list(_by_year(frame, fit)), columns=_COLUMNS)
    ssb, estimates = table[table["quantity"] == "ssb"], _estimates(source, fit)
    found = _largest_gaps(ssb) if len(ssb) else {}
    parts = [
        f"{name} by {as_per_cent(entry['gap'])}"
        for name, entry in estimates.items()
        if _size(entry["gap"]) > source.tolerance
    ]
    agrees = not parts and _size(found.get("max_gap", 0.0)) <= source.tolerance
    if found:
        gaps = f"spawning biomass by up to {as_per_cent(found['max_gap'])} (in {found['max_gap_year']})"
        at_end = f" and by {as_per_cent(found['last_gap'])} in {found['last_year']}"
        parts.insert(0, gaps + at_end * bool(found["last_year"] != found["max_gap_year"]))
    verdict = f"is within {100 * source.tolerance:g}% of" if agrees else "does not reproduce"
    text = f"This fit {verdict} the results of {source.name}." + (f" It differs in {'; '.join(parts)}." * bool(parts))
    found |= {"status": "agrees" if agrees else "differs", "text": text, "estimates": estimates}
    return found | {"ssb": ssb.drop(columns="quantity").to_dict("records")}, table


def source_gap(frame: Frame, fit: xr.Dataset | None) -> SourceGap:
    """`fit` is the result's group of that name, if it has one. A gap is ours over the source's, less 1."""
    source = frame.spec.source
    if source is None:
        return SourceGap()
    tables = {}
    if source.results is None and not source.estimates:
        text = (
            f"This import is unchecked: there are no results of {source.name} to compare it with. Import again with "
            "them in the folder, or name a table of them under [source] in model.toml."
        )
        found: dict[str, Any] = {"status": "unchecked", "text": text}
    elif fit is None:
        text = f"This model stands for that of {source.name}. `hakejax fit` shows how far apart their results are."
        found = {"status": "not_compared", "text": text}
    else:
        found, tables["source"] = _comparison(frame, source, fit)
    warnings = [found["text"]] if found["status"] in ("unchecked", "differs") else []
    left_out = [
        {"importance": importance, "text": text}
        for importance in ("high", "medium", "low")
        for text in getattr(source.left_out, importance)
    ]
    if high := source.left_out.high:
        others = f" The report lists {len(high) - 1} more that matter as much." * (len(high) > 1)
        warnings.append(f"The model departs from {source.name} in a way that matters. {high[0]}{others}")
    summary = {"name": source.name, "tolerance": source.tolerance} | found | {"left_out": left_out}
    return SourceGap({"source": summary}, tables, warnings)
