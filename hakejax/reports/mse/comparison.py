"""The procedures compared in words and tables."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from hakejax.reports.mse.leaders import beaten_by, leaders, leaders_and_others
from hakejax.reports.mse.scores import POOL, Scores
from hakejax.reports.parts import Finding, Fold, Table, Verdict
from hakejax.reports.wording import counted, decimals, listed, mass, of_stock, per_cent, with_unit
from hakejax.results.result import Result


def _best(values: np.ndarray, among: np.ndarray, best: Callable[..., Any]) -> np.ndarray:
    among = among & np.isfinite(values)
    return np.flatnonzero(among & np.isclose(values, best(values[among]), rtol=1e-9)) if among.any() else np.zeros(0)


def _setting(result: Result, scores: Scores) -> str:
    bands, scenarios = result.data["bands"], len(result.data["statistics"]["scenario"])
    return (
        f"{counted(len(scores.procedures), 'procedure')} for setting the total allowable catch (TAC) faced "
        f"{counted(result.summary['replicates'], 'simulated future')}, {bands.attrs['first_projected_year']} to "
        f"{int(bands['year'][-1])}, "
        + (
            f"in each of {scenarios} scenarios. In {scores.focus_words},"
            if scenarios > 1
            else f"in {scores.focus_words}."
        )
    )


def verdict(result: Result) -> Iterator[Verdict]:
    scores, floor = Scores(result), per_cent(result.data["bands"].attrs["risk_depletion"])
    catch, aav, names = scores.of("mean_catch").middle, scores.of("aav").middle, np.array(scores.procedures)
    risk, size = scores.by_stock("risk").max(axis=0), scores.by_stock("final_depletion").min(axis=0)
    fishes, several = catch > 0 if (catch > 0).any() else np.isfinite(catch), len(scores.stocks) > 1
    if not fishes.any():
        yield Verdict("No procedure gave results that could be compared.")
        return
    most, safest = _best(catch, fishes, np.max)[0], _best(risk, fishes, np.min)
    safe = safest[catch[safest].argmax()]
    stock = "the weaker stock" if several else "the stock"
    text = (
        f"{_setting(result, scores)} '{names[most]}' gives {'the most catch, ' * (len(names) > 1)}typically "
        f"{mass(result, catch[most])} a year, with a {per_cent(risk[most])} risk that {stock} is ever below {floor} "
        "of its unfished size."
    )
    if safe != most:
        text += f" '{names[safe]}' cuts that risk to {per_cent(risk[safe])}, and gives {mass(result, catch[safe])}."
    elif fishes.sum() > 1:
        text += " No other procedure that allows fishing has a lower risk."
    findings = []
    for label, alone, values, best, show, meaning in (
        ("Most catch", "Catch", catch, np.max, lambda value: mass(result, value), "a year"),
        ("Steadiest catch", "Change in catch", aav / 100, np.min, per_cent, "change a year"),
        ("Lowest risk", "Risk", risk, np.min, per_cent, f"chance of being below {floor}"),
        (
            "Largest stock at the end",
            "Stock at the end",
            size,
            np.max,
            per_cent,
            "of unfished" + f", for {stock}" * several,
        ),
    ):
        if len(winners := _best(values, fishes, best)):
            who = "all alike" if len(winners) == fishes.sum() else listed(list(names[winners]), 1)
            heading = f"{label}: {who}" if fishes.sum() > 1 else alone
            findings.append(Finding(heading, show(values[winners[0]]), meaning))
    yield Verdict(text, [*findings, *_mishaps(result)])


def _mishaps(result: Result) -> list[Finding]:
    runs = result.tables["runs"]
    failed, total = int(runs["failed"].sum()), int(runs["replicates"].sum())
    worst = runs.nlargest(1, "with_shortfall").iloc[0]
    short = worst["with_shortfall"] / worst["replicates"]
    where = f"of futures at worst, for {worst['procedure']} in {worst['scenario']}"
    return [
        Finding("Failed simulations", f"{failed:,}", f"of {total:,}", "bad" if failed else "good"),
        Finding(
            "TAC could not be caught",
            per_cent(short) if short else "Never",
            where if short else "in any future",
            "doubtful" if short else "good",
        ),
    ]


def choice(result: Result) -> Iterator[Verdict]:
    """Why the report leads with the procedures that it does."""
    (leading, others), scores = leaders_and_others(result), Scores(result)
    if not others.procedures:
        return
    beaten, in_force = beaten_by(scores), result.about["settings"].get("in_force")
    text = (
        "A procedure is dominated if another is at least as good on catch, risk and steadiness, and better on one of "
        f"them. That is true of {len(beaten) or 'none'} of the {len(scores.procedures)}, in {scores.focus_words}. "
        "Between equal risks, the larger stock at the end is the better. "
    )
    shown = len(set(leading.procedures) - set(beaten))
    if shown < len(scores.procedures) - len(beaten):
        text += f"Of the rest, {shown} that allow fishing are shown: the best on each count, and a spread of catches."
    else:
        text += "The rest are shown."
    yield Verdict(text + f" '{in_force}' is in force, and is always shown." * (in_force in leading.procedures))


def headline_table(result: Result) -> Iterator[Table]:
    yield results_table(result, leaders(result))


def results_table(result: Result, scores: Scores) -> Table:
    end, beaten = int(result.data["bands"]["year"][-1]), beaten_by(Scores(result))
    columns = {
        "Procedure": scores.procedures,
        "Dominated by": [beaten.get(name, "") for name in scores.procedures],
        with_unit(result, "Catch a year"): scores.cells("mean_catch"),
        "Change in catch a year (%)": [
            f"{decimals(middle, 1)} ({decimals(low, 1)} to {decimals(high, 1)})"
            for middle, low, high in zip(*scores.of("aav"), strict=True)
        ],
    }
    for stock in scores.stocks:
        columns[f"{stock or 'Stock'} in {end}, of unfished"] = scores.cells(
            of_stock(stock, "final_depletion"), None, True
        )
        columns[f"Risk to {stock}" if stock else "Risk"] = scores.cells(of_stock(stock, "risk"))
    if len(scores.scenarios) > 1:
        columns["Worst risk, any scenario"] = [per_cent(risk) for risk in scores.worst_risk()]
    if not (is_beaten := any(columns["Dominated by"])):
        del columns["Dominated by"]
    risks = [scores.of(of_stock(stock, "risk")) for stock in scores.stocks]
    margin = np.nan_to_num([[risk.high - risk.middle, risk.middle - risk.low] for risk in risks]).max()
    return Table(
        f"Results in {scores.focus_words}",
        "The median, and in brackets the range that holds 90% of futures. Risk is the chance that spawning biomass is "
        f"ever below {per_cent(result.data['bands'].attrs['risk_depletion'])} of its unfished level. "
        + f"With this many futures it may be out by {100 * margin:.1f} points. " * bool(margin)
        + "The leaders named above are among the procedures that allow fishing.",
        list(columns),
        list(zip(*columns.values(), strict=True)),
        text_columns=1 + is_beaten,
    )


def failures(result: Result) -> Iterator[Table]:
    runs = result.tables["runs"]
    columns = {
        "failed": "Failed",
        "not_finite": "Of which left out",
        "fallback_years": "Years on the fallback",
        "with_shortfall": "With a shortfall",
    }
    if len(runs := runs[runs[list(columns)].any(axis=1)]):
        yield Table(
            "Failures and shortfalls",
            f"Counts, out of {counted(result.summary['replicates'], 'future')}. A future fails if its procedure ever "
            "takes its fallback, and is left out of the statistics only if its numbers break down. In a shortfall, "
            "the stock cannot supply the TAC.",
            ["Scenario", "Procedure", *columns.values()],
            [
                [run["scenario"], run["procedure"], *(f"{run[name]:,}" for name in columns)]
                for _, run in runs.iterrows()
            ],
            text_columns=2,
            folded=len(runs) > 12,
        )


def descriptions(result: Result) -> Iterator[Table]:
    settings = result.about["settings"]
    described = list(settings["procedures"].items())
    yield Table("Procedures", "", ["Name", "What it does"], described, text_columns=2, folded=len(described) > 10)
    weights = settings["reference_set"] if POOL in Scores(result).scenarios else {}
    rows = [
        [name, text, per_cent(weights.get(name, 0) / sum(weights.values()))] if weights else [name, text]
        for name, text in settings["scenarios"].items()
    ]
    header = ["Name", "What it supposes"] + ["Weight in the reference set"] * bool(weights)
    yield Table("Scenarios", "", header, rows, text_columns=2)


def all_statistics(result: Result) -> Iterator[Table | Fold]:
    scores = Scores(result)
    tables = [
        Table(
            f"Every statistic: {scenario}",
            "Medians, with the range that holds 90% of futures; or chances.",
            ["Statistic", *scores.procedures],
            [[scores.title(name), *scores.cells(name, scenario)] for name in scores.about.index],
            folded=True,
        )
        for scenario in scores.scenarios
    ]
    yield from tables if len(tables) < 4 else [Fold("Every statistic of every procedure, by scenario", tables)]
