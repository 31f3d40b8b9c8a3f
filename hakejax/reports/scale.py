"""One axis of a panel: its limits and its ticks."""

import math
from dataclasses import dataclass

import numpy as np

_STEPS = (1, 2, 5, 10)


def _tick_label(value: float) -> str:
    if abs(value) >= 1e6:
        text = f"{value / 1e9:.10g}bn" if 1e9 <= abs(value) < 1e12 else f"{value / 1e6:g}M"
    else:
        text = f"{value + 0.0:.10g}"
    return text.replace("-", "\N{MINUS SIGN}")


@dataclass
class Scale:
    label: str = ""
    whole: bool = False  # whether ticks fall only on whole numbers
    margin: float = 0.05
    named: list[tuple[float, str]] | None = None  # ticks in place of numbers
    fixed: tuple[float, float] | None = None
    base: float | None = None  # where bars stand, beyond which there is no margin
    least: float = math.inf
    most: float = -math.inf

    def include(self, values: np.ndarray) -> None:
        if len(finite := values[np.isfinite(values)]):
            self.least, self.most = min(self.least, float(finite.min())), max(self.most, float(finite.max()))

    @property
    def limits(self) -> tuple[float, float]:
        if self.fixed:
            return self.fixed
        low, high = (self.least, self.most) if self.least <= self.most else (0.0, 1.0)
        if low == high == 0 and not self.whole:
            return -self.margin, 1.0
        if high - low <= 1e-9 * abs(high):
            room = 1.0 if self.whole else 0.05 * abs(high)
        else:
            room = self.margin * (high - low)
        return low if low == self.base else low - room, high if high == self.base != low else high + room

    def fix(self, first: float | None, last: float | None) -> None:
        """An end that is not given, or not a number, stays where it is."""
        first, last = (
            float(new) if new is not None and math.isfinite(new) else old
            for new, old in zip((first, last), self.limits, strict=True)
        )
        self.fixed = first, last if last != first else first + (abs(first) or 1.0)

    def ticks(self, most: int) -> list[tuple[float, str]]:
        """Round numbers, with at most this many steps between the limits."""
        if self.named is not None:
            return self.named
        low, high = sorted(self.limits)
        least_step = max((high - low) / most, self.whole, 1e-300)
        if not math.isfinite(least_step):
            return []
        power = 10.0 ** math.floor(math.log10(least_step))
        step = next(power * step for step in _STEPS if power * step >= least_step * (1 - 1e-9))
        multiples = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
        return [(step * multiple, _tick_label(step * multiple)) for multiple in multiples]
