"""A forecast's numbers, as a result holds them. docs/forecasts.md describes each."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hakejax.inputs.tables.records import Floats
from hakejax.kernels.projection import Projected
from hakejax.models.outlook.references import POINTS
from hakejax.mse.forecast.futures import Futures
from hakejax.mse.forecast.long_term import LongTerm
from hakejax.mse.forecast.member import SERIES
from hakejax.mse.forecast.options import SHORT, Course, Fishery

BANDS = (0.05, 0.25, 0.5, 0.75, 0.95)
_SAME = 1e-9  # a value that was solved to equal its reference point does not pass it


def _margins(fishery: Fishery, year: Projected) -> dict[str, Floats]:
    """By replicate and stock; each is positive where its name holds."""
    references = fishery.references
    return {
        "below_limit": references["limit"] * (1 - _SAME) - year.ssb,
        "below_ssb_msy": references["ssb_msy"] * (1 - _SAME) - year.ssb,
        "above_f_msy": np.asarray(year.fishing) - references["f_msy"] * (1 + _SAME),
    }


def _outcome(fishery: Fishery, year: Projected, after: Projected, stocks: Any) -> dict[str, float]:
    """Of these stocks together: masses are added, F is the highest, and a chance is that of any of them."""
    futures, now, later = fishery.futures, _margins(fishery, year), _margins(fishery, after)
    masses = {"catch": year.catch.sum(axis=1), "ssb": year.ssb, "ssb_after": after.ssb}
    masses |= {name: one.sum(axis=1) for name in ("landings", "discards") if (one := getattr(year, name)) is not None}
    bands = {name: futures.quantiles(one[:, stocks].sum(axis=1), [0.05, 0.5, 0.95]) for name, one in masses.items()}
    found = {"catch": bands["catch"][1], "fishing": futures.median(year.fishing)[stocks].max()}
    found |= {name: band[1] for name, band in bands.items()}
    chances = {name: later[name] for name in ("below_limit", "below_ssb_msy")} | {"above_f_msy": now["above_f_msy"]}
    found |= {f"p_{name}": futures.chance(margin[:, stocks].max(axis=1)) for name, margin in chances.items()}
    found["ssb_change"] = found["ssb_after"] / found["ssb"] - 1
    for name in ("catch", "ssb_after"):
        found[f"{name}_p05"], _, found[f"{name}_p95"] = bands[name]
    return {name: float(value) for name, value in found.items()}


def option_row(fishery: Fishery, name: str, description: str, course: Course) -> dict[str, Any]:
    futures, (year, after, *_), asked = fishery.futures, course.years, course.orders[0].catch
    stocks = futures.members[0].inputs.frame.stocks
    row: dict[str, Any] = {"option": name, **_outcome(fishery, year, after, slice(None))}
    row["tac_change"] = row["catch"] / fishery.previous_tac - 1 if fishery.previous_tac > 0 else np.nan
    row["p_shortfall"] = float(futures.chance(SHORT * (asked or 0.0) - year.catch.sum(axis=(1, 2))))  # type: ignore[arg-type]
    row |= {"reached": not course.miss, "description": description}
    if futures.fleets and len(futures.fleets) > 1:
        row["fleets"] = dict(zip(futures.fleets, futures.median(year.catch.sum(axis=2)), strict=True))
    if len(stocks) > 1:
        row["stocks"] = {stock: _outcome(fishery, year, after, [number]) for number, stock in enumerate(stocks)}
    return row


def intermediate_row(fishery: Fishery, year: int, description: str, course: Course) -> dict[str, Any]:
    outcome = _outcome(fishery, course.years[0], course.years[0], slice(None))
    kept: dict[str, float] = {
        name: outcome[name] for name in ("catch", "landings", "discards", "fishing", "ssb") if name in outcome
    }
    return {"year": year, "description": description, **kept}


def option_tables(rows: Sequence[Mapping[str, Any]]) -> dict[str, pd.DataFrame]:
    tables = {
        "options": [{key: value for key, value in row.items() if key not in ("fleets", "stocks")} for row in rows]
    }
    for row in rows:
        named = {"option": row["option"]}
        for fleet, catch in row.get("fleets", {}).items():
            tables.setdefault("fleets", []).append(named | {"fleet": fleet, "catch": catch})
        for stock, outcome in row.get("stocks", {}).items():
            tables.setdefault("stocks", []).append(named | {"stock": stock} | outcome)
    return {name: pd.DataFrame(entries) for name, entries in tables.items()}


def _labels(futures: Futures, years: Any) -> dict[str, Any]:
    return {"year": np.asarray(years), "stock": futures.members[0].inputs.frame.stocks}


def course_arrays(fishery: Fishery, years: Sequence[Projected]) -> dict[str, tuple[tuple[str, ...], Floats]]:
    """One option's bands and chances, from the year after the last catch."""
    futures, arrays = fishery.futures, {}
    for name in ("ssb", "fishing", "recruits", "catch", "landings", "discards"):
        if getattr(years[0], name) is not None:
            values = np.stack([getattr(year, name) for year in years], axis=1)
            values = values.sum(axis=2) if values.ndim == 4 else values
            arrays[name] = ("quantile", "year", "stock"), futures.quantiles(values, BANDS)
    margins = [_margins(fishery, year) for year in years]
    chances = {f"p_{name}": np.stack([futures.chance(one[name]) for one in margins]) for name in margins[0]}
    return arrays | {name: (("year", "stock"), values) for name, values in chances.items()}  # type: ignore[operator, return-value]


def options_group(fishery: Fishery, arrays: Mapping[str, Mapping[str, Any]]) -> xr.Dataset:
    first, request = next(iter(arrays.values())), fishery.request
    variables = {
        name: (("option", *axes), np.stack([one[name][1] for one in arrays.values()]))
        for name, (axes, _) in first.items()
    }
    labels = _labels(fishery.futures, np.arange(request.first_year, request.last_year + 1))
    return xr.Dataset(variables, labels | {"option": list(arrays), "quantile": list(BANDS)})


def by_year_table(group: xr.Dataset) -> pd.DataFrame:
    """The medians and the chances."""
    return group.sel(quantile=0.5, drop=True).to_dataframe(["option", "year", "stock"]).reset_index()


def matrix_group(fishery: Fishery, catches: Sequence[float], courses: Any) -> xr.Dataset:
    """The Kobe strategy matrix: under each constant catch, the chances of being on the safe side of MSY."""
    cells: dict[str, list[Floats]] = {}
    for course in courses:
        for year in course.years:
            margins = _margins(fishery, year)
            safe = {"p_f_within_msy": -margins["above_f_msy"], "p_ssb_above_msy": -margins["below_ssb_msy"]}
            safe |= {"p_both": np.minimum(*safe.values()), "p_below_limit": margins["below_limit"]}
            for name, margin in safe.items():
                cells.setdefault(name, []).append(fishery.futures.chance(margin))
    years = np.arange(fishery.request.year, fishery.request.year + fishery.request.spec.years + 1)
    variables = {
        name: (("catch", "year", "stock"), np.reshape(values, (len(catches), len(years), -1)))
        for name, values in cells.items()
    }
    return xr.Dataset(variables, _labels(fishery.futures, years) | {"catch": np.array(catches, float)})


def past_group(futures: Futures) -> xr.Dataset:
    """Over the years that all the models have."""
    members, inputs = futures.members, futures.members[0].inputs
    count, last = min(member.past["ssb"].shape[1] for member in members), inputs.frame.last_catch_year
    variables: dict[str, Any] = {
        "catch": (("year", "stock"), members[0].catch[inputs.frame.years <= last][-count:].sum(axis=1))
    }
    for name in (name for name in SERIES if all(name in member.past for member in members)):
        values = futures.pooled([member.past[name][:, -count:] for member in members])
        variables[name] = ("quantile", "year", "stock"), futures.quantiles(values, BANDS)
    return xr.Dataset(variables, _labels(futures, np.arange(last + 1 - count, last + 1)) | {"quantile": list(BANDS)})


def reference_table(futures: Futures, long_term: Mapping[str, Sequence[LongTerm]]) -> pd.DataFrame:
    rows, references = [], futures.references
    for number, stock in enumerate(futures.members[0].inputs.frame.stocks):
        for point, names in POINTS.items():
            fishing, ssb, catch = (futures.median(references[name][:, number]) for name in names)
            rows += [(stock, point, fishing, ssb, catch, np.nan)] * bool(np.isfinite(fishing))
        rows += [(stock, point, *by_stock[number]) for point, by_stock in long_term.items()]
    return pd.DataFrame(rows, columns=["stock", "point", "fishing", "ssb", "yield", "risk"])


def status_of(futures: Futures, references: Mapping[str, Floats]) -> dict[str, dict[str, float]]:
    """Each stock in the last catch year."""
    ssb, fishing = (futures.pooled([one.past[name][:, -1] for one in futures.members]) for name in ("ssb", "fishing"))
    with np.errstate(all="ignore"):
        values = {
            "ssb": ssb,
            "fishing": fishing,
            "depletion": ssb / references["K"],
            "ssb_over_ssb_msy": ssb / references["ssb_msy"],
            "f_over_f_msy": fishing / references["f_msy"],
        }
    medians = {name: futures.median(one) for name, one in values.items()}
    medians |= {name: futures.median(references[name]) for name in ("limit", "ssb_msy", "f_msy")}
    medians["p_below_limit"] = futures.chance(references["limit"] * (1 - _SAME) - ssb)
    medians["p_above_f_msy"] = futures.chance(fishing - references["f_msy"])
    stocks = futures.members[0].inputs.frame.stocks
    return {stock: {name: one[number] for name, one in medians.items()} for number, stock in enumerate(stocks)}
