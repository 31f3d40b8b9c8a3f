"""Generic starts, bounds and weak priors of the state-space models. docs/state-space.md lists them."""

import math

from hakejax.inputs.model.parameters import Default, prior

_NEARLY_ONE = 1 - 1e-6


def around(start: float, reach: float = 1e6, sd: float = 3.0) -> Default:
    """For a scale, whose start comes from the data."""
    return Default(start, start / reach, start * reach, prior("lognormal", median=start, sd=sd))


def catchability(start: float, reach: float = 1e6) -> Default:
    return Default(start, start / reach, start * reach, prior("log_uniform"))


def _spread(start: float) -> Default:
    """A best fit often puts a standard deviation at zero, so the lower bound is too small to change the likelihood."""
    return Default(start, 1e-4, 20.0, prior("lognormal", median=start, sd=1.0))


def correlation(start: float, lower: float = -_NEARLY_ONE) -> Default:
    return Default(start, lower, _NEARLY_ONE, prior("uniform"), log=False, domain=(lower, _NEARLY_ONE))


def equal_correlation(count: int) -> Default:
    """So many series cannot all be strongly opposed to one another."""
    return correlation(0.5, -_NEARLY_ONE / (count - 1))


RECRUITMENT_SD = _spread(0.6)
SURVIVAL_SD = _spread(0.2)
FISHING_SD = _spread(0.2)
OBSERVATION_SD = _spread(0.4)
PROCESS_SD = _spread(0.1)
NEIGHBOURS_CORRELATION = correlation(0.3, 1e-6)
UNSTRUCTURED = Default(0.0, -10.0, 10.0, prior("normal", mean=0.0, sd=1.0), log=False, domain=(-math.inf, math.inf))
LINKED_SCALE = around(0.2, 1e8)
FACTOR = around(1.0, 1e3, 1.0)
POWER = around(1.0, 100.0, 0.5)
