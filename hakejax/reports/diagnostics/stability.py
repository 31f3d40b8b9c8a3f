"""Plots of how the fit holds up: with fewer years, from other starts, and on simulated data."""

from collections.abc import Iterator

import numpy as np

from hakejax.reports.canvas import BLUE, GREEN, INK, ORANGE, RED, Panels, band, intervals, level, note, shades
from hakejax.reports.diagnostics.verdict import RHO_LIMITS
from hakejax.reports.fit.estimates import lognormal_interval
from hakejax.reports.parts import Key, Plot
from hakejax.reports.wording import biomass_name, counted, decimals, stock_names, with_unit
from hakejax.results.result import Result

_YEARS_BEFORE_PEELS = 15


def retrospective(result: Result) -> Iterator[Plot]:
    if (peels := result.data.get("retrospective")) is None:
        return
    attributes = result.data["fit"].attrs
    last_year = attributes.get("final_year", attributes["last_catch_year"])
    recent = {"year": slice(int(peels["peel"].min()) - _YEARS_BEFORE_PEELS, last_year)}
    fit, peels = result.data["fit"].sel(recent), peels.sel(recent)
    stocks, years, ends = stock_names(fit["stock"]), fit["year"].to_numpy(), peels["peel"].to_numpy()
    colours = [shade if sound else RED for shade, sound in zip(shades(len(ends)), peels["converged"], strict=True)]
    legend = [Key("All data", INK)]
    legend += [Key(f"{end}{' (failed)' * (shade == RED)}", shade) for end, shade in zip(ends, colours, strict=True)]
    for name, label, caption in (
        (
            "ssb",
            with_unit(result, biomass_name(result)),
            "Each line is the assessment as it would have been in that year. Ends that keep to one side of the "
            "black line (shaded: its 90% interval) show a bias; "
            f"a rho outside {RHO_LIMITS[0]:.2f} to {RHO_LIMITS[1]:.2f} is cause for concern.",
        ),
        (
            "fbar" if "fbar" in peels else "fishing",
            "Fishing pressure",
            "The same fits. Fishing pressure usually errs the other way from biomass.",
        ),
    ):
        rhos = zip(stocks, peels[f"{name}_rho"].to_numpy(), strict=True)
        panels = Panels(
            [f"{stock}: Mohn's rho {decimals(rho)}".lstrip(": ") for stock, rho in rhos], "Year", label, columns=3
        )
        for number, axes in enumerate(panels):
            full, low, high = lognormal_interval(*(fit[key].to_numpy()[:, number] for key in (name, f"{name}_sd")))
            band(axes, years, low, high, INK, 0.1)
            for values, end, shade in zip(peels[name].to_numpy()[:, :, number], ends, colours, strict=True):
                axes.plot(years, values, color=shade)
                axes.plot(end, values[int(end - years[0])], "o", color=shade)
            axes.plot(years, full, color=INK)
        yield panels.from_zero().plot(f"Retrospective: {label[0].lower()}{label[1:]}", caption, legend)


def hindcast(result: Result) -> Iterator[Plot]:
    if (table := result.tables.get("hindcast")) is None:
        return
    skill, first = result.summary["hindcast"], table["year"].min() - 6
    panels = Panels(list(skill), "Year", "Index, in its own units")
    for axes, name in zip(panels, skill, strict=True):
        observed = result.data["fit"]["index_observed"].sel(series=name, year=slice(first, None)).dropna("year")
        rows = table[table["series"] == name]
        axes.plot(observed["year"], observed, "o-", color=INK, linewidth=0.8)
        axes.vlines(rows["year"], rows["observed"], rows["predicted"], color=ORANGE, linewidth=1)
        axes.plot(rows["year"], rows["predicted"], "o", color=ORANGE, markersize=5)
        axes.set_ylim(bottom=0)
        note(axes, f"MASE {decimals(skill[name]['mase'])}, n = {len(rows)}")
    yield panels.from_zero().plot(
        "Hindcast skill (MASE)",
        "Each peel predicts the next year's index without seeing it. Below 1, the predictions beat 'the same as "
        "last time'. A score from few predictions (n) is weak evidence.",
        [Key("Observed", INK, "dot"), Key("Predicted a year earlier", ORANGE, "dot")],
    )


def jitter(result: Result) -> Iterator[Plot]:
    if (table := result.tables.get("jitter")) is None:
        return
    panels, above = (
        Panels([""], "Start", "Worse than the fit by (log likelihood)"),
        table["nll"] - result.summary["nll"],
    )
    kinds = {
        Key("At the best fit", GREEN, "dot"): table["at_best"],
        Key("At a worse minimum", ORANGE, "dot"): table["converged"] & ~table["at_best"],
        Key("Did not converge", RED, "dot"): ~table["converged"],
    }
    top = max(1.0, 1.3 * np.nan_to_num(above[table["converged"]].abs().max()))
    for key, chosen in kinds.items():
        panels[0].plot(table["run"][chosen], above[chosen].fillna(top).clip(upper=top), "o", color=key.colour)
    level(panels[0], 0)
    panels[0].set_ylim(top=1.08 * top, bottom=min(panels[0].get_ylim()[0], -0.08 * top))
    legend = [key._replace(label=f"{key.label}: {chosen.sum()}") for key, chosen in kinds.items()]
    caption = "Each fit began with every parameter moved at random. Failures that are off the scale lie along the top."
    yield panels.plot("Jittered starts", caption, legend)


def self_test(result: Result) -> Iterator[Plot]:
    if (group := result.data.get("self_test")) is None or not group["converged"].any():
        return
    errors, table = 100 * group["ssb_error"].to_numpy()[group["converged"].to_numpy()], result.tables["self_test"]
    panels = Panels(stock_names(group["stock"]), "Year", "Error (% of the truth)", columns=3)
    for number, axes in enumerate(panels):
        low, median, high = np.quantile(errors[:, :, number], [0.05, 0.5, 0.95], axis=0)
        band(axes, group["year"], low, high)
        axes.plot(group["year"], median, color=BLUE)
        level(axes, 0)
    yield panels.plot(
        f"Self-test: {biomass_name(result).lower()}",
        f"From {counted(len(errors), 'fit')} to synthetic data, drawn from the fitted model. "
        "A median away from zero is a bias in the method, even when the model is right.",
        [Key("Median", BLUE), Key("90% of fits", BLUE, "band")],
    )
    panels = Panels([""], "Error (% of the truth)", "", rows=list(table["name"]))
    intervals(panels[0], table.index, *(100 * table[key] for key in ("median_error", "p05", "p95")))
    panels[0].axvline(0, color=INK, linewidth=1)
    yield panels.plot("Self-test: key quantities", "The same fits.", [Key("Median, and 90% of fits", BLUE, "dot")])
