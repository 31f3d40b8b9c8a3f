"""Choose the fleets and selectivity for a stock of which only the catch at age is known."""

import numpy as np

from hakejax.importers.draft import HIGH, Draft
from hakejax.inputs.tables.records import Floats

_WALK_SD, _WALK_EVERY = 0.3, 5
_UNSTABLE, _STABLE = 1000, 100  # amplifications, whose square is about the Hessian's loss of condition
LEAST_SIGMA = 0.1  # or recruitment could follow one series exactly


def _amplification(numbers: Floats, weights: Floats, mortality: Floats) -> float:
    """How much an error in the first year's biomass grows by the last, when these ages' catch is exact.

    An extra tonne in the sea spares a tonne of the fish that would have been caught, which then grow and die.
    """
    next_weights = np.column_stack([weights[:, 1:], weights[:, -1]])
    yearly = (numbers * next_weights * np.exp(-mortality)).sum(axis=1) / (numbers * weights).sum(axis=1)
    return float(np.prod(yearly[np.isfinite(yearly) & (yearly > 0)]))


def _first_old_age(numbers: Floats, weights: Floats, mortality: Floats) -> int:
    """As a position. Zero if one fleet will do."""
    last = numbers.shape[1] - 2
    for first in range(last):
        limit = _STABLE if first else _UNSTABLE
        if _amplification(numbers[:, first:], weights[:, first:], mortality[:, first:]) < limit:
            return first
    return last


def _add_fleet(draft: Draft, name: str, numbers: Floats, weight: object, own: range, level: int) -> None:
    """A fleet of the ages at the positions `own`, fully selected from `level` on."""
    years, ages = draft.years, draft.ages
    values = ["estimate" if place in own and numbers[:, place].any() else 0 for place in range(level)]
    draft.curves[name] = {"form": "by_age", "values": [*values, 1, *[0] * (own.stop < len(ages))]}
    draft.fleets[name] = {"selectivity": name, "catch_weight": weight}
    if "estimate" in values and len(years) >= 2 * _WALK_EVERY:
        # The steps are counted back from the end, so that the last one has several years of data.
        first = years[_WALK_EVERY + len(years) % _WALK_EVERY]
        walk = {"years": [first, years[-1]], "ages": [ages[values.index("estimate")], ages[level - 1]]}
        draft.fleets[name]["random_walk"] = walk | {"sd": _WALK_SD, "every": _WALK_EVERY}
        draft.note(
            f"Assumed: each estimated selectivity takes a random step (sd {_WALK_SD}) every {_WALK_EVERY} years.", HIGH
        )
    if len(own) > 1:
        settings = {"fleet": name, "likelihood": "logistic_normal", "sigma": {"lower": LEAST_SIGMA}}
        draft.add_samples(name, years, ages[own].astype(float), numbers[:, own], None, settings)


def add_fishery(draft: Draft, catch: Floats, numbers: Floats, weights: Floats, mortality: Floats) -> None:
    years, ages, count = draft.years, draft.ages, len(draft.ages)
    commonest = int(np.argmax(np.nansum(numbers / numbers.sum(axis=1, keepdims=True), axis=0)))
    split, mass = _first_old_age(numbers, weights, mortality), numbers * weights
    split *= bool(mass[:, :split].any() and mass[:, split:].any())
    level, weight = max(1, split, min(commonest + 2, count - 2)), draft.by_age("catch_weight", weights)
    if split:
        known = mass.any(axis=1)
        share = np.interp(years, years[known], mass[known, :split].sum(axis=1) / mass[known].sum(axis=1))
        young, old = draft.new_name("young", "fleet"), draft.new_name("old", "fleet")
        draft.catch |= {young: catch * share, old: catch * (1 - share)}
        _add_fleet(draft, young, numbers, weight, range(split), split - 1)
        _add_fleet(draft, old, numbers, weight, range(split, count), level)
        draft.note(
            f"The catch is split into the fleets 'young' and 'old' (from age {ages[split]}), each with its own F. "
            "As one exact total, so long a catch of fast-growing fish would make the fit numerically unstable. "
            "If no survey sees the old fish, only their own ages set their number: check it.",
            HIGH,
        )
    else:
        name = draft.new_name("fishery", "fleet")
        draft.catch[name] = catch
        _add_fleet(draft, name, numbers, weight, range(count), level)
    draft.note(f"Assumed: the last age is a plus group, and selectivity is level from age {ages[level]}.", HIGH)
    zeros = int((numbers[numbers.any(axis=1)] == 0).sum())
    draft.note(
        f"Assumed: the catch's ages are logistic-normal, with an estimated sigma of at least {LEAST_SIGMA}"
        + (f"; that likelihood leaves out the {zeros} cells with no fish." if zeros else ".")
    )
