"""Plots of the performance statistics: side by side, against each other, and as outcomes."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from hakejax.reports.canvas import PALE, Axes, Panels, colour, intervals, shortened
from hakejax.reports.fit.estimates import Interval
from hakejax.reports.mse.scores import Scores
from hakejax.reports.parts import Key, Plot
from hakejax.reports.wording import of_stock, with_unit
from hakejax.results.result import Result

_BARS = "Dots are medians, and bars hold 90% of futures. For a chance, the bar is only the error of the simulation."
_MOST_SCENARIOS_ACROSS, _MOST_STATISTICS_DOWN = 10, 6  # so that the legend is never far away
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


def _in_groups(count: int, most: int) -> list[np.ndarray]:
    return np.array_split(np.arange(count), max(-(-count // most), 1))


def _scaled(scores: Scores, name: str, interval: Interval) -> np.ndarray:
    return np.array(interval) * (100 if scores.is_chance(name) else 1)


def side_by_side(result: Result) -> Iterator[Plot]:
    scores = Scores(result)
    names, rows = _shown(scores), range(len(scores.procedures))
    panels = Panels([scores.title(name) for name in names], "", "", rows=scores.procedures)
    for axes, name in zip(panels, names, strict=True):
        middle, low, high = _scaled(scores, name, scores.of(name))
        intervals(axes, rows, middle, low, high, [colour(row) for row in rows])
    yield panels.plot(f"Each statistic in {scores.focus_words}", _BARS)


def across_scenarios(result: Result) -> Iterator[Plot]:
    scores = Scores(result)
    if len(scores.scenarios) == 1:
        return
    shown, count = _shown(scores), len(scores.procedures)
    offsets, colours = 0.8 * (np.arange(count) + 0.5) / count - 0.4, [colour(number) for number in range(count)]
    legend = [Key(name, shade, "dot") for name, shade in zip(scores.procedures, colours, strict=True)]
    groups = _in_groups(len(scores.scenarios), _MOST_SCENARIOS_ACROSS)
    for group, chosen in product(groups, _in_groups(len(shown), _MOST_STATISTICS_DOWN)):
        names = [shown[number] for number in chosen]
        columns = 2 if len(group) <= 4 else 1
        panels = Panels([scores.title(name) for name in names], "Scenario", "", columns=columns, height=1.3)
        labels = [shortened(scores.scenarios[number], 140 // columns // len(group)) for number in group]
        places = (np.arange(len(group))[:, None] + offsets[None]).ravel()
        for axes, name in zip(panels, names, strict=True):
            middle, low, high = _scaled(scores, name, scores.everywhere(name))[:, group].reshape(3, -1)
            axes.vlines(np.arange(1, len(group)) - 0.5, -np.inf, np.inf, color=PALE, linewidth=1)
            axes.vlines(places, low, high, color=colours, linewidth=1.8, alpha=0.55)
            for number, shade in enumerate(colours):
                axes.plot(places[number::count], middle[number::count], "o", color=shade)
            axes.set_xticks(range(len(group)), labels)
            axes.set_xlim(-0.5, len(group) - 0.5)
        yield panels.plot("Each statistic in every scenario", f"Procedures run in the legend's order. {_BARS}", legend)


def numbered_dots(axes: Axes, x: np.ndarray, y: np.ndarray) -> None:
    """A dot for each procedure, in its colour and with its number."""
    for number in np.flatnonzero(np.isfinite(x + y)).tolist():
        axes.plot(x[number], y[number], "o", color="white", markersize=15)
        axes.plot(x[number], y[number], "o", color=colour(number), markersize=13.5)
        axes.text(x[number], y[number], str(number + 1), color="white", ha="center")
    axes.margins(0.1)


def numbered_legend(names: list[str]) -> list[Key]:
    return [Key(f"{number + 1} {name}", colour(number), "dot") for number, name in enumerate(names)]


def trade_offs(result: Result) -> Iterator[Plot]:
    scores = Scores(result)
    if len(scores.procedures) == 1:
        return
    against = {}
    for stock in scores.stocks:
        against[f"Risk{f' to {stock}' if stock else ''} (%)"] = 100 * scores.of(of_stock(stock, "risk")).middle
        final = scores.of(of_stock(stock, "final_depletion"))
        against[f"{stock or 'Stock'} at the end in a poor future (% of unfished)"] = 100 * final.low
    against["Change in catch a year (%)"] = scores.of("aav").middle
    panels = Panels(list(against), with_unit(result, "Median catch a year"), "", columns=3, height=2.2)
    catch = scores.of("mean_catch").middle
    closed = (catch == 0) & ((catch > 0).sum() > 2)  # it would squeeze the others into a corner
    for axes, values in zip(panels, against.values(), strict=True):
        numbered_dots(axes, np.where(closed, np.nan, catch), values)
    yield panels.plot(
        "What catch costs",
        f"In {scores.focus_words}. Further right is more catch. Lower is better for risk and change, and higher for "
        "the stock. A poor future is one that 95% of futures beat."
        + " A closed fishery is left out."
        * bool(closed.any()),
        [key for key, left_out in zip(numbered_legend(scores.procedures), closed, strict=True) if not left_out],
    )


def outcomes(result: Result) -> Iterator[Plot]:
    """A study may define the five outcomes more than once, as for each stock: each set has its plot."""
    scores = Scores(result)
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
