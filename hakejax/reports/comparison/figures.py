"""The models compared in words and tables."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hakejax.reports.parts import Finding, Table, Verdict
from hakejax.reports.wording import NO_VALUE, counted, decimals, is_number, listed, number, per_cent, with_unit
from hakejax.results.result import Result

_AS_GOOD = 2.0  # the difference in AIC within which the data cannot choose
_LABELS = {
    "K": "Unfished biomass",
    "R0": "Unfished recruitment",
    "h": "Steepness",
    "M": "Natural mortality",
    "r": "Rate of growth",
    "sigma_r": "Variability of recruitment",
    "ssb": "Biomass",
    "depletion": "Biomass over unfished",
    "fishing": "Fishing pressure",
    "fbar": "Mean F",
    "msy": "MSY",
    "ssb_msy": "Biomass at MSY",
    "f_msy": "Fishing at MSY",
    "ssb_over_ssb_msy": "Biomass over MSY level",
    "f_over_f_msy": "Fishing over MSY level",
}
_MASSES = ("K", "ssb", "msy", "ssb_msy")
_STATUS = ("ssb", "depletion", "ssb_over_ssb_msy", "f_over_f_msy", "msy")


def label(result: Result, quantity: str) -> str:
    stock, _, name = quantity.rpartition(".")
    words = _LABELS[name] + f" of {stock}" * bool(stock)
    return with_unit(result, words) if name in _MASSES else words


def status_quantities(result: Result) -> list[str]:
    names = result.data["estimates"]["quantity"].values.tolist()
    stocks = dict.fromkeys(name.rpartition(".")[0] for name in names)
    return [name for stock in stocks for own in _STATUS if (name := f"{stock}.{own}" if stock else own) in names]


def _by_aic(models: pd.DataFrame) -> str:
    scored = models.dropna(subset="aic").sort_values("aic")
    if len(scored) < 2:
        return "No AIC can rank them; the warnings say why." * (len(models) > 1)
    best, *others = (f"'{name}'" for name in scored["name"])
    gaps = scored["delta_aic"].to_numpy()[1:]
    among = f"Of the {len(scored)} that AIC can compare, " if len(scored) < len(models) else "By AIC, "
    if rivals := [name for name, gap in zip(others, gaps, strict=True) if gap < _AS_GOOD]:
        return f"{among}{best} is the best supported, but the data cannot tell it from {listed(rivals, 3)}."
    return f"{among}{best} is the best supported, {decimals(gaps[0], 1)} ahead of {others[0]}."


def _by_loo(models: pd.DataFrame) -> str:
    if "elpd_loo" not in models or len(scored := models.dropna(subset="elpd_loo")) < 2:
        return ""
    best, second = scored.nlargest(2, "elpd_loo").to_dict("records")
    gap = f"{decimals(-second['delta_elpd'], 1)} (standard error {decimals(second['delta_elpd_se'], 1)})"
    return f" By LOO, '{best['name']}' predicts best, {gap} ahead of '{second['name']}'."


def verdict(result: Result) -> Iterator[Verdict]:
    models, findings = result.tables["models"], []
    for quantity in status_quantities(result):
        values = result.data["estimates"]["value"].sel(quantity=quantity).to_series()[models["converged"].to_numpy()]
        if len(values := values.dropna()):
            show = number if quantity.rpartition(".")[2] in _MASSES else per_cent
            ends = dict.fromkeys([show(values.min()), show(values.max())])
            detail = f"lowest in {values.idxmin()}, highest in {values.idxmax()}" * (len(ends) > 1)
            findings.append(Finding(label(result, quantity), " to ".join(ends), detail))
    years = listed([str(year) for year in sorted(set(models["last_catch_year"]))])
    text = f"{counted(len(models), 'model')}, with catches to {years}. {_by_aic(models)}{_by_loo(models)}"
    yield Verdict(text, findings)


def scores(result: Result) -> Iterator[Table]:
    models = result.tables["models"]
    names = [name + " (failed)" * (not ok) for name, ok in zip(models["name"], models["converged"], strict=True)]
    columns = {
        "Model": names,
        "-lnL": map(decimals, models["nll"]),
        "Parameters": map(str, models["parameters"]),
        "AIC": map(decimals, models["aic"]),
        "Above the lowest": map(decimals, models["delta_aic"]),
        "AIC weight": map(per_cent, models["aic_weight"]),
    }
    caption = "A lower AIC is better, and a difference under 2 is no evidence."
    if models["aic"].isna().any():
        caption += " Where a model has no AIC, its -lnL cannot be compared either; the warnings say why."
    yield Table("Fit to the data", caption, list(columns), list(zip(*columns.values(), strict=True)))
    if "elpd_loo" in models:
        headings = {"elpd_loo": "ELPD", "elpd_loo_se": "Its error", "p_loo": "Effective parameters"}
        headings |= {"delta_elpd": "Against the best", "delta_elpd_se": "Error of that"}
        rows = [
            [name, *(decimals(row[key], 1) for key in headings), decimals(row["high_pareto_k"], 0)]
            for name, row in zip(names, models.to_dict("records"), strict=True)
        ]
        caption = (
            "ELPD is the expected log density of an observation that is left out, summed over them all. Higher is "
            "better, and a difference under twice its error is no evidence. Only a posterior has one."
        )
        yield Table("Leave-one-out cross-validation", caption, ["Model", *headings.values(), "Unreliable points"], rows)


def _cell(value: float, low: float, high: float) -> str:
    has_interval = is_number(low) and is_number(high) and low != high
    return number(value) + f" ({number(low)} to {number(high)})" * has_interval


def _cells(result: Result, quantities: list[str]) -> list[list[str]]:
    """By model and quantity."""
    chosen = result.data["estimates"].sel(quantity=quantities)
    values = np.stack([chosen[name].to_numpy() for name in ("value", "low", "high")], axis=-1)
    return [[_cell(*interval) for interval in row] for row in values.tolist()]


def basis(result: Result) -> str:
    words = {
        "hessian": "the best fit, with its 90% interval from the Hessian",
        "bootstrap": "the bootstrap's median and 90% interval",
        "posterior": "the posterior median and 90% interval",
    }
    groups = result.tables["models"].groupby("intervals", sort=False)["name"]
    if groups.ngroups == 1:
        return f"Each is {words[next(iter(groups))[0]]}."
    return " ".join(f"For {listed(list(names), 3)}: {words[kind]}." for kind, names in groups)


def status(result: Result) -> Iterator[Table]:
    models, quantities = result.tables["models"], status_quantities(result)
    for stock in dict.fromkeys(name.rpartition(".")[0] for name in quantities):
        own = [name for name in quantities if name.rpartition(".")[0] == stock]
        cells = zip(models["name"], models["last_catch_year"], _cells(result, own), strict=True)
        rows = [[name, str(year), *row] for name, year, row in cells if set(row) != {NO_VALUE}]
        header = ["Model", "Year", *(label(result, name.rpartition(".")[2]) for name in own)]
        yield Table(f"The state of {stock or 'the stock'}", basis(result), header, rows)


def estimates(result: Result) -> Iterator[Table]:
    quantities, names = (result.data["estimates"][axis].values.tolist() for axis in ("quantity", "model"))
    cells = zip(quantities, zip(*_cells(result, quantities), strict=True), strict=True)
    rows = [[label(result, quantity), *row] for quantity, row in cells]
    caption = f"{basis(result)} A value without an interval is fixed, on a bound, or not determined."
    yield Table("Parameters and reference points", caption, ["", *names], rows, folded=len(names) > 5)


def likelihood(result: Result) -> Iterator[Table]:
    parts = result.data["likelihood"]["nll"].to_pandas()
    rows = [[str(name), *map(decimals, values)] for name, values in parts.items() if values.fillna(0).any()]
    rows.append(["Total", *map(decimals, result.tables["models"]["nll"])])
    caption = "At each best fit. Lower is closer, if the source has the same data and weight in both. A dash: not used."
    yield Table("Negative log likelihood, by source", caption, ["Source", *map(str, parts.index)], rows)
