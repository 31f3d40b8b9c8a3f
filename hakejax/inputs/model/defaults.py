"""Generic starts, bounds and weak priors. None comes from a published fit; docs/parameters.md lists them."""

import math

import numpy as np

from hakejax.inputs.model.parameters import CHANGE as CHANGE
from hakejax.inputs.model.parameters import Default, prior
from hakejax.inputs.tables.records import Floats

_ANY = (-math.inf, math.inf)


def _positive(start: float, lower: float, upper: float, sd: float = 1.0, zero_allowed: bool = False) -> Default:
    return Default(start, lower, upper, prior("lognormal", median=start, sd=sd), zero_allowed=zero_allowed)


def real(start: float, lower: float, upper: float, sd: float) -> Default:
    return Default(start, lower, upper, prior("normal", mean=start, sd=sd), log=False, domain=_ANY)


def unfished_biomass(catch: Floats) -> Default:
    """Scaled to the catches, so that the unit of mass changes nothing."""
    largest = float(np.max(catch)) or 1.0
    return _positive(10 * largest, largest / 10, 1000 * largest)


def count(usual: float, reach: float) -> Default:
    """A number of fish, within a factor `reach` of its usual size."""
    return _positive(usual, usual / reach, usual * reach, sd=2.0)


def yearly_fishing(start: float, largest: float) -> Default:
    return Default(start, start * 1e-5, largest, prior("log_uniform"), yearly=True)


def position(low: float, high: float, share: float) -> Default:
    """A point on a selectivity curve that runs from `low` to `high`."""
    span = high - low
    return real(low + share * span, low - span / 4, high + span / 2, span / 2)


def width(step: float, span: float) -> Default:
    return _positive(max(span / 12, step / 2), step / 10, 2 * span)


def near(value: float) -> Default:
    """For a growth parameter, whose start the user gives."""
    return _positive(value, value / 5, value * 5, sd=0.5)


def calibration(log_ratio: float, se: float) -> Default:
    reach = max(1.0, 8 * se)
    return real(log_ratio, log_ratio - reach, log_ratio + reach, se or 1.0)


STEEPNESS = Default(0.7, 0.21, 1.0, prior("uniform"), log=False, domain=(0.2001, 1.0))
RICKER_STEEPNESS = Default(0.7, 0.21, 5.0, prior("lognormal", median=0.8, sd=0.75), domain=(0.2001, math.inf))
RICKER_SHAPE = _positive(1.0, 0.05, 5.0, sd=0.75)
MORTALITY = _positive(0.4, 0.02, 3.0)
MORTALITY_LEVEL = Default(0.2, 0.0, 3.0, prior("normal", mean=0.0, sd=0.5), log=False, zero_allowed=True)
MORTALITY_DECLINE = Default(1.0, 0.0, 10.0, prior("normal", mean=0.0, sd=3.0), log=False, zero_allowed=True)
SIGMA_R = _positive(0.5, 0.02, 3.0, sd=0.75, zero_allowed=True)
AUTOCORRELATION = Default(0.0, -0.95, 0.95, prior("uniform"), log=False, domain=(-0.99, 0.99))
K_RATIO = _positive(1.0, 0.05, 20.0, sd=0.5)
INITIAL_DEPLETION = _positive(0.8, 0.01, 2.0)
INITIAL_EXPLOITATION = Default(0.1, 1e-4, 0.95, prior("lognormal", median=0.2, sd=1.0), True, (0.0, 0.95), True)
INITIAL_F = _positive(0.2, 1e-4, 3.0, zero_allowed=True)
AGE_AT_ZERO_LENGTH = real(0.0, -5.0, 1.0, 1.0)
LENGTH_CV = _positive(0.15, 0.02, 0.6, sd=0.5)
SELECTED_FRACTION = _positive(0.3, 1e-5, 20.0, sd=2.0, zero_allowed=True)
SLOPE = real(0.1, -1.0, 3.0, 0.5)
YOUNG_FACTOR = _positive(0.5, 1e-3, 10.0)
FEMALE_FACTOR = _positive(1.0, 0.02, 20.0, sd=0.5)
CATCHABILITY = Default(1.0, 1e-15, 1e15, prior("log_uniform"))
CATCHABILITY_TREND = real(0.0, -0.2, 0.2, 0.03)
INDEX_SIGMA = _positive(0.2, 0.005, 5.0, zero_allowed=True)
ADDITIONAL_SD = Default(0.2, 0.0, 3.0, prior("normal", mean=0.0, sd=0.5), log=False, zero_allowed=True)
COMPOSITION_SIGMA = _positive(0.2, 0.005, 5.0)
OVERDISPERSION = _positive(1.0, 1e-3, 1e3, sd=2.0)
GROWTH_RATE = _positive(0.3, 0.01, 2.0)
PRODUCTION_SHAPE = _positive(1.0, 0.01, 10.0, zero_allowed=True)
LOG_SELECTIVITY = real(0.0, -9.0, 9.0, 2.0)
SURVIVAL_FRACTION = Default(0.4, 0.001, 1.0, prior("uniform"), log=False, domain=(0.0, 1.0))
EXTRA_SD = Default(0.1, 0.0, 3.0, prior("normal", mean=0.0, sd=0.5), log=False, domain=_ANY)
CATCHABILITY_POWER = real(0.0, -0.95, 2.0, 0.5)
CATCH_MULTIPLIER = _positive(1.0, 0.05, 20.0, sd=0.5)
