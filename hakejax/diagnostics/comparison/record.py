"""Several fits' figures on common axes. docs/comparing.md describes them."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from hakejax.results.intervals import lognormal_interval
from hakejax.results.kobe import kobe_track
from hakejax.results.result import Result

_SERIES = ("ssb", "depletion", "fishing", "fbar", "recruits")
_QUANTITIES = (
    *("K", "R0", "h", "M", "r", "sigma_r", "ssb", "depletion", "fishing", "fbar", "msy", "ssb_msy", "f_msy"),
    *("ssb_over_ssb_msy", "f_over_f_msy"),
)
_LEVELS, _ENDINGS = [0.5, 0.05, 0.95], ("", "_low", "_high")


def basis(result: Result) -> str:
    """Where a model's values and intervals come from."""
    return {"sample": "posterior", "bootstrap": "bootstrap"}.get(result.kind, "hessian")


def _series(result: Result) -> xr.Dataset:
    fit, draws = result.data["fit"], result.data.get("draws", xr.Dataset())
    variables: dict[str, tuple] = {}
    for name in (name for name in _SERIES if name in fit):
        best = fit[name].to_numpy()
        if name in draws:
            interval = tuple(np.where(np.isnan(best), np.nan, draws[name].sel(quantile=_LEVELS).to_numpy()))
        else:
            interval = lognormal_interval(best, fit[f"{name}_sd"].to_numpy())
        variables |= {name + end: (("year", "stock"), values) for end, values in zip(_ENDINGS, interval, strict=True)}
    series = xr.Dataset(variables, {"year": fit["year"].to_numpy(), "stock": fit["stock"].to_numpy()})
    series = series.merge(kobe_track(fit), join="left")
    return series.assign_coords(stock=["stock"]) if series.sizes["stock"] == 1 else series


def _estimates(result: Result) -> xr.Dataset:
    fit, stocks = result.data["fit"], result.data["fit"]["stock"].to_numpy()
    prefixes = [f"{stock}." for stock in stocks] if len(stocks) > 1 else [""]
    names = [prefix + name for prefix in prefixes for name in _QUANTITIES if prefix + name in fit["quantity"]]
    if "draws" in result.data:
        interval = tuple(np.quantile(result.data["draws"]["estimate"].sel(quantity=names).to_numpy(), _LEVELS, axis=0))
    else:
        interval = lognormal_interval(
            *(fit[name].sel(quantity=names).to_numpy() for name in ("estimate", "estimate_sd"))
        )
    columns = zip(("value", "low", "high"), interval, strict=True)
    return xr.Dataset({name: ("quantity", values) for name, values in columns}, {"quantity": names})


def _likelihood(result: Result) -> xr.Dataset:
    return result.data["fit"][["nll"]].drop_attrs()


def _indices(result: Result) -> xr.Dataset:
    indices = result.data["fit"][["index_observed", "index_expected"]].drop_attrs()
    return indices.rename(index_observed="observed", index_expected="expected")


def _together(results: Mapping[str, Result], read: Callable[[Result], xr.Dataset]) -> xr.Dataset:
    """With a leading axis of models, and NaN for what a model lacks. Names keep the order in which they are met."""
    parts = [read(result).drop_encoding() for result in results.values()]
    labels = {
        axis: list(dict.fromkeys(x for part in parts for x in part[axis].values.tolist())) for axis in parts[0].dims
    }
    labels |= {"year": sorted(labels["year"])} if "year" in labels else {}
    together = xr.concat([part.reindex(labels) for part in parts], "model", data_vars="all", join="exact")
    return together.assign_coords(labels | {"model": list(results)})


def comparison_groups(results: Mapping[str, Result]) -> dict[str, xr.Dataset]:
    readers = {"series": _series, "estimates": _estimates, "likelihood": _likelihood, "indices": _indices}
    with np.errstate(all="ignore"):
        return {name: _together(results, read) for name, read in readers.items()}


def comparison_tables(groups: Mapping[str, xr.Dataset]) -> dict[str, pd.DataFrame]:
    def long(group: xr.Dataset) -> pd.DataFrame:
        axes = next(iter(group.values())).dims
        return group.to_dataframe(axes).dropna(how="all").reset_index()

    return {name: long(groups[name]) for name in ("estimates", "likelihood", "series")}
