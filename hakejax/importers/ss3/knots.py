"""Set up a spline from a fleet's samples, where the control file leaves that to Stock Synthesis."""

from dataclasses import replace

import numpy as np

from hakejax.importers.ss3.control_file import Pattern
from hakejax.importers.ss3.data_file import Controls, Samples
from hakejax.importers.ss3.parameter import Parameter
from hakejax.importers.ss3.priors import SYMMETRIC_BETA
from hakejax.importers.ss3.source import Source
from hakejax.inputs.tables.records import Floats

_SPLINE, _KNOTS, _KNOTS_AND_VALUES = 27, 1, 2
_FIRST_QUANTILE, _LAST_QUANTILE = 0.025, 0.975
_SEXES_SAMPLED = {0: [0], 1: [0], 2: [-1]}  # by the code for sex; any other is of both


def _mean_composition(samples: Samples, rows: Floats, fleet: int, sexes: int) -> Floats:
    """Every sample counts alike, fitted or not."""
    total = np.zeros(len(samples.bins))
    for row in rows:
        counts = row[-sexes * len(samples.bins) :].reshape(sexes, -1)[_SEXES_SAMPLED.get(int(row[3]), slice(None))]
        if counts.sum() > 0:
            shares = counts / counts.sum() + samples.controls.get((fleet, int(row[4])), Controls()).added
            total += shares.sum(axis=0) / shares.sum()
    return total / total.sum()


def _started(parameter: Parameter, low: float, high: float, value: float, phase: int) -> Parameter:
    return replace(parameter, low=low, high=high, value=value, prior_sd=0.001, prior_kind=SYMMETRIC_BETA, phase=phase)


def with_automatic_knots(source: Source, fleet: int, over: str, pattern: Pattern) -> Pattern:
    """The knots are evenly spaced quantiles of the samples. Any other pattern is returned as it is."""
    if pattern.kind != _SPLINE or (asked := pattern.shape[0].value % 10) not in (_KNOTS, _KNOTS_AND_VALUES):
        return pattern
    samples = source.data.lengths if over == "length" else source.data.age_samples
    rows = samples.rows[(np.abs(samples.rows[:, 2]) == fleet) & (samples.rows[:, 0] >= source.data.years[0])]
    if not len(rows):
        return pattern
    code, first_slope, last_slope, *points = pattern.shape
    count = len(points) // 2
    below = _mean_composition(samples, rows, fleet, len(source.sexes)).cumsum()
    places = np.interp(np.linspace(_FIRST_QUANTILE, _LAST_QUANTILE, count), below, samples.bins)
    knots = [replace(knot, value=float(place)) for knot, place in zip(points, places, strict=False)]
    values, held = points[count:], max(count // 2, 1)
    if asked == _KNOTS_AND_VALUES:
        first_slope, last_slope = _started(first_slope, -0.001, 1, 0.1, 3), _started(last_slope, -1, 0.001, -0.001, 3)
        values = [
            _started(one, -9, 7, -5 + 4 * number / held if number <= held else 0, -1 if number == held else 2)
            for number, one in enumerate(values)
        ]
    if source.data.seasons > 1 or samples.controls.get((fleet, 0), Controls()).tail >= 0:
        name = source.names[fleet]
        source.draft.note(f"The knots for '{name}' come from its samples with no regard to seasons or gathered tails.")
    return pattern._replace(shape=[replace(code, value=code.value - asked), first_slope, last_slope, *knots, *values])
