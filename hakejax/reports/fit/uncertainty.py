"""Plots of draws from the bootstrap or the posterior."""

from collections.abc import Iterator

import numpy as np

from hakejax.reports.canvas import BLUE, GREY, ORANGE, Panels, band, intervals
from hakejax.reports.fit.estimates import draws_interval, draws_name, hessian_interval
from hakejax.reports.parts import Fold, Key, Plot, Verdict
from hakejax.reports.wording import counted, with_unit
from hakejax.results.result import Result

_LEADING = ("K", "h", "M", "r", "sigma_r", "ssb", "depletion", "msy", "ssb_over_ssb_msy")
_PRIORS_SHOWN = 12
_MASSES = ("K", "ssb", "msy")


def leading_quantities(result: Result) -> list[str]:
    """Those that a reader looks for first, if they vary."""
    values = result.data["draws"]["estimate"]
    names = [str(name) for name in values["quantity"].to_numpy()[np.ptp(values.to_numpy(), axis=0) > 0]]
    stocks = ["", *result.data["fit"]["stock"].to_numpy()]
    return [name for name in names if name.rpartition(".")[2] in _LEADING and name.rpartition(".")[0] in stocks]


def bootstrap_size(result: Result) -> Iterator[Verdict]:
    failed = result.summary["failed"]
    yield Verdict(
        f"These are the medians and intervals of {counted(result.summary['draws'], 'refit')} to data simulated from "
        f"the best fit. {f'A further {failed:,} failed and are left out.' if failed else 'None failed.'}"
    )


def distributions(result: Result) -> Iterator[Plot]:
    if not (names := leading_quantities(result)):
        return
    titles = [with_unit(result, name) if name.rpartition(".")[2] in _MASSES else name for name in names]
    panels = Panels(titles, "", "Share of draws")
    for axes, name in zip(panels, names, strict=True):
        values = result.data["draws"]["estimate"].sel(quantity=name).to_numpy()
        low, high = np.quantile(values, [0.002, 0.998], method="nearest")
        counts, edges = np.histogram(values, min(30, 5 + len(values) // 10), (low, max(high, low + 1e-9 * abs(low))))
        axes.stairs(shares := counts / len(values), edges, color=ORANGE, alpha=0.35)
        for interval, height, colour in ((draws_interval, 1.1, ORANGE), (hessian_interval, 1.22, BLUE)):
            intervals(axes, height * shares.max(), *interval(result, name), colour)
    yield panels.from_zero().plot(
        "Two measures of uncertainty",
        "Where the bars differ, the Hessian's normal approximation is poor, or the priors or bounds matter. "
        "The tables below say what each name means.",
        [Key("Best fit and 90% interval (Hessian)", BLUE), Key(f"{draws_name(result)} median and 90%", ORANGE)],
    )


def _against_priors(result: Result, names: list[str], title: str) -> Plot:
    priors, draws = result.data["prior_density"].sel(parameter=names), result.data["draws"]["value"]
    panels = Panels(names, "", "Density", height=1.3, wide=True, even=False)
    curves = zip(priors["value"].to_numpy(), priors["density"].to_numpy(), strict=True)
    for axes, values, (points, density) in zip(panels, draws.sel(parameter=names).to_numpy().T, curves, strict=True):
        span = points[0], max(points[-1], points[0] + 1e-9 * (abs(points[0]) or 1))
        counts, edges = np.histogram(values, min(50, 10 + len(values) // 20), span)
        heights = counts / len(values) / np.diff(edges)
        band(axes, points, 0, density, GREY, 0.3)
        axes.stairs(heights, edges, color=ORANGE, alpha=0.5)
        axes.plot(points, density, color=GREY)
        axes.set_ylim(0, min(axes.get_ylim()[1], 2.5 * heights.max()))  # a prior may be infinite at a bound
        axes.y.named = []
    caption = (
        "On one scale, around the posterior. Where the two are alike, the data say little. "
        "A prior that lies along the axis is far wider than the posterior."
    )
    return panels.plot(title, caption, [Key("Prior", GREY), Key("Posterior", ORANGE, "band")])


def priors(result: Result) -> Iterator[Plot | Fold]:
    if "prior_density" not in result.data or not (names := result.data["prior_density"]["parameter"].values.tolist()):
        return
    yield _against_priors(result, names[:_PRIORS_SHOWN], "Priors and posteriors")
    if rest := names[_PRIORS_SHOWN:]:
        plot = _against_priors(result, rest, "Other priors and posteriors")
        yield Fold(f"The priors of {counted(len(rest), 'more parameter')}", [plot], printed=True)
