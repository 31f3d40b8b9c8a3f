"""What a user should know about an age-structured fit, in plain words."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.tables.records import Floats
from hakejax.kernels.harvest import LARGEST_F, SOUND_EXPLOITATION
from hakejax.models.age.initial import LEAST_DEPLETION

_UNUSUAL_MSY, _UNUSUAL_RECRUITMENT = 0.1, 0.12  # relative differences that earn a caution
_FEWEST_DEVIATIONS = 8  # for their mean to say anything
_MANY_DRAWS = 0.05  # the share at which they reach into a 90% interval
_FISHING_LIMITS = {"f_msy": "MSY", "f_0_1": "F0.1", "f_spr": "F at the target spawning potential"}


def _most_fishing(inputs: ModelInputs) -> tuple[float, str]:
    """Where the search for a reference point ends, and that in words."""
    baranov = inputs.spec.catch_equation == "baranov"
    return (LARGEST_F, f"F = {LARGEST_F:g}") if baranov else (1.0, "an exploited fraction of 1")


def is_unasked(inputs: ModelInputs, name: str) -> bool:
    """Every fit works these out, but its headline rests on none of them."""
    kind, stocks = name.rpartition(".")[2], map(inputs.frame.stock_prefix, inputs.frame.stocks)
    if kind == "f_msy":
        return name not in [prefix + kind for prefix in stocks]  # that of one fleet fishing alone
    if kind == "f_spr":
        return "spawning_potential_ratio" not in inputs.spec.model_fields_set
    return kind == "f_0_1"


def f_msy_at_limit_in_draws(inputs: ModelInputs, named: dict[str, Floats]) -> list[str]:
    (most, limit), cautions = _most_fishing(inputs), []
    for prefix in map(inputs.frame.stock_prefix, inputs.frame.stocks):
        if (share := np.mean(named[f"{prefix}f_msy"] > 0.9999 * most)) >= _MANY_DRAWS:
            cautions.append(
                f"In {share:.0%} of the draws {prefix}f_msy is on a bound: yield still rises at {limit}. MSY and the "
                "ratios to its biomass and fishing then rest on that bound, and not on the data. Judge the stock by "
                "its depletion, or give M and h firmer priors."
            )
    return cautions


def fishing_at_limit(inputs: ModelInputs, values: dict[str, float]) -> dict[str, str]:
    """Reference points that lie at the end of the range of F, each with its caution."""
    baranov, cautions = inputs.spec.catch_equation == "baranov", {}
    most, limit = _most_fishing(inputs)
    for name, value in values.items():
        point = _FISHING_LIMITS.get(name.rpartition(".")[2])
        if point and value > 0.9999 * most:
            reason = "Yield still rises" if point == "MSY" else "Its condition is still not met"
            cautions[name] = f"{name} is on a bound. {reason} at {limit}, so {point} is taken there."
        elif point == "MSY" and not baranov and value > SOUND_EXPLOITATION:
            cautions[name] = f"{name} is {value:.2f}, more than any fleet could take from an age in one year."
    return cautions


def _by_stock(inputs: ModelInputs, derived: dict[str, Any]) -> Iterator[tuple[str, str, dict[str, float]]]:
    """Each stock's name, the prefix of its quantities, and the values of those."""
    for number, stock in enumerate(inputs.frame.stocks):
        own = {name: float(values[number]) for name, values in derived.items() if np.ndim(values) == 1}
        yield stock, inputs.frame.stock_prefix(stock), own


def impossible_start(inputs: ModelInputs, derived: dict[str, Any]) -> list[str]:
    return [
        f"No stock is in equilibrium with {prefix}initial_F: with this recruitment curve, that fishing would drive it "
        f"out. Lower `initial_F`, raise the steepness `h`, or give an `initial_depletion` under "
        f"[{inputs.frame.stock_key(stock)}]."
        for stock, prefix, own in _by_stock(inputs, derived)
        if own["check_initial_depletion"] < LEAST_DEPLETION
    ]


def doubtful_reference_points(inputs: ModelInputs, derived: dict[str, Any]) -> list[str]:
    assert inputs.structure is not None
    cautions, year = [], inputs.frame.until
    counts = inputs.structure.biology.deviates.sum(axis=0)
    for (_, prefix, own), count in zip(_by_stock(inputs, derived), counts, strict=True):
        msy, usual, strength = own["msy"], own["check_usual_msy"], own["check_mean_strength"]
        if own["ssb_msy"] == 0:
            cautions.append(
                f"With the biology of {year}, the stock cannot replace itself even with no fishing. So {prefix}msy and "
                f"{prefix}ssb_msy are 0, and ratios to B(MSY) and F(MSY) are undefined. Check that year's natural "
                "mortality, weights and maturity against the first year's, and the steepness."
            )
        elif abs(msy - usual) > _UNUSUAL_MSY * usual:
            cautions.append(
                f"{prefix}msy and the other reference points take the mix of fleets in the last fished year, which was "
                f"unusual, as when a main fleet is closed and only a bycatch is left. MSY is {msy:.4g} with that mix, "
                f"and {usual:.4g} with the mix of the last five years of ordinary catches."
            )
        if count >= _FEWEST_DEVIATIONS and abs(np.log(strength)) > _UNUSUAL_RECRUITMENT:
            cautions.append(
                f"With their deviations and any bias correction, the fitted recruitments average {strength:.2f} of the "
                f"curve's, and not 1. {prefix}unfished_recruits, MSY, depletion and projections all rest on the curve. "
                f"Check that `sigma_r` matches the deviations' spread, or estimate it; and check `bias_correction`."
            )
    return cautions


def without_replacement_yield(inputs: ModelInputs, derived: dict[str, Any]) -> dict[str, str]:
    """The replacement yields that lie at an end of their range, each with its caution."""
    cautions = {}
    for _, prefix, own in _by_stock(inputs, derived):
        change, name = own["check_replacement_change"], f"{prefix}replacement_yield"
        if abs(change) > 1e-6:
            reason = (
                f"falls by {-change:.1%} even with no catch"
                if change < 0
                else f"rises by {change:.1%} even at the largest catch"
            )
            cautions[name] = (
                f"{name} is on a bound, as no catch holds the stock steady: next year's mature biomass {reason}."
            )
    return cautions
