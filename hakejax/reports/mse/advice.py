"""The report of a year's advice: the TAC, and each step that led to it."""

from collections.abc import Iterator

import numpy as np

from hakejax.reports.canvas import BLUE, GREEN, GREY, INK, ORANGE, PALE, RED, Panels, note
from hakejax.reports.parts import Finding, Key, Plot, Table, Verdict
from hakejax.reports.wording import NO_VALUE, counted, is_number, listed, mass, number, per_cent, with_unit
from hakejax.results.result import Result

_RECENT_YEARS = 25
_LIMITS = {
    "smoothing": "smoothing towards the last TAC",
    "max_increase": "the limit on increases",
    "max_decrease": "the limit on decreases",
    "limit_rule": "the cut for a low index",
    "round_to": "rounding",
    "floor": "the floor",
    "cap": "the cap",
    "minimum": "this year's minimum",
    "fixed": "this year's fixed TAC",
}
_RULE_STEPS = {
    "K": "Unfished biomass of the refitted model",
    "h": "Steepness of the refitted model",
    "r": "Intrinsic rate of growth of the refitted model",
    "biomass": "Biomass at the start of the year",
    "surplus": "The catch that would hold that biomass steady",
    "msy": "Maximum sustainable yield",
    "f_msy": "Fishing pressure at MSY",
    "fishing": "The fishing pressure that the rule aims at",
    "exploitable": "Exploitable biomass",
    "exploitable_msy": "Exploitable biomass at MSY",
    "trend": "Yearly trend in the log of the index",
    "level": "Recent level of the index",
    "gain": "How strongly the catch responds",
    "previous_catch": "The catch that the trend adjusts",
    "trend_catch": "That catch, adjusted",
    "trend_weight": "Weight in the combined trend",
    "level_weight": "Weight in the combined level",
}
_STEPS = {
    "previous_tac": "The last TAC",
    "rule_tac": "The rule's catch, before any limit",
    "highest_allowed": "The highest TAC that the limit on increases allows",
    "lowest_allowed": "The lowest TAC that the limit on decreases allows",
    **{f"after_{name}": f"After {words}" for name, words in _LIMITS.items()},
}


def _exactly(result: Result, value: float | None) -> str:
    """A quota is not rounded as an estimate is."""
    text = number(value, 6)
    return f"{text.rstrip('0').rstrip('.') if '.' in text and 'e' not in text else text} {result.about['mass_unit']}"


def _circumstances(result: Result) -> Finding:
    label, table = "Exceptional circumstances", result.tables.get("exceptional")
    if table is None or table.empty:
        return Finding(label, "Not checked", "no tests were given" if table is None else "no new data since the tests")
    detail = f"{table['outside'].sum()} of {counted(len(table), 'new observation')} outside the tested range"
    return Finding(label, *(("May apply", detail, "bad") if table["outside"].any() else ("None found", detail, "good")))


def verdict(result: Result) -> Iterator[Verdict]:
    summary = result.summary
    year, tac, previous, rule = (
        summary["year"],
        summary["tac"],
        *map(summary["steps"].get, ("previous_tac", "rule_tac")),
    )
    if tac is None:
        yield Verdict(f"The procedure '{summary['procedure']}' gave no TAC for {year}.")
        return
    change = f"{per_cent(abs(tac / previous - 1))} " if previous else ""
    against = "the same as" if np.isclose(tac, previous) else f"{change}{'above' if tac > previous else 'below'}"
    bound = listed([_LIMITS.get(name, name) for name in summary["bound_by"]])
    yield Verdict(
        f"The procedure '{summary['procedure']}' sets the total allowable catch (TAC) for {year} at "
        f"{_exactly(result, tac)}, {against} the {_exactly(result, previous)} of {year - 1}. "
        + (f"It was held there by {bound}. " if bound else "No limit had to hold it. ")
        + result.about["settings"]["description"],
        [
            Finding(f"TAC for {year}", _exactly(result, tac), f"{against} {year - 1}"),
            Finding("From the rule alone", _exactly(result, rule), "before smoothing and limits"),
            Finding("Held by a limit?", *(("Yes", bound, "doubtful") if bound else ("No", "", "plain"))),
            _circumstances(result),
        ],
    )


def catch_and_tac(result: Result) -> Iterator[Plot]:
    summary, table = result.summary, result.tables["data"]
    past, ahead = table[table["series"] == "catch"].tail(_RECENT_YEARS), summary["look_ahead"]
    panels = Panels([""], "Year", with_unit(result, "Catch and TAC"))
    panels[0].bar(past["year"], past["value"], color=PALE)
    panels[0].bar(summary["year"], summary["tac"] or 0, color=BLUE)
    panels[0].bar([int(year) for year in ahead], [tac or 0 for tac in ahead.values()], color=ORANGE)
    legend = [Key("Past catch", PALE, "dot"), Key("Advised TAC", BLUE, "dot")]
    legend += [Key("Look-ahead", ORANGE, "dot")] * bool(ahead)
    later = listed([f"{mass(result, tac)} in {year}" for year, tac in ahead.items()])
    caption = f"If new data came just as the model expects, the TAC would be {later}." * bool(ahead)
    yield panels.from_zero().plot("The advice beside past catches", caption, legend)


def through_the_limits(result: Result) -> Iterator[Plot]:
    steps = result.summary["steps"]
    limits = [name.removeprefix("after_") for name in steps if name.startswith("after_")]
    values = np.array([steps["previous_tac"], steps["rule_tac"], *(steps[f"after_{name}"] for name in limits)], float)
    rows = ["Last TAC", "The rule", *(f"After {name}" for name in limits)]
    panels = Panels([""], with_unit(result, "Catch"), "", rows=rows, height=2.3)
    colours = [PALE, BLUE, *(ORANGE if name in result.summary["bound_by"] else BLUE for name in limits)]
    panels[0].barh(range(len(rows)), values, 0.6, color=colours)
    for row, value in enumerate(values):
        panels[0].text(value, row, f"\N{NO-BREAK SPACE}{number(value, 4)}")
    panels[0].margins(x=0.15)
    legend = [Key("A limit that changed the TAC", ORANGE, "dot")] * bool(result.summary["bound_by"])
    yield panels.plot("Through each limit in turn", "Each step starts from the one above. The last is the TAC.", legend)


def _meaning(step: str) -> str:
    return _RULE_STEPS.get(step.rpartition(".")[2], "")


def steps(result: Result) -> Iterator[Table]:
    rows = [
        [name, with_unit(result, _STEPS[name]) if name in _STEPS else _meaning(name), number(value, 6)]
        for name, value in result.summary["steps"].items()
    ]
    rows.append(["tac", with_unit(result, "The TAC"), number(result.summary["tac"], 6)])
    caption = "To six digits, for checking by hand. A dash marks a step that had no data. The settings are at the foot."
    yield Table("Every step", caption, ["Step", "Meaning", "Value"], rows, text_columns=2)


def exceptional_circumstances(result: Result) -> Iterator[Plot]:
    if (table := result.tables.get("exceptional")) is None or table.empty:
        return
    series = dict(list(table.groupby("series", sort=False)))
    panels = Panels(list(series), "Year", "Index, in its own units")
    for axes, rows in zip(panels, series.values(), strict=True):
        axes.vlines(rows["year"], rows["low"], rows["high"], color=PALE, linewidth=9)
        axes.scatter(rows["year"], rows["observed"], c=np.where(rows["outside"], RED, GREEN))
        axes.set_xlim(rows["year"].min() - 1, rows["year"].max() + 1)
        axes.set_ylim(bottom=0)
        note(axes, f"{rows['outside'].sum()} of {len(rows)} outside")
    yield panels.plot(
        "New observations against the procedure's tests",
        "A point outside its bar is something the tests did not expect, and grounds for a review. "
        "About one in twenty falls outside by chance.",
        [Key("95% of simulated values", GREY, "band"), Key("Inside", GREEN, "dot"), Key("Outside", RED, "dot")],
    )


def indices(result: Result) -> Iterator[Plot]:
    table = result.tables["data"]
    if series := dict(list(table[table["series"] != "catch"].groupby("series", sort=False))):
        panels = Panels(list(series), "Year", "Index, in its own units")
        for axes, rows in zip(panels, series.values(), strict=True):
            axes.plot(rows["year"], rows["value"], "o-", color=INK, linewidth=0.8, markersize=3)
        caption = "Every observation that was due by the time of the advice. The rule may use only some of them."
        yield panels.from_zero().plot("Abundance indices", caption)


def data(result: Result) -> Iterator[Table]:
    table = result.tables["data"]
    wide = table.pivot_table("value", "year", "series", sort=False).sort_index(ascending=False)
    rows = [
        [str(year), *(f"{cell:.6g}" if is_number(cell) else NO_VALUE for cell in row)] for year, row in wide.iterrows()
    ]
    yield Table("The data, latest first", "", ["Year", *map(str, wide.columns)], rows, folded=True)
