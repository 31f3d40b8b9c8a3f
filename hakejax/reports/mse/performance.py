"""Plots of the performance statistics: side by side, against each other, and as outcomes."""

from collections.abc import Iterator

import numpy as np

from hakejax.reports.canvas import GREY, PALE, Axes, Panels, colour, intervals
from hakejax.reports.mse.leaders import leaders, leaders_and_others
from hakejax.reports.mse.scores import Scores
from hakejax.reports.parts import Fold, Key, Plot
from hakejax.reports.wording import of_stock, with_unit
from hakejax.results.intervals import Interval
from hakejax.results.result import Result

_BARS = "Dots are medians, and bars hold 90% of futures. For a chance, the bar is only the error of the simulation."
_MAIN = ("mean_catch", "aav", "risk", "final_depletion")
_MOST_PANELS = 12  # that are shown without a click
_OUTCOMES = (
    Key("Very good: starts below its MSY level, and rises", "#1a7f5a", "dot"),
    Key("Good: starts above, falls, and stays above", "#8fd0b0", "dot"),
    Key("Middling: starts above, and rises", "#c5ccd3", "dot"),
    Key("Bad: starts above, and falls below", "#f2b279", "dot"),
    Key("Very bad: starts below, and falls", "#c2311f", "dot"),
)


def _shown(scores: Scores) -> list[str]:
    """Left to the tables are the outcomes, the starting point, what is always zero, and biomass summed over stocks."""
    names = scores.about.index[scores.about["outcome_case"] == 0]
    return [
        name
        for name in names
        if not name.endswith("initial_depletion")
        and (name == "mean_catch" or f"{scores.stocks[0]}.{name}" not in names)
        and (scores.is_chance(name) or np.nan_to_num(scores.everywhere(name)).any())
    ]


def _scaled(scores: Scores, name: str, interval: Interval) -> np.ndarray:
    return np.array(interval) * (100 if scores.is_chance(name) else 1)


def _main(scores: Scores) -> list[str]:
    """Those of the headline table."""
    own = [of_stock(stock, name) for stock in scores.stocks for name in _MAIN[2:]]
    return [name for name in _shown(scores) if name in (*_MAIN[:2], *own)]


def side_by_side(result: Result) -> Iterator[Plot | Fold]:
    scores = leaders(result)
    names, rows = _shown(scores), range(len(scores.procedures))
    panels = Panels([scores.title(name) for name in names], "", "", rows=scores.procedures)
    for axes, name in zip(panels, names, strict=True):
        middle, low, high = _scaled(scores, name, scores.of(name))
        intervals(axes, rows, middle, low, high, [colour(row) for row in rows])
    plot = panels.plot(f"Each statistic in {scores.focus_words}", _BARS)
    yield (
        plot if len(names) <= _MOST_PANELS else Fold(f"All {len(names)} statistics, side by side", [plot], printed=True)
    )


def _by_scenario(scores: Scores, names: list[str], title: str) -> Plot:
    count, scenarios = len(scores.procedures), len(scores.scenarios)
    height = 0.2 + scenarios * max(0.21, 0.06 * count)
    panels = Panels([scores.title(name) for name in names], "", "", rows=scores.scenarios, height=height)
    places = (np.arange(scenarios)[:, None] + 0.8 * (np.arange(count) + 0.5) / count - 0.4).ravel()
    colours = [colour(number) for number in range(count)] * scenarios
    for axes, name in zip(panels, names, strict=True):
        middle, low, high = _scaled(scores, name, scores.everywhere(name)).reshape(3, -1)
        axes.hlines(np.arange(1, scenarios) - 0.5, -np.inf, np.inf, color=PALE, linewidth=0.6)
        axes.hlines(places, low, high, color=colours, linewidth=1.4, alpha=0.55)
        axes.scatter(middle, places, s=14, c=colours)
    return panels.plot(title, f"Procedures run down in the legend's order. {_BARS}", scores.legend("dot"))


def across_scenarios(result: Result) -> Iterator[Plot | Fold]:
    scores = leaders(result)
    if len(scores.scenarios) > 1:
        yield _by_scenario(scores, _main(scores), "The main statistics in every scenario")
        every = _by_scenario(scores, names := _shown(scores), "Each statistic in every scenario")
        yield Fold(f"All {len(names)} statistics, in every scenario", [every])


def numbered_dots(axes: Axes, x: np.ndarray, y: np.ndarray) -> None:
    """A dot for each procedure, in its colour and with its number."""
    for number in np.flatnonzero(np.isfinite(x + y)).tolist():
        axes.plot(x[number], y[number], "o", color="white", markersize=15)
        axes.plot(x[number], y[number], "o", color=colour(number), markersize=13.5)
        axes.text(x[number], y[number], str(number + 1), color="white", ha="center")
    axes.margins(0.1)


def numbered_legend(names: list[str]) -> list[Key]:
    return [Key(f"{number + 1} {name}", colour(number), "dot") for number, name in enumerate(names)]


def _costs(scores: Scores) -> dict[str, np.ndarray]:
    costs = {}
    for stock in scores.stocks:
        costs[f"Risk{f' to {stock}' if stock else ''} (%)"] = 100 * scores.of(of_stock(stock, "risk")).middle
        final = scores.of(of_stock(stock, "final_depletion"))
        costs[f"{stock or 'Stock'} at the end in a poor future (% of unfished)"] = 100 * final.low
    return costs | {"Change in catch a year (%)": scores.of("aav").middle}


def trade_offs(result: Result) -> Iterator[Plot]:
    scores, others = leaders_and_others(result)
    catch, rest = (np.array(one.of("mean_catch").middle) for one in (scores, others))
    if len(catch) + len(rest) == 1:
        return
    every = np.append(catch, rest)
    leaves_out = bool((every == 0).any() and (every > 0).sum() > 2)  # it would squeeze the others into a corner
    if leaves_out:
        catch[catch == 0], rest[rest == 0] = np.nan, np.nan
    costs = _costs(scores)
    panels = Panels(list(costs), with_unit(result, "Median catch a year"), "", columns=3, height=1.9)
    for axes, values, rest_values in zip(panels, costs.values(), _costs(others).values(), strict=True):
        axes.plot(rest, rest_values, "o", color=GREY, markersize=5, fillstyle="none")
        numbered_dots(axes, catch, values)
    legend = [key for key, own in zip(numbered_legend(scores.procedures), catch, strict=True) if np.isfinite(own)]
    yield panels.plot(
        "What catch costs",
        f"In {scores.focus_words}. Further right is more catch. Lower is better for risk and change, and higher for "
        "the stock. A poor future is one that 95% of futures beat." + " A closed fishery is left out." * leaves_out,
        legend + [Key("The other procedures", GREY, "ring")] * bool(np.isfinite(rest).any()),
    )


def outcomes(result: Result) -> Iterator[Plot]:
    """A study may define the five outcomes more than once, as for each stock: each set has its plot."""
    scores = leaders(result)
    cases = scores.about["outcome_case"][scores.about["outcome_case"] > 0]
    rows, sets = range(len(scores.procedures)), cases.groupby(cases.groupby(cases).cumcount())
    for _, members in sets:
        panels = Panels(scores.scenarios, "Share of futures (%)", "", columns=5, rows=scores.procedures, wide=True)
        for axes, scenario in zip(panels, scores.scenarios, strict=True):
            left = np.zeros(len(rows))
            for name, case in members.sort_values().items():
                right = left + 100 * np.nan_to_num(scores.of(str(name), scenario).middle)
                axes.hlines(rows, left, right, color=_OUTCOMES[case - 1].colour, linewidth=12)
                left = right
            axes.set_xlim(0, 100)
        yield panels.plot(
            "The five outcomes" + f": {', '.join(members.index)}" * (len(sets) > 1),
            "Where spawning biomass starts and ends, against the level that gives the maximum sustainable yield (MSY).",
            [_OUTCOMES[case - 1] for case in sorted(members)],
        )
