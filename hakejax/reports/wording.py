"""Numbers and names as a reader sees them."""

import math
from collections.abc import Sequence
from typing import Any

from hakejax.results.result import Result

NO_VALUE = "\N{EN DASH}"
# What each quantity means, and the entry of `about` that holds its unit.
_QUANTITIES = {
    "K": ("Unfished {biomass}", "mass_unit"),
    "h": ("Steepness of recruitment", ""),
    "M": ("Natural mortality, per year", ""),
    "r": ("Intrinsic rate of growth, per year", ""),
    "sigma_r": ("Variability of recruitment", ""),
    "ssb": ("{Biomass} in {year}", "mass_unit"),
    "depletion": ("{Biomass} in {year} over its unfished level", ""),
    "fishing": ("Fishing pressure in {year}", ""),
    "fbar": ("Mean fishing pressure over ages {ages} in {year}", ""),
    "fbar_msy": ("Mean fishing pressure over ages {ages} at MSY", ""),
    "unfished_recruits": ("Unfished recruitment", "number_unit"),
    "msy": ("Maximum sustainable yield, MSY", "mass_unit"),
    "ssb_msy": ("{Biomass} at MSY", "mass_unit"),
    "f_msy": ("Fishing pressure at MSY", ""),
    "exploitable_msy": ("Exploitable biomass at MSY", "mass_unit"),
    "depletion_msy": ("{Biomass} at MSY over its unfished level", ""),
    "ssb_over_ssb_msy": ("{Biomass} in {year} over its MSY level", ""),
    "f_over_f_msy": ("Fishing pressure in {year} over its MSY level", ""),
    "f_0_1": ("Fishing pressure F0.1", ""),
    "ssb_0_1": ("{Biomass} at F0.1", "mass_unit"),
    "yield_0_1": ("Yield at F0.1", "mass_unit"),
    "ssb_spr": ("{Biomass} at the target spawning potential", "mass_unit"),
    "yield_spr": ("Yield at the target spawning potential", "mass_unit"),
    "f_spr": ("Fishing pressure at the target spawning potential", ""),
    "replacement_yield": ("Catch that would hold the stock steady", "mass_unit"),
}


def is_number(value: Any) -> bool:
    return value is not None and math.isfinite(value)


def number(value: Any, digits: int = 3) -> str:
    """To so many significant digits, but never with whole units rounded away."""
    if not is_number(value):
        return NO_VALUE
    if value == 0 or not 1e-4 <= abs(value) < 1e12:
        return f"{value + 0.0:.{digits}g}"
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def decimals(value: Any, places: int = 2) -> str:
    return f"{round(value, places) + 0.0:,.{places}f}" if is_number(value) else NO_VALUE


def per_cent(share: Any) -> str:
    """Rounding never makes something that happened look as if it never did, or always did."""
    if not is_number(share):
        return NO_VALUE
    if 0 < share < 0.001 or 0.999 < share < 1:
        return "<0.1%" if share < 0.5 else ">99.9%"
    return f"{100 * share:,.{1 if 0 < abs(share) < 0.095 or 0.99 < share < 1 else 0}f}%"


def mass(result: Result, value: Any) -> str:
    return f"{number(value)} {result.about['mass_unit']}".strip()


def with_unit(result: Result, label: str, unit: str = "mass_unit") -> str:
    return f"{label} ({result.about[unit]})" if result.about.get(unit) else label


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = 5) -> str:
    shown = [*names[:most], f"{len(names) - most} more"] if len(names) > most + 1 else list(names)
    return f"{', '.join(shown[:-1])} and {shown[-1]}" if len(shown) > 1 else "".join(shown)


def has_ages(result: Result) -> bool:
    return "age" in result.data["fit"].coords


def biomass_name(result: Result) -> str:
    """A production model has one biomass, of no stated ages."""
    return "Spawning biomass" if has_ages(result) else "Biomass"


def fishing_name(result: Result) -> str:
    if not has_ages(result):
        return "Catch / biomass"
    return "F (per year)" if result.data["fit"].attrs["catch_equation"] == "baranov" else "Share caught"


def fbar_ages(result: Result) -> str:
    return "-".join(map(str, dict.fromkeys(result.data["fit"].attrs.get("fbar_ages", ()))))


def meaning(result: Result, name: str) -> str:
    """Of a fitted quantity, with its unit; empty if the name is all there is to say."""
    text, unit = _QUANTITIES.get(name.rpartition(".")[2], ("", ""))
    biomass, year = biomass_name(result), result.data["fit"].attrs["last_catch_year"]
    return with_unit(
        result, text.format(Biomass=biomass, biomass=biomass.lower(), year=year, ages=fbar_ages(result)), unit
    )


def stock_names(stocks: Any) -> list[str]:
    """For titles: the only stock needs no name."""
    names = [str(name) for name in stocks.to_numpy()]
    return names if len(names) > 1 else [""]


def of_stock(stock: str, name: str) -> str:
    return f"{stock}.{name}" if stock else name
