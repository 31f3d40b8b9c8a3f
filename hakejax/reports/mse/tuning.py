"""The report of a tuning: what was asked, what was found, and what it would cost to ask for something else."""

from collections.abc import Iterator

import numpy as np

from hakejax.reports.canvas import BLUE, GREY, INK, ORANGE, RED, Panels
from hakejax.reports.mse.performance import numbered_dots, numbered_legend
from hakejax.reports.parts import Finding, Key, Plot, Table, Tone, Verdict
from hakejax.reports.wording import NO_VALUE, counted, decimals, listed, mass, number, with_unit
from hakejax.results.result import Result

_MOST_INPUTS = 10
_MASSES = ("mean_catch", "lowest_tac", "mean_shortfall")
_STATUS: dict[str, tuple[str, Tone, str]] = {
    "met": ("Met", "good", "meets the request"),
    "met_on_bound": ("Met, on a bound", "doubtful", "has a control at the end of its range, and meets the request"),
    "missed_on_fresh": ("Not confirmed", "bad", "met the request while being tuned, but does not"),
    "infeasible": ("Cannot be met", "bad", "comes as close as was found, but does not meet the request"),
}


def _statistic(result: Result, name: str) -> tuple[str, str]:
    """A name such as `final_depletion.p05`, as the statistic and its summary."""
    statistic, _, summary = name.rpartition(".")
    return (name, "") if name in result.about["settings"]["labels"] else (statistic, summary)


def _kind(result: Result, name: str) -> str:
    return _statistic(result, name)[0].rpartition(".")[2]


def _label(result: Result, name: str) -> str:
    statistic, summary = _statistic(result, name)
    label = result.about["settings"]["labels"][statistic]
    return label + (f", {summary[1:].lstrip('0')}% quantile" if summary.startswith("p") else ", mean" * bool(summary))


def _axis(result: Result, name: str) -> tuple[str, float]:
    """A label with its unit, and the factor that puts values in that unit."""
    label, kind = _label(result, name), _kind(result, name)
    return (f"{label} (%)", 100) if kind == "risk" else (with_unit(result, label) if kind in _MASSES else label, 1)


def _shown(result: Result, name: str, value: float) -> str:
    kind = _kind(result, name)
    if kind in ("risk", "aav") and np.isfinite(value):
        return f"{decimals(value * (100 if kind == 'risk' else 1), 2)}%"
    return mass(result, value) if kind in _MASSES and np.isfinite(value) else number(value)


def _request(result: Result, aim: dict) -> str:
    limit = _shown(result, aim["name"], aim["limit"])
    words = {"maximise": "as high as possible", "minimise": "as low as possible", "hit": f"equal to {limit}"}
    return words.get(aim["role"], f"{aim['role'].replace('_', ' ')} {limit}")


def verdict(result: Result) -> Iterator[Verdict]:
    settings, (aim, *limits) = result.about["settings"], result.tables["aims"].to_dict("records")
    status, tone, words = _STATUS[result.summary["status"]]
    label = _label(result, aim["name"])
    within = f", within {counted(len(limits), 'limit')}" if limits else ""
    text = (
        f"The procedure '{settings['procedure']}' was tuned to make {label[0].lower()}{label[1:]} "
        f"{_request(result, aim)}{within}. The setting "
        f"found {words} on {settings['replicates']:,} fresh simulated futures, which played no part in the search."
    )
    frontier = result.tables["frontier"].set_index("name")
    if len(others := frontier[frontier["kind"] == "compared"][aim["name"]]):
        scores = listed([f"{_shown(result, aim['name'], value)} for '{name}'" for name, value in others.items()], 4)
        text += f" It gives {_shown(result, aim['name'], aim['held_out'])}, against {scores}."
    findings = [
        Finding("The request", status, f"by tuning {counted(len(result.summary['controls']), 'control')}", tone)
    ]
    for row in (aim, *limits):
        tone = "plain" if row is aim else "good" if row["slack"] >= 0 else "bad"
        figure = _shown(result, row["name"], row["held_out"])
        findings.append(Finding(_label(result, row["name"]), figure, f"asked: {_request(result, row)}", tone))
    yield Verdict(text, findings)


def aims(result: Result) -> Iterator[Table]:
    columns = {
        "achieved": "While tuning",
        "held_out": "On fresh futures",
        "error": "Simulation error",
        "slack": "Slack",
    }
    yield Table(
        "The aim and the limits",
        "Medians over futures, or chances, unless the name says otherwise. Slack is the room left under a limit on "
        "fresh futures; below zero, the limit is broken. The error is one standard error. A limit that matches "
        "another procedure is shown at what that scored on the fresh futures.",
        ["Statistic", "Asked", *columns.values()],
        [
            [
                _label(result, row["name"]),
                _request(result, row),
                *(_shown(result, row["name"], row[key]) for key in columns),
            ]
            for row in result.tables["aims"].to_dict("records")
        ],
        text_columns=2,
    )


def controls(result: Result) -> Iterator[Table]:
    columns = {"value": "Tuned", "start": "As written", "lower": "Lower bound", "upper": "Upper bound"}
    rows = [
        [
            row["control"],
            *(f"{row[key]:.4g}" for key in columns),
            "yes" if row["control"] in result.summary["on_bound"] else "no",
        ]
        for row in result.tables["controls"].to_dict("records")
    ]
    caption = "tuned.toml, beside this report, is a study file that has these values in full."
    yield Table("The controls", caption, ["Control", *columns.values(), "On a bound?"], rows)


def frontier(result: Result) -> Iterator[Plot]:
    table, (aim, *limits) = result.tables["frontier"], result.tables["aims"].to_dict("records")
    if len(table) == 1:
        return
    costs = {limit["name"]: limit["limit"] for limit in limits}
    costs |= {name: np.nan for name in ("risk", "aav") if name not in (*costs, aim["name"])}
    tuned, compared = table[table["kind"] == "tuned"], table[table["kind"] == "compared"]
    aim_label, aim_scale = _axis(result, aim["name"])
    for name, limit in costs.items():
        (label, scale), line = _axis(result, name), table[(table["varied"] == name) | (table["kind"] == "tuned")]
        panels, line = Panels([""], label, aim_label, height=2.8), line.sort_values("factor")
        x, y, met, axes = scale * line[name], aim_scale * line[aim["name"]], line["met"], panels[0]
        axes.plot(x[met], y[met], "o-", color=INK)
        axes.plot(x[~met], y[~met], "o", color=RED, fillstyle="none")
        axes.plot(scale * tuned[name], aim_scale * tuned[aim["name"]], "o", color=INK, markersize=11)
        numbered_dots(axes, scale * compared[name].to_numpy(), aim_scale * compared[aim["name"]].to_numpy())
        legend = [Key("Tuned", INK, "dot"), *[Key("Tuned again, with this limit moved", INK)] * (len(line) > 1)]
        legend += [Key("Could not meet its limits", RED, "ring")] * (not met.all())
        if np.isfinite(limit):
            axes.axvline(scale * limit, color=GREY, linestyle="--", linewidth=1.1)
            legend.append(Key("The limit", GREY, "dashes"))
        caption = "All on the same fresh futures. Other procedures need not meet the limits."
        yield panels.plot(f"Trade-off with {name}", caption, legend + numbered_legend(list(compared["name"])))


def frontier_table(result: Result) -> Iterator[Table]:
    table, names = result.tables["frontier"], list(result.summary["held_out"])
    met = {("frontier", True): "yes", ("frontier", False): "no"}
    rows = [
        [
            row["name"],
            *(_shown(result, name, row[name]) for name in names),
            met.get((row["kind"], row["met"]), NO_VALUE),
        ]
        for row in table.to_dict("records")
    ]
    if len(rows) > 1:
        header = [
            "Procedure, or limit moved",
            *(_label(result, name) for name in names),
            "Met its limits while tuning?",
        ]
        yield Table("The same points as figures", "", header, rows, folded=len(rows) > 15)


def sensitivities(result: Result) -> Iterator[Plot]:
    if (table := result.tables.get("sensitivities")) is None:
        return
    scenario = next(iter(result.about["settings"]["scenarios"]))
    scored = [_statistic(result, name)[0] for name in result.summary["held_out"]]
    for statistic in dict.fromkeys([*scored, "final_depletion"]):
        rows = table[(table["statistic"] == statistic) & (table["effect"].abs() > 0)]
        if len(rows := rows.sort_values("effect", key=abs, ascending=False).head(_MOST_INPUTS)):
            label, scale = _axis(result, statistic)
            panels = Panels([""], "Change for a step of 1%", "", rows=list(rows["input"]))
            colours = np.where(rows["kind"] == "control", BLUE, ORANGE)
            panels[0].barh(range(len(rows)), scale * rows["effect"], 0.7, color=colours)
            panels[0].axvline(0, color=INK, linewidth=1)
            yield panels.plot(
                label,
                f"What moves it most, in '{scenario}', with all else held still.",
                [
                    Key("A control, by 1% of its range", BLUE, "dot"),
                    Key("A parameter, by 1% of its value", ORANGE, "dot"),
                ],
            )
