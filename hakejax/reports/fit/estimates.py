"""A fit's figures: the state of each stock in plain words, and the tables of estimates."""

from collections.abc import Iterator

import numpy as np

from hakejax.reports.parts import Finding, Table, Tone, Verdict
from hakejax.reports.wording import (
    NO_VALUE,
    biomass_name,
    decimals,
    mass,
    meaning,
    number,
    of_stock,
    per_cent,
    stock_names,
)
from hakejax.results.intervals import Z_90, Interval, lognormal_interval
from hakejax.results.result import Result


def hessian_interval(result: Result, name: str) -> Interval:
    """Lognormal for the biomasses, yields and ratios that have a meaning; normal for other parameters."""
    fit = result.data["fit"].variables
    position = fit["quantity"].values.tolist().index(name)
    value, sd = float(fit["estimate"].values[position]), float(fit["estimate_sd"].values[position])
    if value > 0 and meaning(result, name) and not name.endswith("replacement_yield"):
        return lognormal_interval(value, sd)
    return Interval(value, value - Z_90 * sd, value + Z_90 * sd)


def draws_interval(result: Result, name: str) -> Interval:
    draws = result.data["draws"].variables
    values = draws["estimate"].values[:, draws["quantity"].values.tolist().index(name)]
    return Interval(*np.quantile(values, [0.5, 0.05, 0.95]))


def draws_name(result: Result) -> str:
    return "Posterior" if result.kind == "sample" else "Bootstrap"


def headline_interval(result: Result, name: str) -> Interval:
    return draws_interval(result, name) if "draws" in result.data else hessian_interval(result, name)


def headline_basis(result: Result) -> str:
    return f"{draws_name(result).lower()} median" if "draws" in result.data else "best fit"


def _against_one(ratio: Interval, wanted: str) -> tuple[str, Tone]:
    """Which side of its MSY level something is on, and how sure that is."""
    if not np.isfinite(ratio.middle):
        return "could not be compared with", "plain"
    side = "above" if ratio.middle > 1 else "below"
    if ratio.low > 1 or ratio.high < 1:
        return f"was clearly {side}", "good" if side == wanted else "bad"
    return f"seems to have been {side}", "doubtful"


def stock_status(result: Result) -> Iterator[Verdict]:
    fit, biomass = result.data["fit"], biomass_name(result)
    year, basis = fit.attrs["last_catch_year"], f" ({headline_basis(result)})" * ("draws" in result.data)
    for position, stock in enumerate(stock_names(fit["stock"])):
        ssb, depletion, msy, size, fishing = (
            headline_interval(result, of_stock(stock, name))
            for name in ("ssb", "depletion", "msy", "ssb_over_ssb_msy", "f_over_f_msy")
        )
        (size_words, size_tone), (fishing_words, fishing_tone) = (
            _against_one(size, "above"),
            _against_one(fishing, "below"),
        )
        catch = float(fit["catch"].sel(year=year).isel(stock=position).sum())
        doubt = ("", " The data leave one of these comparisons in doubt.", " The data leave both comparisons in doubt.")
        yield Verdict(
            f"At the start of {year} {stock or 'the stock'} stood at {per_cent(depletion.middle)} of its unfished "
            f"size. It {size_words} the size that gives the maximum sustainable yield (MSY). That year's catch was "
            f"{mass(result, catch)}, and fishing pressure {fishing_words} its MSY level."
            + doubt[[size_tone, fishing_tone].count("doubtful")],
            [
                Finding(f"{biomass}, {year}", mass(result, ssb.middle), ssb.in_words(number)),
                Finding("Share of unfished size", per_cent(depletion.middle), depletion.in_words(per_cent)),
                Finding("Size against MSY level", per_cent(size.middle), size.in_words(per_cent), size_tone),
                Finding(
                    "Fishing against MSY level", per_cent(fishing.middle), fishing.in_words(per_cent), fishing_tone
                ),
                Finding(f"MSY, a year{basis}", mass(result, msy.middle), msy.in_words(number)),
            ],
        )


def _span(interval: Interval) -> str:
    known = np.isfinite(interval.low + interval.high) and interval.low != interval.high
    return f"{number(interval.low)} to {number(interval.high)}" if known else NO_VALUE


def estimates(result: Result) -> Iterator[Table]:
    fit, drawn = result.data["fit"], "draws" in result.data
    header = ["Name", "Meaning", "Best fit", "CV", "90% interval (Hessian)"]
    header += [f"{draws_name(result)} median", f"90% interval ({draws_name(result).lower()})"] * drawn
    leading, others = list[list[str]](), list[list[str]]()
    for name, value, sd in zip(*(fit[key].to_numpy() for key in ("quantity", "estimate", "estimate_sd")), strict=True):
        row = [name, meaning(result, name), number(value), decimals(sd / abs(value), 3) if sd else NO_VALUE]
        row.append(_span(hessian_interval(result, name)))
        if drawn:
            interval = draws_interval(result, name)
            row += [number(interval.middle), _span(interval)]
        (leading if row[1] else others).append(row)
    caption = "A dash marks a value that is fixed, lies on a bound, or is not determined by the data."
    scale = "Hessian intervals are symmetric on the log scale, but for the replacement yield, and ignore bounds."
    yield Table("Stock, status and reference points", f"{caption} {scale}", header, leading, text_columns=2)
    if others:
        rows = [[row[0], *row[2:]] for row in others]
        yield Table("Other parameters", caption, [header[0], *header[2:]], rows, folded=len(rows) > 12)


def sample_weights(result: Result) -> Iterator[Table]:
    weighted = [group.attrs for group in result.data.values() if "size_factor" in group.attrs]
    keys = ("size_factor", "francis", "mcallister_ianelli")
    if weighted:
        yield Table(
            "Weights of the compositions",
            "The factor on the sample sizes given, and what each method would multiply it by. Below 1, the samples "
            "count for more than their fit justifies.",
            ["Composition", "Factor in use", "Francis", "McAllister-Ianelli"],
            [[str(samples["name"]), *(number(samples[key]) for key in keys)] for samples in weighted],
        )


def likelihood(result: Result) -> Iterator[Table]:
    parts = result.data["fit"]["nll"].to_series()
    terms = "Constant terms are left out. 'collapse' is zero if the stock can supply every catch."
    if "states" in result.data["fit"]:
        terms = "The parts are at the states' mode, and 'priors_and_laplace' makes their sum the marginal likelihood."
    yield Table(
        "Negative log likelihood, by source",
        f"Lower is a closer fit. {terms}",
        ["Source", "Value"],
        [*([str(name), decimals(value)] for name, value in parts.items()), ["Total", decimals(parts.to_numpy().sum())]],
        folded=len(parts) > 20,
    )
