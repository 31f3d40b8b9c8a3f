"""Read the starter and forecast files of Stock Synthesis 3.30."""

import contextlib
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hakejax.errors import InputError
from hakejax.importers.tokens import Tokens, as_number, beside, files_in, shown

_VERSION = 3.3  # ends a starter file
_LIST_OF_AVERAGES = -12345
_FIRST_YEAR = -999


@dataclass(frozen=True)
class Starter:
    data: Path
    control: Path
    reads_par: bool
    priors_on_fixed: bool
    soft_bounds: bool
    last_phase: int
    years_peeled: int
    keeps_recruitment_curve: bool  # in the reference points, when biology has changed


@dataclass(frozen=True)
class Forecast:
    """What the forecast file says of the reference points."""

    benchmarks: int
    msy: int
    spawning_potential_ratio: float
    depletion: float
    biology_years: list[int]
    selectivity_years: list[int]
    fishing_years: list[int]
    has_late_deviations: bool
    shares: dict[int, float]  # each fleet's relative F, if the file lists them
    keeps_curve: bool  # recruitment after the main deviations still follows the stock-recruit curve


def read_starter(source: Path) -> Starter:
    starters = [path for path in files_in(source) if path.name.lower() == "starter.ss"] if source.is_dir() else [source]
    if not starters:
        raise InputError(f"{source}: there is no starter.ss. Give the model's folder, or its starter file.")
    file = Tokens(starters[0])
    if as_number(file.last_word) == 999 and not re.match(r"\s*#V3\.3", file.text) and len(file.text) < 20_000:
        raise InputError(f"{file.path}: it ends in 999, as before version 3.30. Convert the model with ss_trans.")
    paths = []
    for kind in ("data", "control"):
        name = file.word(f"the name of the {kind} file")
        if (path := beside(file.path, name)) is None:
            raise file.error(f"the {kind} file '{shown(name)}' is not in this folder. Put it beside the starter file.")
        paths.append(path)
    reads_par, rest = file.number("the source of the starting values") == 1, list[float]()
    while file.left_on_line() and (value := file.number("a setting of the run")) != _VERSION:
        rest.append(value)

    def take(skipped: int = 0, default: float = 0) -> float:
        """Each version has added settings at the end, so any may be absent."""
        del rest[:skipped]
        return rest.pop(0) if rest else default

    if take(1) == 3:  # a list of the report's sections
        while take(default=_FIRST_YEAR) != _FIRST_YEAR:
            pass
    priors_on_fixed, soft_bounds, last_phase = take(3) > 0, take() > 0, int(take(1, default=100))
    years_to_report = max(int(take(5)), 0)
    peeled = -int(take(years_to_report + 1))
    has_ages_for_f = take(4) in (4, 5)
    keeps_curve = take(2 * has_ages_for_f + 4) > 0
    return Starter(paths[0], paths[1], reads_par, priors_on_fixed, soft_bounds, last_phase, max(peeled, 0), keeps_curve)


def _projection(file: Tokens) -> tuple[list[float], dict[int, float], bool]:
    """The years of relative F, any shares that are listed instead, and whether recruitment follows the curve."""
    file.numbers(2, "the length and level of the forecast")
    if file.number("the years of the forecast") == _LIST_OF_AVERAGES:
        averages = file.listed(4, "the years that the forecast averages").tolist()
        fishing = next((row[2:] for row in averages if row[0] == 11), [0.0, 0.0])
    else:
        fishing = file.numbers(6, "the years of the forecast, and its selectivity")[1:3].tolist()
    if file.numbers(3, "the control rule")[2] < 0:
        file.number("the control rule's cutoff")
    if file.number("the control rule's buffer") < 0:
        file.listed(2, "the buffers")
    _, _, recruitment, multiplier, *_, basis, _ = file.numbers(12, "the settings of the forecast")
    rows = file.listed(3, "the fleets' relative F") if basis == 2 else np.zeros((0, 3))
    shares = {int(fleet): float(rows[rows[:, 1] == fleet, 2].sum()) for fleet in rows[:, 1]}
    return fishing, shares, bool(recruitment <= 0 or recruitment == multiplier == 1)


def read_forecast(starter: Starter, first: int, last: int) -> Forecast | None:
    """None if there is no such file."""
    if (path := beside(starter.data, "forecast.ss")) is None:
        return None
    file = Tokens(path)

    def span(pair: list[float]) -> list[int]:
        years = [first if year == _FIRST_YEAR else last + year if year <= 0 else year for year in pair]
        return sorted(int(min(max(year, first), last)) for year in years)

    benchmarks, msy = file.whole("the switch for benchmarks"), file.whole("the kind of MSY")
    if msy == 5:
        file.number("the units of maximum economic yield")
        file.listed(4, "the costs and prices")
    ratio, depletion = file.number("the target spawning potential ratio"), file.number("the target biomass")
    file.numbers(int(benchmarks == 3), "the limit biomass")
    years = file.line("the years of the benchmarks", 6).tolist()
    as_forecast, forecast = file.whole("the basis of relative F") == 2, file.whole("the kind of forecast")
    fishing, shares, keeps_curve = years[4:6], dict[int, float](), True
    if forecast > 0 and as_forecast:
        fishing, shares, keeps_curve = _projection(file)
    elif forecast > 0:
        with contextlib.suppress(InputError):  # the reference points do not need the rest
            keeps_curve = _projection(file)[2]
    spans = span(years[:2]), span(years[2:4]), span(fishing)
    return Forecast(benchmarks, msy, ratio, depletion, *spans, forecast >= 0, shares, keeps_curve)
