"""The 90% intervals that go with a fit's estimates."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

Z_90 = 1.6448536269514722


class Interval(NamedTuple):
    middle: Any
    low: Any
    high: Any

    def in_words(self, show: Callable[[Any], str]) -> str:
        if not np.isfinite(self.low + self.high):
            return "no interval could be estimated"
        return "taken as known" if self.low == self.high else f"90% interval {show(self.low)} to {show(self.high)}"


def lognormal_interval(value: Any, sd: Any) -> Interval:
    """For a positive quantity: the delta method on its log, which keeps the interval above zero."""
    factor = np.exp(Z_90 * sd / np.where(value == 0, 1.0, value))
    return Interval(value, value / factor, value * factor)
