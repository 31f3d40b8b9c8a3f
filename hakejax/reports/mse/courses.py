"""The leading procedures together, year by year: biomass over B(MSY), effort, catch rate, and the TAC's spread."""

from collections.abc import Iterator

import numpy as np

from hakejax.reports.canvas import GREY, Panels, colour, level
from hakejax.reports.mse.leaders import leaders
from hakejax.reports.mse.scores import Scores
from hakejax.reports.parts import Key, Plot
from hakejax.reports.wording import with_unit
from hakejax.results.result import Result

_POOR = "A poor future is one that 95% of futures beat in that year."
_YEARS_AHEAD = (1, 5)  # at which the TAC's spread is shown, if they come before the last year


def _overlaid(result: Result, scores: Scores, lines: dict[str, np.ndarray], label: str) -> Panels:
    """`lines` are by procedure and year, for each panel's title. They start in the last year of real catches."""
    bands = result.data["bands"]
    shown = bands["year"].to_numpy() >= bands.attrs["first_projected_year"] - 1
    panels = Panels(list(lines), "Year", label, columns=4, height=1.9)
    for axes, values in zip(panels, lines.values(), strict=True):
        level(axes, 1)
        for number, own in enumerate(values):
            axes.plot(bands["year"].to_numpy()[shown], own[shown], color=colour(number))
    return panels


def biomass_over_msy(result: Result) -> Iterator[Plot]:
    if "ssb_over_ssb_msy" not in result.data["bands"]:
        return
    scores = leaders(result)
    ratios = scores.bands("ssb_over_ssb_msy", [0.5, 0.05])
    lines = {
        f"{stock}: {words}" if stock else words.capitalize(): ratios[:, place, :, number]
        for number, stock in enumerate(scores.stocks)
        for place, words in enumerate(("median", "in a poor future"))
    }
    panels = _overlaid(result, scores, lines, "B / B(MSY)").alike().from_zero()
    legend = [*scores.legend("line"), Key("At MSY", GREY, "dashes")]
    yield panels.plot("Biomass over its MSY level", f"In {scores.focus_words}. {_POOR}", legend)


def effort_and_catch_rate(result: Result) -> Iterator[Plot]:
    if "effort" not in result.data["bands"]:
        return
    scores, catch = leaders(result), result.data["history"]["catch"]
    base = catch["year"].to_numpy()[catch.to_numpy().any(axis=1)][-1]
    effort, rate = scores.bands("effort", [0.5, 0.95]), scores.bands("cpue", [0.5, 0.05])
    lines = {"Effort: median": effort[:, 0], "Effort: in a poor future": effort[:, 1]}
    lines |= {"Catch rate: median": rate[:, 0], "Catch rate: in a poor future": rate[:, 1]}
    caption = (
        f"In {scores.focus_words}, for the fleets together. The catch rate follows their exploitable biomass, and "
        f"effort is catch over that. {_POOR}"
    )
    panels = _overlaid(result, scores, lines, f"Against {base}").from_zero()
    yield panels.plot("Effort and catch rate", caption, scores.legend("line"))


def tac_distribution(result: Result) -> Iterator[Plot]:
    scores, bands = leaders(result), result.data["bands"]
    years, first = bands["year"].to_numpy().tolist(), int(bands.attrs["first_projected_year"])
    shown = [*(first + ahead for ahead in _YEARS_AHEAD if first + ahead < years[-1]), years[-1]]
    spread = scores.bands("tac", [0.025, 0.25, 0.5, 0.75, 0.975])[..., [years.index(year) for year in shown]]
    panels = Panels(shown, with_unit(result, "TAC"), "", rows=scores.procedures, wide=True)
    rows = np.arange(len(scores.procedures))
    colours = [colour(row) for row in range(len(rows))]
    for axes, (lowest, low, median, high, highest) in zip(panels, spread.T, strict=True):
        axes.hlines(rows, lowest, highest, color=colours, linewidth=1.2)
        axes.hlines(rows, low, high, color=colours, linewidth=9, alpha=0.6)
        axes.vlines(median, rows - 0.4, rows + 0.4)
    ends = np.array([axes.get_xlim() for axes in panels])
    for axes in panels:
        axes.set_xlim(ends.min(), ends.max())
    caption = f"In {scores.focus_words}. The mark is the median, the box holds half of the futures, and the line 95%."
    yield panels.plot("Distribution of the TAC", caption)
