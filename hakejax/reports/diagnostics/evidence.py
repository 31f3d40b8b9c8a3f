"""Plots of what the data say: profiles, residuals and the spread of recruitment."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from hakejax.reports.canvas import BLUE, GREEN, GREY, INK, RED, Panels, band, colour, level, note
from hakejax.reports.parts import Key, Plot
from hakejax.reports.wording import biomass_name, decimals, fishing_name, meaning, stock_names, with_unit
from hakejax.results.intervals import lognormal_interval
from hakejax.results.result import Result

_INTERVAL_95 = 1.92  # half of chi-squared on one degree of freedom
_MOST_SOURCES, _NO_CHANGE, _MOST_CHANGE = 6, 0.01, 25.0
_OUTCOMES = {
    "random": Key("No pattern found", GREEN, "dot"),
    "patterned": Key("Patterned (p below 0.05)", RED, "dot"),
    "untestable": Key("Too few points to tell", GREY, "dot"),
}


def _parts(group: xr.Dataset) -> pd.DataFrame:
    return group["nll"].where(group["converged"]).to_series().unstack()


def _profile(result: Result, group: xr.Dataset, shown: list[str]) -> Plot:
    name, values, sound = group.attrs["parameter"], group["value"].to_numpy(), group["converged"].to_numpy()
    label = f"{name}: {words[0].lower()}{words[1:]}" if (words := meaning(result, name)) else name
    panels, parts = Panels([""], label, "Change in negative log likelihood"), _parts(group)
    total, axes = group["total"].where(group["converged"]).to_series(), panels[0]
    lines = {Key(source, colour(number)): parts[source] for number, source in enumerate(shown)}
    rest = parts.drop(columns=shown).sum(axis=1, min_count=1)
    if rest.max() - rest.min() > _NO_CHANGE:
        lines[Key("All other sources", GREY)] = rest
    for key, line in lines.items():
        axes.plot(values, line - line.min(), color=key.colour, linewidth=1.3)
    legend = [Key("Total", INK), *lines]
    axes.plot(values, total - total.min(), "o-", color=INK, linewidth=2.4, markersize=3)
    axes.plot(values[~sound], 0 * values[~sound], "o", color=RED)
    axes.axvline(group.attrs["centre"], color=GREY, linewidth=1)
    level(axes, _INTERVAL_95)
    axes.set_ylim(0, min(axes.get_ylim()[1], _MOST_CHANGE))
    return panels.plot(
        f"Likelihood profile of {name}",
        "Each source of data prefers the value where its line is lowest. The total lies under the dashes within the "
        "95% interval. The upright line is the model's own value.",
        legend + [Key("Did not converge", RED, "dot")] * (not sound.all()),
    )


def profiles(result: Result) -> Iterator[Plot]:
    """The sources that say most are the same, in the same colours, in every profile."""
    if groups := [group for name, group in result.data.items() if name.startswith("profile_")]:
        change = pd.concat([parts - parts.min() for parts in map(_parts, groups)]).max()
        shown = list(change[change > _NO_CHANGE].nlargest(_MOST_SOURCES).index)
        yield from (_profile(result, group, shown) for group in groups)


def indices_left_out(result: Result) -> Iterator[Plot]:
    if (group := result.data.get("leave_out")) is None:
        return
    fit, years = result.data["fit"], group["year"].to_numpy()
    labels = {"ssb": with_unit(result, biomass_name(result))}
    labels |= {"fbar": "Mean F"} if "fbar" in group else {"fishing": fishing_name(result)}
    panels, legend = Panels(list(labels.values()), "Year", ""), [Key("All data, and 90% interval", INK)]
    for number, (name, sound) in enumerate(zip(group["left_out"].to_numpy(), group["converged"], strict=True)):
        legend.append(Key(f"Without {name}{' (failed)' * (not sound)}", colour(number)))
    for axes, name in zip(panels, labels, strict=True):
        full, low, high = lognormal_interval(*(fit[key].to_numpy()[:, 0] for key in (name, f"{name}_sd")))
        band(axes, years, low, high, INK, 0.1)
        for values, key in zip(group[name].to_numpy()[:, :, 0], legend[1:], strict=True):
            axes.plot(years, np.where(np.isnan(full), np.nan, values), color=key.colour)
        axes.plot(years, full, color=INK)
    caption = "A line that leaves the shaded band shows an index on which the assessment leans."
    yield panels.from_zero().plot("Each index left out in turn", caption, legend)


def runs_tests(result: Result) -> Iterator[Plot]:
    tests, table = result.summary["runs_tests"], result.tables["residuals"]
    panels = Panels(list(tests), "Year", "Residual (standard deviations)", height=1.2 if len(tests) > 4 else None)
    for axes, (name, test) in zip(panels, tests.items(), strict=True):
        rows, shade = table[table["source"] == name], _OUTCOMES[test["outcome"]].colour
        axes.vlines(rows["year"], 0, rows["residual"], color=shade, linewidth=1)
        axes.plot(rows["year"], rows["residual"], "o", color=shade, markersize=3.5)
        level(axes, 0)
        note(axes, f"p = {decimals(test['p'], 3)}")
    points = (
        "Each point is the year's one-step-ahead residuals, summed over age and scaled to a standard deviation of 1."
        if "one_step" in result.data
        else "For ages and lengths, each point is the sample's mean less the model's, in standard deviations of the "
        "fish themselves."
    )
    yield panels.plot(
        "Runs tests",
        f"Residuals that stay on one side for years show a trend that the model misses. {points}",
        list(_OUTCOMES.values()),
    )


def recruitment_spread(result: Result) -> Iterator[Plot]:
    if (table := result.tables.get("sigma_r")) is None:
        return
    columns = {"output": "Spread of the fitted deviations", "msy": with_unit(result, "MSY"), "depletion": "Depletion"}
    panels, legend = Panels(list(columns.values()), "sigma_R assumed", ""), [Key("The model's own", INK, "ring")]
    several = len(stock_names(result.data["fit"]["stock"])) > 1
    for number, (stock, rows) in enumerate(table.groupby("stock", sort=False)):
        shade = colour(number) if several else BLUE
        legend += [Key(str(stock), shade)] * several
        for axes, column in zip(panels, columns, strict=True):
            values = rows[column].where(rows["converged"])
            axes.plot(rows["input"], values, "o-", color=shade, markersize=3)
            own = rows["input"][rows["in_model"]], values[rows["in_model"]]
            axes.plot(*own, "o", color=INK, markersize=9, fillstyle="none")
    reach = min(table["input"].max(), 1.2 * np.nan_to_num(table["output"][table["converged"]].max()))
    panels[0].plot([0, reach], [0, reach], "--", color=GREY, linewidth=1.1)
    yield panels.from_zero().plot(
        "How much hangs on the assumed variability of recruitment",
        "The model is refitted at each sigma_R. Below the dashes, the fitted deviations vary less than was assumed. "
        "A steep line for MSY or depletion means that advice depends on the assumption.",
        [*legend, Key("Output equals input", GREY, "dashes")],
    )
