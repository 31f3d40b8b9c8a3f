"""Each kind of result as tables for a terminal."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, TextIO

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

if TYPE_CHECKING:
    from hakejax.results.result import Result

_SOURCE_YEARS = 7
_SAMPLER_CHECKS = ["max_r_hat", "min_ess_bulk", "divergences"]
_COMPARED = {"mean_catch": "Mean catch", "aav": "AAV %", "final_depletion": "Final B/K"}
_WIDTH_OF_FIGURES = 76
_VERDICTS = {"good": "Pass", "doubtful": "Take care", "bad": "FAIL", "plain": "-"}


def _number(value: Any, digits: int = 4) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if not isinstance(value, float):
        return str(value)
    return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e12 else f"{value:.{digits}g}"


def _table(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]], words: int = 1) -> Table:
    """The first columns hold `words`, and the rest numbers."""
    columns = [
        Column(Text(name), justify="left" if number < words else "right", overflow="fold")
        for number, name in enumerate(header)
    ]
    table = Table(
        *columns,
        title=Text(title),
        title_justify="left",
        box=box.SIMPLE_HEAD,
        min_width=min(len(title), 78),
        pad_edge=False,
    )
    for row in rows:
        table.add_row(*(Text(_number(cell)) for cell in row))
    return table


def _pairs(title: str, values: dict[str, Any]) -> Table:
    return _table(title, ["", "Value"], values.items())


def _source(result: "Result") -> Iterator[Table | Text]:
    """For a model that stands for another program's: the verdict, and both trajectories in a few of their years."""
    from hakejax.results.source_gap import as_per_cent

    if not (source := result.summary.get("source")):
        return
    yield Text(source["text"], style="" if source["status"] == "agrees" else "bold")
    years = sorted({row["year"] for row in source.get("ssb", ())})
    shown = {*years[:1], *years[:: -max(len(years) // _SOURCE_YEARS, 1)], source.get("max_gap_year")}
    several = len({row["stock"] for row in source.get("ssb", ())}) > 1
    rows = [
        (f"ssb {row['stock'] + ' ' if several else ''}{row['year']}", row)
        for row in source.get("ssb", ())
        if row["year"] in shown
    ]
    if rows := [*rows, *source.get("estimates", {}).items()]:
        cells = ((name, row["ours"], row["source"], as_per_cent(row["gap"])) for name, row in rows)
        yield _table("This fit and its source", ["", "This fit", source["name"], "Gap"], cells)
    if ranks := [entry["importance"] for entry in source["left_out"]]:
        counts = ", ".join(f"{ranks.count(rank)} {rank}" for rank in dict.fromkeys(ranks))
        yield Text(f"Assumed or left out, by importance: {counts}. The report lists them.\n")


def _fit(result: "Result") -> Iterator[Table]:
    state = "Converged" if result.ok else "NOT CONVERGED"
    rows = ((name, entry["value"], _number(entry["cv"], 2)) for name, entry in result.summary["estimates"].items())
    yield _table(f"{state}; -lnL {_number(result.summary['nll'], 6)}", ["", "Estimate", "CV"], rows)


def _intervals(result: "Result") -> Iterator[Table]:
    rows = (
        (name, *(entry[key] for key in ("median", "p05", "p95"))) for name, entry in result.summary["estimates"].items()
    )
    yield _table(f"{result.summary['draws']} draws", ["", "Median", "5%", "95%"], rows)
    if "max_r_hat" in result.summary:
        yield _pairs("Sampler checks", {key: result.summary[key] for key in _SAMPLER_CHECKS})


def _diagnose(result: "Result") -> Iterator[Table | Text]:
    from hakejax.reports.diagnostics.verdict import checks, verdict

    rows = [
        (name, _VERDICTS[found[0].tone], f"{found[0].figure}: {found[0].detail}" if found[0].detail else "")
        if found
        else (name, "No verdict", "not run, or too few data")
        for name, found in checks(result).items()
    ]
    state = "Converged" if result.ok else "NOT CONVERGED"
    yield _table(f"{state}; -lnL {_number(result.summary['nll'], 6)}", ["Check", "Verdict", "Evidence"], rows, words=3)
    yield from (Text(conclusion.text) for conclusion in verdict(result))


def _mse(result: "Result") -> Iterator[Table | Text]:
    rows = {(row["scenario"], row["procedure"], row["statistic"]): row for row in result.summary["statistics"]}
    failed = result.tables["runs"].set_index(["scenario", "procedure"])["failed"].to_dict()
    about = result.data["statistics"].drop_dims("replicate").drop_dims(["scenario", "procedure"]).to_dataframe()
    own, procedures = (
        list(result.about["settings"].get("own_statistics", ())),
        list(dict.fromkeys(name for _, name, _ in rows)),
    )

    def cell(scenario: str, procedure: str, statistic: str) -> str:
        row = rows[scenario, procedure, statistic]
        if about["is_probability"][statistic]:
            return "-" if row["mean"] is None else f"{row['mean']:.1%}"
        if row["median"] is None:
            return "-"
        places = 10 if statistic in own else 2
        median, low, high = (_number(row[key] and round(row[key], places), 3) for key in ("median", "p05", "p95"))
        return f"{median} ({low}{' to ' if low.startswith('-') else '-'}{high})"

    stocks = result.data["bands"]["stock"].to_numpy().tolist()
    risks = [f"{stock}.risk" for stock in stocks] if len(stocks) > 1 else ["risk"]

    def compared(scenario: str, procedure: str) -> list[str]:
        """A total can hide the collapse of one stock, so risk is the weaker stock's, as in the report."""
        highest = max(risks, key=lambda name: rows[scenario, procedure, name]["mean"] or 0.0)
        return [cell(scenario, procedure, name) for name in (*_COMPARED, highest)]

    for scenario in dict.fromkeys(scenario for scenario, _, _ in rows):
        lines = [
            (procedure, *compared(scenario, procedure), failed.get((scenario, procedure))) for procedure in procedures
        ]
        title = f"{scenario}: medians (90% intervals) of {result.summary['replicates']} futures"
        yield _table(title, ["Procedure", *_COMPARED.values(), "Risk", "Failed"], lines)
        for names in _side_by_side({name: [cell(scenario, one, name) for one in procedures] for name in own}):
            lines = [(procedure, *(cell(scenario, procedure, name) for name in names)) for procedure in procedures]
            yield _table(f"{scenario}: the study's own statistics", ["Procedure", *names], lines)
    threshold = result.data["bands"].attrs["risk_depletion"]
    of_stock = ", for the stock at most risk" * (len(stocks) > 1)
    yield Text("AAV: mean change in catch from year to year. B/K: spawning biomass over its unfished level.")
    yield Text(f"Risk: chance that spawning biomass is ever below {threshold:.0%} of K{of_stock}.")
    yield from (Text(f"{name}: {label}.") for name, label in about["label"][own].items() if label != name)


def _side_by_side(columns: dict[str, list[str]]) -> Iterator[list[str]]:
    """The columns' names, in groups that fit across a terminal."""
    group, width = list[str](), 0
    for name, cells in columns.items():
        own_width = 3 + max(map(len, [name, *cells]))
        if group and width + own_width > _WIDTH_OF_FIGURES:
            yield group
            group, width = [], 0
        group, width = [*group, name], width + own_width
    if group:
        yield group


def _advise(result: "Result") -> Iterator[Table]:
    summary = result.summary
    yield _pairs(f"Steps of '{summary['procedure']}'", summary["steps"])
    tacs = {f"TAC for {summary['year']}": summary["tac"], "Limits that bound": ", ".join(summary["bound_by"]) or "none"}
    yield _pairs(
        "Advice", tacs | {f"TAC for {year}, with no new data": tac for year, tac in summary["look_ahead"].items()}
    )


def _tune(result: "Result") -> Iterator[Table]:
    yield _pairs(f"Status: {result.summary['status']}", result.summary["controls"])
    columns = {
        "name": "",
        "limit": "Limit",
        "achieved": "Tuning",
        "held_out": "Fresh",
        "error": "MC error",
        "slack": "Slack",
    }
    yield _table("Aim and limits", list(columns.values()), result.tables["aims"][list(columns)].itertuples(index=False))


def _forecast(result: "Result") -> Iterator[Table | Text]:
    from hakejax.reports.forecast import tables

    for make in (tables.status, tables.catch_options, tables.by_stock_and_fleet, tables.reference_points):
        for part in make(result):
            yield _table(part.title, part.header, part.rows)
            if part.caption:
                yield Text(part.caption + "\n")
    for label, text in next(tables.assumptions(result)).rows:
        yield Text(f"{label}: {text}.")


def _compare(result: "Result") -> Iterator[Table | Text]:
    from hakejax.reports.comparison import figures

    for part in (*figures.scores(result), *figures.status(result)):
        rows = ([name, *(cell.replace(" to ", "-") for cell in cells)] for name, *cells in part.rows)
        yield _table(part.title, part.header, rows)
    yield Text(figures.basis(result))
    yield from (Text(conclusion.text) for conclusion in figures.verdict(result))


_VIEWS: dict[str, Callable[["Result"], Iterator[Table | Text]]]
_VIEWS = {"fit": _fit, "bootstrap": _intervals, "sample": _intervals, "diagnose": _diagnose}
_VIEWS |= {"mse": _mse, "advise": _advise, "tune": _tune, "forecast": _forecast, "compare": _compare}


def show(result: "Result", stream: TextIO) -> None:
    console = Console(file=stream, width=None if stream.isatty() else 120, highlight=False)
    unit = result.about["mass_unit"]
    console.print(Text(result.about["title"] + (f" (masses in {unit})" if unit else ""), style="bold"))
    for part in _source(result):
        console.print(part)
    for table in _VIEWS[result.kind](result):
        console.print(table)
