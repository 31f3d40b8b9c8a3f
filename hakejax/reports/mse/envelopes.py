"""The simulated futures of each procedure: envelopes, and worms for a few single futures."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hakejax.reports.canvas import BLUE, GREEN, INK, ORANGE, RED, Axes, Panels, band, level
from hakejax.reports.mse.leaders import leaders
from hakejax.reports.mse.scores import POOL, Scores
from hakejax.reports.parts import Key, Plot
from hakejax.reports.wording import with_unit
from hakejax.results.result import Result

_WORMS, _PAST_YEARS = 3, 12
_LEVELS = [0.05, 0.25, 0.5, 0.75, 0.95]
_LEGEND = [Key("Median", BLUE), Key("50% and 90% of futures", BLUE, "band"), Key("Single futures", ORANGE)]


def _envelope(axes: Axes, years: np.ndarray, bands: np.ndarray) -> None:
    band(axes, years, bands[0], bands[4], alpha=0.16)
    band(axes, years, bands[1], bands[3], alpha=0.22)
    axes.plot(years, bands[2], color=BLUE)


def _worms(result: Result, scores: Scores, name: str, stock: dict[str, Any]) -> np.ndarray:
    """By procedure, worm and year. Those of a pooled set come from its scenarios in turn."""
    kept = result.data["trajectories"][name].isel(stock | {"replicate": slice(_WORMS)})
    scenarios = list(result.about["settings"]["reference_set"]) if scores.focus == POOL else [scores.focus]
    values = kept.sel(scenario=scenarios, procedure=scores.procedures).to_numpy()
    chosen = np.arange(kept.sizes["replicate"])
    return values[chosen % len(scenarios), :, chosen].swapaxes(0, 1)


def _panels(scores: Scores, label: str) -> Panels:
    return Panels(scores.procedures, "Year", label, wide=True, height=1.3 if len(scores.procedures) > 4 else 1.8)


def tac(result: Result) -> Iterator[Plot]:
    yield tac_of(result, leaders(result))


def biomass(result: Result) -> Iterator[Plot]:
    yield from biomass_of(result, leaders(result))


def tac_of(result: Result, scores: Scores, whose: str = "") -> Plot:
    bands = result.data["bands"]
    future = bands["year"].to_numpy() >= bands.attrs["first_projected_year"]
    years, past = bands["year"].to_numpy()[future], result.data["history"]["catch"].sum("stock")[-_PAST_YEARS:]
    panels = _panels(scores, with_unit(result, "TAC"))
    caught, worms = scores.bands("catch", [0.5])[:, 0, future, 0], _worms(result, scores, "tac", {})[..., future]
    legend = [Key("Past catch", INK), *_LEGEND]
    for number, (axes, own) in enumerate(zip(panels, scores.bands("tac", _LEVELS)[..., future], strict=True)):
        axes.plot(past["year"], past, color=INK)
        _envelope(axes, years, own)
        axes.plot(years, worms[number].T, color=ORANGE, linewidth=0.8)
        if len(scores.stocks) == 1 and (caught[number] < 0.99 * own[2]).any():  # medians of stocks do not add up
            axes.plot(years, caught[number], "--", color=RED)
            legend[4:] = [Key("Median catch, where less", RED, "dashes")]
    caption = f"In {scores.focus_words}. No real future would be as smooth as the median: the thin lines are examples."
    return panels.alike().from_zero().plot(f"Total allowable catch{whose}", caption, legend)


def biomass_of(result: Result, scores: Scores, whose: str = "") -> Iterator[Plot]:
    bands, history = result.data["bands"], result.data["history"].sel(scenario=scores.focus, quantile=_LEVELS)
    first, simulated = bands.attrs["first_projected_year"], bands["year"].to_numpy()
    for number, stock in enumerate(scores.stocks):
        past = history["depletion"].isel(stock=number).sel(year=slice(first - _PAST_YEARS, simulated[0] - 1))
        panels = _panels(scores, "Share of unfished size")
        worms = _worms(result, scores, "depletion", {"stock": number})
        for axes, own, own_worms in zip(panels, scores.bands("depletion", _LEVELS)[..., number], worms, strict=True):
            _envelope(axes, np.append(past["year"], simulated), np.concatenate([past, own], axis=1))
            axes.plot(simulated, own_worms.T, color=ORANGE, linewidth=0.8)
            axes.axvline(first - 0.5, color=INK, linewidth=0.7)
            level(axes, float(history["depletion_msy"][2, number]), GREEN)
            level(axes, bands.attrs["risk_depletion"], RED)
        yield (
            panels.alike()
            .from_zero()
            .plot(
                f"Spawning biomass{f' of {stock}' if stock else ''}{whose}",
                f"In {scores.focus_words}. The procedure takes over at the upright line.",
                [*_LEGEND, Key("At MSY (median)", GREEN, "dashes"), Key("Risk threshold", RED, "dashes")],
            )
        )
