"""The top of a report on a model that stands for another program's: the gap between them, and what was left out."""

from collections.abc import Iterator

from hakejax.reports.canvas import BLUE, GREY, ORANGE, Panels, band, level
from hakejax.reports.parts import Finding, Key, Part, Plot, Table, Verdict
from hakejax.reports.wording import number, with_unit
from hakejax.results.result import Result
from hakejax.results.source_gap import as_per_cent


def _findings(result: Result) -> Iterator[Finding]:
    source = result.summary["source"]
    gaps = []
    if "max_gap" in source:
        gaps.append(("Largest gap in spawning biomass", source["max_gap"], f"in {source['max_gap_year']}"))
        gaps.append(("Gap in the last year", source["last_gap"], f"in {source['last_year']}"))
    for name, entry in source.get("estimates", {}).items():
        gaps.append((f"Gap in {name}", entry["gap"], f"{number(entry['ours'])} against {number(entry['source'])}"))
    for label, gap, detail in gaps:
        is_small = gap is not None and abs(gap) <= source["tolerance"]
        yield Finding(label, as_per_cent(gap), detail, "good" if is_small else "bad")


def _trajectories(result: Result) -> Iterator[Plot]:
    source, table = result.summary["source"], result.tables["source"]
    stocks = dict(list(table[table["quantity"] == "ssb"].groupby("stock", sort=False)))
    titles = list(stocks) if len(stocks) > 1 else [""]
    both = Panels(titles, "Year", with_unit(result, "Spawning biomass"), columns=3)
    gaps = Panels(titles, "Year", "Gap (%)", columns=3)
    for rows, axes, gap_axes in zip(stocks.values(), both, gaps, strict=True):
        axes.plot(rows["year"], rows["ours"], color=BLUE)
        axes.plot(rows["year"], rows["source"], color=ORANGE, linestyle="--")
        allowed = [100 * source["tolerance"]] * len(rows)
        band(gap_axes, rows["year"], [-gap for gap in allowed], allowed, GREY)
        gap_axes.plot(rows["year"], 100 * rows["gap"], color=BLUE)
        level(gap_axes, 0)
    legend = [Key("This fit", BLUE), Key(source["name"], ORANGE, "dashes")]
    yield both.from_zero().plot("This fit and its source", "The source's results play no part in the fit.", legend)
    caption = "How far this fit's spawning biomass lies above or below the source's."
    yield gaps.plot("The gap", caption, [Key("Gap", BLUE), Key("Tolerance", GREY, "band")])


def against_source(result: Result) -> Iterator[Part]:
    source = result.summary.get("source")
    if not source:
        return
    yield Verdict(source["text"], list(_findings(result)))
    if source.get("ssb"):
        yield from _trajectories(result)
    if rows := [(entry["importance"], entry["text"]) for entry in source["left_out"]]:
        title = f"What was assumed or left out ({len(rows)})"
        caption = "High: likely to move the biomass or the advice. Medium: may move them a little. Low: moves neither."
        yield Table(title, caption, ["Importance", "Difference"], rows, text_columns=2, folded=rows[0][0] != "high")
