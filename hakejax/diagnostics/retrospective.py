"""Retrospective peels: would the latest estimates have held, had the assessment been made in earlier years?"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from hakejax.diagnostics.refit import Diagnostic, Refit, failures, refit
from hakejax.errors import InputError
from hakejax.inference.fit import Fit
from hakejax.inference.optimise.optimum import Optimum
from hakejax.inputs.model.read import ModelInputs, read_model
from hakejax.inputs.model.state_space.totals import without_last_years
from hakejax.inputs.tables.records import Floats
from hakejax.runtime.threads import on_all_cores

_SERIES = ("ssb", "depletion", "fishing", "recruits")
_FEWEST_YEARS = _FEWEST_FOR_A_VARIANCE = 3


def mohn_rho(peeled: Floats, full: Floats) -> Floats:
    """The mean relative difference, over the first axis, between each peel's last estimate and the full fit's.

    A peel that ends where the full fit has zero, as in a year with no fishing, is left out.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(full != 0, (peeled - full) / full, 0.0).sum(axis=0) / (full != 0).sum(axis=0)


def _without_short_series(inputs: ModelInputs) -> tuple[ModelInputs, list[str]]:
    """A variance fitted to one or two points can fall to zero, and that series would then decide the whole fit."""
    data, values = inputs.indices, inputs.parameters.vector()
    floor = values[inputs.parameters.positions()["additional_sd"]] * inputs.parameters.flags("fixed", "additional_sd")
    unbounded = ~inputs.parameters.flags("fixed", "sigma") & (floor == 0) & ~data.known_variance.any(axis=1)
    count = data.observed.sum(axis=1)
    short = unbounded & (count > 0) & (count < _FEWEST_FOR_A_VARIANCE)
    data = data._replace(observed=data.observed * ~short[:, None])
    return replace(inputs, indices=data), [inputs.series[number] for number in np.flatnonzero(short)]


def _peel(inputs: ModelInputs, year: int) -> tuple[ModelInputs, list[str]]:
    """With catches to this year, and the names of any series that had to be left out."""
    if inputs.state_space:
        return without_last_years(inputs, inputs.frame.until - year), []
    return _without_short_series(
        read_model(inputs.frame.project, inputs.variant, until=year, size_factors=inputs.size_factors)
    )


def _last_year(inputs: ModelInputs) -> int:
    """A state-space age model estimates every year that has data, even if they are only a survey's."""
    return inputs.state_space.final_year if inputs.state_space else inputs.frame.until


def fit_peels(best: Optimum, count: int, fix: Mapping[str, float]) -> tuple[list[Refit], list[str]]:
    """Fits without the last one, two, ... years of data, and cautions."""
    frame, peels, cautions = best.inputs.frame, list[ModelInputs](), list[str]()
    for year in range(frame.until - 1, frame.until - 1 - count, -1):
        try:
            if year + 1 - frame.years[0] < _FEWEST_YEARS:
                raise InputError(f"a model needs at least {_FEWEST_YEARS} years of catch.")
            inputs, short = _peel(best.inputs, year)
            if not inputs.indices.observed.any():
                raise InputError("no index of abundance is left.")
        except InputError as error:
            cautions.append(f"Only {len(peels)} of {count} peels could be made. With data to {year}, {error}")
            break
        if short:
            cautions.append(f"The peel to {year} leaves out {', '.join(short)}: too few points to fit a variance.")
        known = inputs.parameters.table | inputs.parameters.aliases  # a deviation may have been peeled away
        peels.append(inputs.fixing({name: value for name, value in fix.items() if name in known}))
    return on_all_cores(lambda inputs: refit(best, inputs, [None, best.values]), peels, "Peels"), cautions


def retrospective(fit: Fit, peels: Sequence[Refit]) -> Diagnostic:
    if not peels:
        return Diagnostic({"mohn_rho": None})
    frame = fit.optimum.inputs.frame
    ends = np.array([_last_year(peel.optimum.inputs) for peel in peels])
    converged, last = np.array([peel.converged for peel in peels]), ends - frame.years[0]
    names = [name for name in _SERIES if name in fit.series] + ["fbar"] * bool(fit.optimum.inputs.state_space)
    series = {name: np.stack([peel.series[name] for peel in peels]) for name in names}
    pairs = {name: (series[name][np.arange(len(peels)), last], fit.series[name][1][last]) for name in names}
    rho = {name: mohn_rho(own[converged], full[converged]) for name, (own, full) in pairs.items()}
    seen = (frame.years[None] <= ends[:, None])[..., None]
    group = xr.Dataset(
        {name: (("peel", "year", "stock"), np.where(seen, values, np.nan)) for name, values in series.items()}
        | {f"{name}_rho": ("stock", values) for name, values in rho.items()}  # type: ignore[operator]
        | {"converged": ("peel", converged), "nll": ("peel", [peel.nll for peel in peels])},
        {"peel": ends, "year": frame.years, "stock": frame.stocks},
    )
    table = pd.DataFrame(
        [
            (name, stock, end, own[peel, number], full[peel, number], converged[peel])
            for name, (own, full) in pairs.items()
            for number, stock in enumerate(frame.stocks)
            for peel, end in enumerate(ends)
        ],
        columns=["quantity", "stock", "last_year", "peeled", "full", "converged"],
    )
    by_name = {
        frame.stock_prefix(stock) + name: rho[name][number] for number, stock in enumerate(frame.stocks) for name in rho
    }
    summary = {
        "mohn_rho": mohn_rho(*(values[converged].sum(axis=1) for values in pairs["ssb"])),
        "retrospective": {"peels": len(peels), "failed": (~converged).sum(), "mohn_rho": by_name},
    }
    cautions = failures(converged, "peels", "Mohn's rho and the hindcast use the rest.")
    if "fishing" in pairs and len(closed := ends[(pairs["fishing"][1] == 0).any(axis=1)]):
        years = ", ".join(map(str, closed))
        cautions.append(f"Mohn's rho for fishing leaves out the peels to {years}, when a stock had no catch.")
    return Diagnostic(summary, {"retrospective": group}, {"retrospective": table}, cautions)
