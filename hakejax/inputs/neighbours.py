"""Find values that are far out of line with their neighbours, by more than the series' own noise explains."""

import re
from typing import NamedTuple

import numpy as np

from hakejax.inputs.tables.records import Floats, Integers

_NOISE_MULTIPLE = 6
_ALWAYS_ODD = np.log(300)  # however noisy the series is
_FURTHEST_YEARS = 5
_NINES = re.compile(r"9{2,}(?:\.9+)?|9\.9{2,}")


class Oddity(NamedTuple):
    position: int
    usual: float  # what the neighbours are


def _least_odd(logs: Floats, factor: float) -> float:
    """The smallest distance between logs that counts as out of line."""
    noise = 1.05 * np.median(abs(np.diff(logs)))  # the standard deviation of one value, were the errors normal
    return max(np.log(factor), min(_NOISE_MULTIPLE * noise, _ALWAYS_ODD))


def spikes(years: Integers, values: Floats, factor: float) -> list[Oddity]:
    """Values that are at least `factor` times both of their neighbours, or as far below. Zeros are passed over."""
    present = np.flatnonzero(values > 0)
    if len(present) < 4:
        return []
    logs, own = np.log(values[present]), np.arange(len(present))
    neighbours = np.stack([own - 1, own + 1])
    neighbours[0, 0], neighbours[1, -1] = 2, len(own) - 3  # an end has both on one side
    gaps, least = logs - logs[neighbours], _least_odd(logs, factor)
    is_near = abs(years[present] - years[present][neighbours]).min(axis=0) <= _FURTHEST_YEARS
    is_odd = (abs(gaps).min(axis=0) > least) & (gaps[0] * gaps[1] > 0) & is_near
    usual = {int(at): logs[neighbours[:, at]].mean() for at in np.flatnonzero(is_odd)}
    # Two odd values in a row would vouch for each other.
    pairs, around = np.stack([logs[1:-2], logs[2:-1]]), np.stack([logs[:-3], logs[3:]])
    apart = np.maximum(pairs.min(axis=0) - around.max(axis=0), around.min(axis=0) - pairs.max(axis=0))
    for at in np.flatnonzero(apart > least).tolist():
        usual = dict.fromkeys((at + 1, at + 2), around[:, at].mean()) | usual
    return [Oddity(int(present[at]), float(np.exp(usual[at]))) for at in sorted(usual)]


def steps(years: Integers, values: Floats, factor: float) -> list[Oddity]:
    """Where the level changes by at least `factor` and stays there, as it does when the unit changes."""
    present = np.flatnonzero(values > 0)
    if len(present) < 5:
        return []
    logs, found = np.log(values[present]), []
    least = _least_odd(logs, factor)
    for at in np.flatnonzero(abs(np.diff(logs)) > least) + 1:
        before, after = logs[max(at - 2, 0) : at], logs[at : at + 2]
        is_level = len(before) == len(after) == 2 and max(np.ptp(before), np.ptp(after)) < least / 2
        if is_level and years[present[at]] - years[present[at - 1]] <= _FURTHEST_YEARS:
            found.append(Oddity(int(present[at]), float(values[present[at - 1]])))
    return found


def missing_value_codes(values: Floats) -> list[Oddity]:
    """Values like 999 or 9999.9 that recur, or that stand well apart from those around them."""
    is_code = np.array([bool(_NINES.fullmatch(f"{value:.12g}")) for value in values], bool)
    others = np.flatnonzero(~is_code & (values > 0))
    found = []
    for at in np.flatnonzero(is_code) if len(others) > 1 else ():
        nearest = values[others[np.argsort(abs(others - at), kind="stable")[:4]]]
        is_long = values[at] >= 999
        margin = 2 if is_long else 4
        recurs = is_long and (values == values[at]).sum() > 1
        if recurs or not nearest.min() / margin < values[at] < margin * nearest.max():
            found.append(Oddity(int(at), float(np.median(nearest))))
    return found
