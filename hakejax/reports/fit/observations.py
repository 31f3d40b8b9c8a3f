"""Plots of the model against its data, and of what each fleet and survey selects."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from hakejax.reports.canvas import BLUE, GREY, INK, ORANGE, PALE, Panels, colour, shades
from hakejax.reports.parts import Fold, Key, Plot
from hakejax.reports.wording import counted, has_ages, stock_names
from hakejax.results.intervals import Z_90
from hakejax.results.result import Result

_MOST_CURVES = 5
_OBSERVED_AND_MODEL = [Key("Observed", GREY, "band"), Key("Model", BLUE)]


def indices(result: Result) -> Iterator[Plot]:
    fit = result.data["fit"]
    years, panels = fit["year"].to_numpy(), Panels(list(fit["series"].to_numpy()), "Year", "Index, in its own units")
    arrays = (fit[f"index_{name}"].to_numpy() for name in ("observed", "expected", "sd"))
    for axes, observed, expected, sd in zip(panels, *arrays, strict=True):
        if len(seen := np.flatnonzero(np.isfinite(observed))):
            span = slice(max(seen[0] - 1, 0), seen[-1] + 2)
            axes.vlines(years, observed * np.exp(-Z_90 * sd), observed * np.exp(Z_90 * sd), color=PALE, linewidth=1.2)
            axes.plot(years[span], expected[span], color=BLUE)
            axes.plot(years, observed, "o", color=INK, markersize=3)
    yield panels.from_zero().plot(
        "Abundance indices",
        "Catch rates and surveys. In a good fit the line passes through about nine bars in ten."
        + " A survey of several ages is summed over them, by weight." * ("final_year" in fit.attrs),
        [Key("Observed", INK, "dot"), Key("90% interval, with any fitted variance", PALE), Key("Model", BLUE)],
    )


def _compositions(result: Result, by: str) -> list[xr.Dataset]:
    groups = (group for name, group in result.data.items() if name.startswith("composition_"))
    return [group for group in groups if group.attrs["by"] == by and group.sizes["sample"]]


def compositions(result: Result) -> Iterator[Plot | Fold]:
    for by, label in (("age", "Age"), ("length", "Length, at the lower edge of each bin")):
        if sources := _compositions(result, by):
            yield _mean_proportions(sources, by, label)
            yield _bubbles(sources, by)
            if all("one_step_residual" in source for source in sources):
                yield Fold(f"One-step-ahead residuals at {by}", [_bubbles(sources, by, one_step=True)])
            count = counted(sum(source.sizes["sample"] for source in sources), "sample")
            plots = [_by_year(source, by, label) for source in sources]
            yield Fold(f"Proportions at {by}, year by year ({count})", plots, printed=True)


def _by_year(source: xr.Dataset, by: str, label: str) -> Plot:
    panels = Panels(source["sample"].to_numpy().tolist(), "", "", columns=8, height=0.7, wide=True, even=False)
    bins = source["bin"].to_numpy()
    width = 0.84 * np.diff(bins).min()
    for axes, observed, expected in zip(
        panels, source["observed"].to_numpy(), source["expected"].to_numpy(), strict=True
    ):
        axes.bar(bins, observed, width, color=PALE)
        axes.plot(bins, expected, color=BLUE, linewidth=1.3)
        axes.x.whole = by == "age"
    title, caption = f"Proportions at {by} by year: {source.attrs['name']}", f"Across: {label.lower()}. Up: proportion."
    return panels.alike().plot(title, caption, _OBSERVED_AND_MODEL)


def _mean_proportions(sources: list[xr.Dataset], by: str, label: str) -> Plot:
    panels = Panels([source.attrs["name"] for source in sources], label, "Proportion")
    for axes, source in zip(panels, sources, strict=True):
        bins, observed = source["bin"].to_numpy(), source["observed"].to_numpy().mean(axis=0)
        axes.bar(bins, observed, 0.84 * np.diff(bins).min(), color=PALE)
        axes.plot(bins, source["expected"].to_numpy().mean(axis=0), "o-", color=BLUE, markersize=3)
    return panels.from_zero().plot(
        f"Proportions at {by}",
        "Averaged over the years with samples. The first and last bins also hold all fish beyond them.",
        _OBSERVED_AND_MODEL,
    )


def _bubbles(sources: list[xr.Dataset], by: str, one_step: bool = False) -> Plot:
    name, kind = ("one_step_residual", "one-step-ahead") if one_step else ("residual", "standardised")
    panels = Panels([source.attrs["name"] for source in sources], "Year", by.capitalize(), columns=3, height=2.0)
    cells = max(source["residual"].size for source in sources)
    for axes, source in zip(panels, sources, strict=True):
        residual = source[name].to_numpy()
        year, position = np.nonzero(np.isfinite(residual))
        values = residual[year, position]
        axes.scatter(
            source["sample"].to_numpy()[year],
            source["bin"].to_numpy()[position],
            s=min(45, 9000 / cells) * np.abs(values),
            c=np.where(values > 0, BLUE, ORANGE),
            alpha=0.7,
        )
        axes.margins(0.08)
        axes.y.whole = True
    largest = max(float(np.nan_to_num(np.abs(source[name])).max()) for source in sources)
    return panels.plot(
        f"{'One-step-ahead residuals' if one_step else 'Residuals'} at {by}",
        f"Areas are in proportion to the {kind} residuals, of which the largest is {largest:.1f}. "
        "Bands or blocks of one colour show something that the model misses."
        + " Each bin is set against the later ones, so these are independent if the model is right."
        * one_step,
        [Key("More fish than the model expects", BLUE, "dot"), Key("Fewer", ORANGE, "dot")],
    )


def _distinct_years(curves: np.ndarray, fished: np.ndarray) -> np.ndarray:
    """A few fished years whose curves differ: those that lasted longest, or else evenly spaced ones."""
    years = np.flatnonzero(fished)
    _, first, lasted = np.unique(curves[years].round(6), axis=0, return_index=True, return_counts=True)
    chosen = np.sort(first[lasted > 1] if (lasted > 1).sum() > 1 else first)
    return years[chosen[np.unique(np.linspace(0, len(chosen) - 1, _MOST_CURVES).round().astype(int))]]


def fleet_selectivity(result: Result) -> Iterator[Plot]:
    if not has_ages(result):
        return
    fit = result.data["fit"]
    fished, stocks, ages = fit["catch"].to_numpy() > 0, stock_names(fit["stock"]), fit["age"].to_numpy()
    pairs = np.argwhere(fished.any(axis=0))
    titles = [", ".join(filter(None, (str(fit["fleet"].to_numpy()[fleet]), stocks[stock]))) for fleet, stock in pairs]
    panels, all_years = Panels(titles, "Age", "Selectivity"), fit["year"].to_numpy()
    for axes, (fleet, stock) in zip(panels, pairs, strict=True):
        curves = fit["selectivity"].to_numpy()[:, fleet, stock]
        years = _distinct_years(curves.reshape(len(curves), -1), fished[:, fleet, stock])
        for year, shade in zip(years, shades(len(years)), strict=True):
            axes.plot(ages, curves[year, 0], color=shade)
            if curves.shape[1] > 1:
                axes.plot(ages, curves[year, 1], "--", color=shade)
        axes.key = [(str(all_years[year]), shade) for year, shade in zip(years, shades(len(years)), strict=True)]
        axes.key *= len(years) > 1
    caption = "How readily each age is caught, relative to the most. Where it changed, a few years are shown."
    yield panels.from_zero().plot("Selectivity of the fleets", caption, _sexes(fit))


def _sexes(fit: xr.Dataset) -> list[Key]:
    return [Key("Females", GREY), Key("Males", GREY, "dashes")] * (fit.sizes["sex"] > 1)


def index_selectivity(result: Result) -> Iterator[Plot]:
    fit = result.data["fit"]
    if "index_selectivity" not in fit or fit["is_cpue"].all():
        return
    surveys = fit["index_selectivity"].isel(series=fit["is_cpue"].to_numpy() == 0)
    panels, legend = Panels(stock_names(fit["stock"]), "Age", "Selectivity", columns=3), dict[str, Key]()
    for stock, axes in enumerate(panels):
        sharing: dict[bytes, list[int]] = {}
        for number, curve in enumerate(curves := surveys.to_numpy()[:, stock]):
            if np.isfinite(curve).all():
                sharing.setdefault(curve.round(9).tobytes(), []).append(number)
        for members in sharing.values():
            names = ", ".join(surveys["series"].to_numpy()[members])
            key = legend.setdefault(names, Key(names, colour(len(legend))))
            for sex, curve in enumerate(curves[members[0]]):
                axes.plot(fit["age"], curve, "--" if sex else "-", color=key.colour)
    caption = "How readily each age is seen, in the last year. An index may count only some of these ages."
    yield panels.from_zero().plot("Selectivity of the surveys", caption, [*legend.values(), *_sexes(fit)])
