"""A checked model as plain arrays, ready for the kernels.

Axes come in the order year, source, stock, sex, age. A year axis of length one means "the same in every year".
"""

from typing import Any, NamedTuple

# NumPy arrays while files are checked, and JAX arrays once a model is built from them.
Values = Any


class Weights(NamedTuple):
    """Mass of one fish for each of several uses: `table` plus `curve_share` of the growth curve at `timing`."""

    table: Values  # year, use, stock, sex, age
    curve_share: Values  # year, use, stock, sex, age
    timing: Values  # use


class Biology(NamedTuple):
    ages: Values
    mortality: Values  # year, stock, sex, age: the part of M that is given as data
    mortality_decline: Values  # stock, sex, age: what beta multiplies
    own_mortality: Values  # function, stock, sex: 1 where a user's function gives M
    fecundity: Weights  # weight times maturity, of the spawning sex
    weight: Weights
    length_weight: Values  # stock, sex, (a, b)
    shift: Values  # year, stock: how far the change in K has gone
    deviates: Values  # year, stock: 1 where recruitment has a deviation
    bias_correction: Values  # stock
    initial_scaled: Values  # stock: 1 if the first year's depletion is a parameter
    initial_precision: Values  # stock: 1 / variance of the first year's deviations at age
    length_edges: Values  # between the length bins
    length_midpoints: Values
    length_timings: Values  # the times of year at which lengths are needed
    deviation_sd: Values = None  # year, stock: what stands for sigma_R in the fit, or else 0; None if nothing does
    mortality_basis: Values = None  # stock, sex, rate, age: what each rate at a chosen age multiplies
    lorenzen_ages: Values = None  # stock, sex, age: the weights of the ages that Lorenzen's M is the mean over


class Curves(NamedTuple):
    """Modifiers of the curves over age, each by curve and age."""

    selected: Values
    years_past_slope: Values
    young: Values
    age_rescaled: Values = None  # curve: 1 if it is scaled to a peak of 1; None if all are
    length_rescaled: Values = None


class CurveMap(NamedTuple):
    """Which curves each fleet, index or composition uses."""

    age_curve: Values  # source, period, stock, curve
    length_curve: Values  # source, period, stock, curve
    share: Values  # year, source, period, stock
    fleet: Values  # source, fleet
    length_timing: Values  # source, entry of Biology.length_timings


class PatternMap(NamedTuple):
    """In place of a `CurveMap`, for a model that works by selection pattern."""

    pattern: Values  # year, source
    fleet: Values  # source, fleet


class Walk(NamedTuple):
    reach: Values  # year, step: 1 once the step has been taken
    ages: Values  # walking age, age
    fleet: Values  # fleet
    sd: Values


class CatchErrors(NamedTuple):
    """Each by year, fleet and stock."""

    observed: Values  # 1 where F is not estimated
    estimated: Values  # 1 where F is a parameter
    sd: Values  # of the log catch
    weight: Values  # in the likelihood; 0 where F is not estimated
    offset: Values
    step_precision: Values  # of the change in log F since the year before, from the second year; None if never used


class Fleets(NamedTuple):
    catch: Values  # year, fleet, stock
    curve_map: Any  # a CurveMap or a PatternMap, of the fish that die
    weight: Weights
    walks: tuple[Walk, ...]
    errors: CatchErrors | None = None
    retained: PatternMap | None = None  # of the fish that are landed, if some fleet discards
    mean_weight: Values = None  # fleet: what each fish counts for in a catch that is given in numbers, or else 0


class Views(NamedTuple):
    curve_map: Any  # a CurveMap or a PatternMap
    timing: Values  # source: the part of the year's natural mortality that has passed
    fished: Values  # source: the part of the year's fishing that has passed
    stocks: Values  # source, stock
    whole_year: Values = None  # source: whether it sees the mean over the year; None if none does


class IndexData(NamedTuple):
    """By series and year, but for `weight`."""

    log_value: Values
    observed: Values
    known_variance: Values
    precision: Values  # below 1 where old observations count less
    calibrated: Values  # 1 after a change of vessel
    elapsed: Values  # years since the first catch
    weight: Values


class Samples(NamedTuple):
    """Compositions that share a likelihood. Each bin sits at its first age or length, and the rest are empty."""

    views: Views
    grouping: Values  # source, age or length, bin
    proportions: Values  # year, source, bin
    used: Values  # year, source, bin: 1 where the cell enters the likelihood
    size: Values  # year, source
    weight: Values  # source
