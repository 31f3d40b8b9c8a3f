"""Checks of a posterior sample: how its chains mixed, and whether its predictions look like the data."""

from collections.abc import Iterator, Mapping

import numpy as np

from hakejax.reports.canvas import BLUE, INK, RED, Panels, band, colour, level, note
from hakejax.reports.fit.uncertainty import leading_quantities
from hakejax.reports.parts import Key, Plot, Table, Verdict
from hakejax.reports.wording import counted, decimals, of_stock, per_cent, stock_names
from hakejax.results.result import Result

_MOST_QUANTITIES, _MOST_CHAINS, _MOST_POINTS, _RANK_BINS = 8, 8, 250, 10
_PREDICTED = [Key("Observed", INK, "dot"), Key("Outside", RED, "dot"), Key("Median and 90% of predictions", BLUE)]


def verdict(result: Result) -> Iterator[Verdict]:
    summary, values, chances = result.summary, result.data["draws"]["estimate"], []
    for stock in stock_names(result.data["fit"]["stock"]):
        below = float((values.sel(quantity=of_stock(stock, "ssb_over_ssb_msy")) < 1).mean())
        chances.append(f"The chance that {stock or 'the stock'} was below its MSY size is {per_cent(below)}.")
    yield Verdict(
        f"{' '.join(chances)} These figures are from {counted(summary['draws'], 'posterior draw')}, which "
        f"{'passed' if result.ok else 'failed'} their checks (R-hat up to {decimals(summary['max_r_hat'], 3)}, at "
        f"least {decimals(summary['min_ess_bulk'], 0)} effective draws, {summary['divergences']:,} divergent)."
    )


def _watched(result: Result) -> dict[str, np.ndarray]:
    """The quantity that mixed worst, then the leading ones; each by chain and draw."""
    posterior, table = result.data["posterior"], result.tables["estimates"].dropna(subset="r_hat")
    names = dict.fromkeys([*table.nlargest(1, "r_hat")["name"], *leading_quantities(result)])
    stored = {name: name.replace("/", "_") for name in names}
    found = [(name, posterior[key].to_numpy()) for name, key in stored.items() if key in posterior]
    return dict(found[:_MOST_QUANTITIES])


def _chain_legend(result: Result) -> list[Key]:
    return [Key(f"Chain {number + 1}", colour(number)) for number in range(min(result.summary["chains"], _MOST_CHAINS))]


def traces(result: Result) -> Iterator[Plot]:
    if not (watched := _watched(result)):
        return
    panels, legend = Panels(list(watched), "Draw", "", height=1.3), _chain_legend(result)
    for axes, values in zip(panels, watched.values(), strict=True):
        draws = np.arange(0, values.shape[1], -(-values.shape[1] // _MOST_POINTS))
        for chain, key in zip(values, legend, strict=False):
            axes.plot(draws, chain[draws], color=key.colour, linewidth=0.5, alpha=0.7)
    caption = (
        "Sound chains overlap like noise, with no drift. "
        "The first panel has the highest R-hat, deviations aside. Long chains are thinned."
    )
    yield panels.plot("Traces", caption, legend)


def ranks(result: Result) -> Iterator[Plot]:
    if not (watched := _watched(result)):
        return
    panels = Panels(list(watched), "Rank among all draws (%)", "Share of the chain (%)", height=1.2)
    legend, edges = _chain_legend(result), np.linspace(0, 100, _RANK_BINS + 1)
    for axes, values in zip(panels, watched.values(), strict=True):
        places = np.searchsorted(np.sort(values, axis=None), values) / values.size * 100
        for chain, key in zip(places, legend, strict=False):
            shares = 100 * np.histogram(chain, edges)[0] / len(chain)
            axes.plot(np.repeat(edges, 2)[1:-1], np.repeat(shares, 2), color=key.colour, linewidth=1.1)
        level(axes, 100 / _RANK_BINS)
    yield panels.alike().from_zero().plot("Ranks", "Chains that agree each lie flat along the dashes.", legend)


def mixing(result: Result) -> Iterator[Table]:
    table = result.tables["estimates"].dropna(subset="r_hat").sort_values("r_hat", ascending=False)
    rows = [[row["name"], decimals(row["r_hat"], 3), decimals(row["ess_bulk"], 0)] for _, row in table.iterrows()]
    caption = "R-hat should be at most 1.01, and the effective number of draws at least 400."
    yield Table("R-hat and effective draws, worst first", caption, ["Name", "R-hat", "Bulk ESS"], rows, folded=True)


def _predicted(result: Result, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The observations, and their predictions with the draws on one leading axis."""
    observed = result.data["observed_data"][name].to_numpy()
    return observed, result.data["posterior_predictive"][name].to_numpy().reshape(-1, *observed.shape)


def _check(series: Mapping[str, tuple[np.ndarray, ...]], label: str, title: str) -> Plot:
    panels, inside = Panels(list(series), "Year", label), list[bool]()
    for axes, (years, observed, predicted) in zip(panels, series.values(), strict=True):
        low, median, high = np.quantile(predicted, [0.05, 0.5, 0.95], axis=0)
        inside += list(within := (low <= observed) & (observed <= high))
        band(axes, years, low, high)
        axes.plot(years, median, color=BLUE)
        axes.scatter(years, observed, s=12, c=np.where(within, INK, RED))
        note(axes, f"{within.sum()} of {len(within)} inside")
    caption = (
        f"New data drawn from the posterior. {per_cent(np.mean(inside))} of the {len(inside)} observations lie inside "
        "their band; far fewer than 90% would mean that the model cannot explain them."
    )
    return panels.plot(title, caption, _PREDICTED)


def predicted_indices(result: Result) -> Iterator[Plot]:
    labels = result.data["observed_data"]["index_observation"].to_numpy()
    names, _, years = np.array([str(label).removeprefix("index.").rpartition(".") for label in labels]).T
    observed, predicted = _predicted(result, "index")
    series = {
        name: (years[names == name].astype(int), observed[names == name], predicted[:, names == name])
        for name in dict.fromkeys(names)
    }
    yield _check(series, "Index, in its own units", "Posterior predictive check: indices")


def predicted_compositions(result: Result) -> Iterator[Plot]:
    data, series = result.data["observed_data"], {}
    for name in (str(name) for name, values in data.items() if values.dims == (f"{name}.year", f"{name}.bin")):
        means = (values @ data[f"{name}.bin"].to_numpy() for values in _predicted(result, name))
        series[name] = (data[f"{name}.year"].to_numpy(), *means)
    if series:
        yield _check(series, "Mean age or length", "Posterior predictive check: samples")
