"""A forecast's headline and tables, which its report, its advice sheet and the terminal share."""

from collections.abc import Iterator, Mapping
from typing import Any

from hakejax.reports.parts import Finding, Fold, Part, Table, Tone, Verdict
from hakejax.reports.wording import NO_VALUE, is_number, mass, number, per_cent, stock_names, with_unit
from hakejax.results.result import Result

Row = Mapping[str, Any]
_POINTS = {
    "msy": "MSY",
    "f_0_1": "F0.1",
    "f_spr": "Target spawning potential",
    "f_msy_variable": "MSY under variable recruitment",
    "f_risk": "The limit on long-term risk",
    "f_msy_capped": "MSY within the limit on risk",
}
_ASSUMPTIONS = {
    "catch": "A catch",
    "fishing": "F",
    "recent_fishing": "Recent F",
    "biology": "Biology",
    "selectivity": "Selectivity",
    "recruitment": "Recruitment",
    "fleet_shares": "Shares of a catch",
    "reference_points": "Reference points",
    "uncertainty": "Uncertainty",
}
_CHANCES = {
    "p_both": "Chance that F is within F(MSY) and biomass is at least B(MSY)",
    "p_f_within_msy": "Chance that F is within F(MSY)",
    "p_ssb_above_msy": "Chance that biomass is at least B(MSY)",
    "p_below_limit": "Chance that biomass is below the limit",
}
_LOW_RISK, _MOST_MATRIX_YEARS = 0.05, 11


def biomass_word(result: Result) -> str:
    return "Spawning biomass" if "biology" in result.summary["assumptions"] else "Biomass"


def _short(result: Result) -> str:
    return "SSB" if "biology" in result.summary["assumptions"] else "Biomass"


def _change(share: Any) -> str:
    return f"{round(100 * share):+,d}%".replace("+0%", "0%") if is_number(share) else NO_VALUE


def _chance(result: Result, chance: Any) -> str:
    """A forecast of one future has no chances."""
    is_certain = result.summary["uncertainty"] == "none" and chance in (0, 1)
    return ("yes" if chance else "no") if is_certain else per_cent(chance)


def leading_option(result: Result) -> Row:
    name = result.summary["advised"] or "f_msy"
    return next(row for row in result.summary["options"] if row["option"] == name)


def headline(result: Result) -> Iterator[Part]:
    summary, row = result.summary, leading_option(result)
    year, risk, biomass = summary["year"], row["p_below_limit"], biomass_word(result)
    text = f"Fishing at F(MSY) in {year} would catch {mass(result, row['catch'])}. No option has been marked as advice."
    if summary["advised"]:
        text = f"The advised catch for {year} is {mass(result, row['catch'])}, under the option '{row['option']}'."
    if not row["reached"]:
        text = f"The option '{row['option']}' cannot be met in {year}. The warnings say why."
    tone: Tone = (
        "plain" if risk is None else "good" if risk <= _LOW_RISK + 1e-3 else "doubtful" if risk < 0.5 else "bad"
    )
    findings = [
        Finding(f"Catch in {year}", mass(result, row["catch"]), f"{_change(row['tac_change'])} on the previous TAC"),
        Finding(f"{biomass} in {year + 1}", mass(result, row["ssb_after"]), f"{_change(row['ssb_change'])} on {year}"),
        Finding(f"Below the limit in {year + 1}", _chance(result, risk), "of any stock" * ("stocks" in row), tone),
        Finding(f"Above F(MSY) in {year}", _chance(result, row["p_above_f_msy"]), f"F is {number(row['fishing'])}"),
    ]
    yield Verdict(text, findings)


def _columns(result: Result, first: Row) -> dict[str, Any]:
    year, short = result.summary["year"], _short(result)
    columns = {
        "catch": (f"Catch {year}", number),
        "landings": ("Landings", number),
        "discards": ("Discards", number),
        "tac_change": ("TAC change", _change),
        "fishing": (f"F {year}", number),
        "ssb_after": (f"{short} {year + 1}", number),
        "ssb_change": (f"{short} change", _change),
        "p_below_limit": ("Below limit", lambda chance: _chance(result, chance)),
        "p_above_f_msy": ("Above F(MSY)", lambda chance: _chance(result, chance)),
    }
    return {key: column for key, column in columns.items() if key in first}


def _label(row: Row) -> str:
    return row["option"] + " (not met)" * (not row["reached"])


def catch_options(result: Result) -> Iterator[Table]:
    summary, rows = result.summary, result.summary["options"]
    columns = _columns(result, rows[0])
    caption = f"The limit is {summary['limit']}."
    if summary["uncertainty"] != "none":
        caption = f"Figures are medians, and the last two columns are chances. {caption}"
    if "stocks" in rows[0]:
        caption += " Masses are of all stocks, F is the highest, and a chance is that of any stock."
    cells = [[_label(row), *(shown(row[key]) for key, (_, shown) in columns.items())] for row in rows]
    yield Table(
        with_unit(result, "Catch options"), caption, ["Option", *(title for title, _ in columns.values())], cells
    )


def by_stock_and_fleet(result: Result) -> Iterator[Table]:
    rows = result.summary["options"]
    for stock, first in rows[0].get("stocks", {}).items():
        columns = _columns(result, first)
        cells = [
            [_label(row), *(shown(row["stocks"][stock][key]) for key, (_, shown) in columns.items())] for row in rows
        ]
        yield Table(f"Catch options: {stock}", "", ["Option", *(title for title, _ in columns.values())], cells)
    if fleets := [fleet for fleet in rows[0].get("fleets", ()) if any(row["fleets"][fleet] for row in rows)]:
        cells = [[_label(row), *(number(row["fleets"][fleet]) for fleet in fleets)] for row in rows]
        caption = "A catch is shared as recent catches were. An F keeps the fleets' recent F in proportion."
        yield Table(
            with_unit(result, f"Catch by fleet in {result.summary['year']}"), caption, ["Option", *fleets], cells
        )


def status(result: Result) -> Iterator[Table]:
    found, short, year = result.summary["status"], _short(result), int(result.data["past"]["year"][-1])
    columns = {
        "ssb": short,
        "limit": "Limit",
        "ssb_msy": "B(MSY)",
        "ssb_over_ssb_msy": "B / B(MSY)",
        "fishing": "F",
        "f_msy": "F(MSY)",
        "f_over_f_msy": "F / F(MSY)",
    }
    cells = [
        [
            stock if len(found) > 1 else str(year),
            *(number(row[key]) for key in columns),
            *(_chance(result, row[key]) for key in ("p_below_limit", "p_above_f_msy")),
        ]
        for stock, row in found.items()
    ]
    header = ["Stock" if len(found) > 1 else "Year", *columns.values(), "Below limit", "Above F(MSY)"]
    yield Table(with_unit(result, f"Status in {year}"), "", header, cells)


def reference_points(result: Result) -> Iterator[Table]:
    rows, several = result.summary["reference_points"], len(result.summary["status"]) > 1
    has_risk = any(row["risk"] is not None for row in rows)
    cells = [
        [
            f"{row['stock']}: " * several + _POINTS[row["point"]],
            *(number(row[key]) for key in ("fishing", "ssb", "yield")),
            *[per_cent(row["risk"])] * has_risk,
        ]
        for row in rows
    ]
    caption = "Under variable recruitment the yield is a mean, and the risk is the share of years below the limit."
    header = ["", "F", _short(result), "Yield", *["Risk"] * has_risk]
    if cells:
        yield Table(with_unit(result, "Reference points"), caption * has_risk, header, cells)


def strategy_matrix(result: Result) -> Iterator[Part]:
    if "matrix" not in result.data:
        return
    matrix = result.data["matrix"]
    every = -(-matrix.sizes["year"] // _MOST_MATRIX_YEARS)
    matrix = matrix.isel(year=list(range(matrix.sizes["year"]))[::-every][::-1])
    header, tables = [with_unit(result, "Constant catch"), *map(str, matrix["year"].to_numpy())], []
    for name, title in _CHANCES.items():
        for position, stock in enumerate(stock_names(matrix["stock"])):
            chances = zip(matrix["catch"].to_numpy(), matrix[name].to_numpy()[..., position], strict=True)
            cells = [[f"{catch:,.10g}", *(_chance(result, one) for one in by_year)] for catch, by_year in chances]
            tables.append(Table(title + f": {stock}" * bool(stock), "", header, cells))
    yield from tables[: matrix.sizes["stock"]]
    yield Fold("The chances one at a time", tables[matrix.sizes["stock"] :])


def assumptions(result: Result) -> Iterator[Table]:
    summary, given = result.summary, result.summary["assumptions"]
    cells = [[label, given[key]] for key, label in _ASSUMPTIONS.items() if key in given]
    cells += [["Previous TAC", f"{mass(result, summary['previous_tac'])}, {given['previous_tac']}"]]
    for row in summary["intermediate"]:
        outcome = f"a catch of {mass(result, row['catch'])} at an F of {number(row['fishing'])}"
        cells += [[f"Assumed for {row['year']}", f"{row['description']}: {outcome}"]]
    if len(summary["models"]) > 1:
        cells += [["Models", ", ".join(f"{one['name']} {per_cent(one['weight'])}" for one in summary["models"])]]
    yield Table("Assumptions", "", ["", ""], cells, text_columns=2)
