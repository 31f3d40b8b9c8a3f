"""Search the controls for the best aim within the limits.

A gradient costs many times a plain run, so gradients come from few replicates and values from all. Adam explores from
each start on small batches. Sequential quadratic programming settles the best on a larger sample, shifted to agree
with the exact rule. Short steps along the last gradient then bring the exact rule onto its limits.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

import jax
import numpy as np
import optax
from scipy import optimize

from hakejax.inputs.tables.records import Floats
from hakejax.tuning.testbed import Scores, Span

_BATCH, _STEPS, _FIRST_RATE, _PENALTY = 128, 30, 0.08, 2.0  # exploring
_SAMPLE, _ITERATIONS, _ROUNDS = 1024, 20, 2  # settling
_CORRECTIONS, _DAMPING = 6, 10.0
_RETREATS = (0.3, 1, 2, 4, 8, 16, 32)  # in Monte Carlo errors
_COARSE, _FINE = 0.01, 0.004  # the softness of corners while exploring, and while settling
MARGIN = 2.5  # Monte Carlo errors by which limits are tightened, so that they hold on fresh replicates too
_LEAST_ERROR = 5e-4  # of a limit, so that one with no noise is still met despite the solver's tolerance
_CLEARANCE = 0.1  # a further share of an error to aim inside by


@dataclass(frozen=True)
class Goal:
    """The first summary is the aim, and the rest have limits. A sign of 1 means at most, and -1 at least."""

    aim: Literal["maximise", "minimise", "hit"]
    target: float
    limits: Floats
    signs: Floats

    def slack(self, values: Floats) -> Floats:
        return self.signs * (self.limits - values[1 : 1 + len(self.limits)])


@dataclass(frozen=True)
class Landscape:
    """Points lie in the unit cube, which spans the controls' bounds."""

    smooth: Callable[[Floats, Span, float], Floats]  # a row a summary: its value, then its derivatives
    exact: Callable[[Floats], Scores]
    replicates: int


@dataclass(frozen=True)
class _Scaled:
    """The goal as a loss and constraints of about unit size."""

    goal: Goal
    scales: Floats

    def terms(self, rows: Floats, shifts: Floats | float = 0.0) -> Floats:
        """The loss and each limit's excess, with their derivatives. `shifts` are added to the summaries first."""
        goal, rows = self.goal, rows[: len(self.scales)].copy()
        rows[:, 0] += shifts - np.array([goal.target, *goal.limits])
        rows *= (np.array([-1 if goal.aim == "maximise" else 1, *goal.signs]) / self.scales)[:, None]
        if goal.aim == "hit":
            rows[0] = 10 * rows[0, 0] * rows[0] * np.array([1, *[2] * (rows.shape[1] - 1)])
        return np.nan_to_num(rows, nan=0.0) + np.isnan(rows[:, :1]) * np.eye(1, rows.shape[1]) * 1e6

    @staticmethod
    def merit(terms: Floats) -> float:
        return float(terms[0, 0] + 100 * np.maximum(terms[1:, 0], 0).sum())


def _scaled(goal: Goal, rows: Floats) -> _Scaled:
    sizes = np.abs([goal.target or rows[0, 0], *goal.limits])
    fallback = np.nan_to_num(np.abs(rows[: len(sizes)]).max(axis=1)) + 1e-9
    return _Scaled(goal, np.where(sizes > 0, sizes, fallback))


@functools.cache
def _adam() -> tuple[Any, Any]:
    adam = optax.adam(optax.cosine_decay_schedule(_FIRST_RATE, _STEPS, 0.1), b1=0.6, b2=0.9)

    def step(point: Any, gradient: Any, state: Any) -> tuple[Any, Any]:
        change, state = adam.update(gradient, state)
        return optax.projections.projection_box(optax.apply_updates(point, change), 0.0, 1.0), state

    return jax.jit(adam.init), jax.jit(step)


def _explore(landscape: Landscape, scaled: _Scaled, point: Floats) -> Floats:
    """Adam on an augmented Lagrangian, whose multipliers rise while a limit is broken."""
    begin, step = _adam()
    state, multipliers, batch = begin(point), np.zeros(len(scaled.goal.limits)), min(_BATCH, landscape.replicates)
    for number in range(_STEPS):
        terms = scaled.terms(
            landscape.smooth(point, (number % (landscape.replicates // batch) * batch, batch), _COARSE)
        )
        pressure = np.maximum(multipliers + _PENALTY * terms[1:, 0], 0)
        moved, state = step(point, terms[0, 1:] + pressure @ terms[1:, 1:], state)
        point, multipliers = np.asarray(moved), multipliers + 0.1 * (pressure - multipliers)
    return point


def _settle(
    model: Callable[[Floats], Floats], scaled: _Scaled, start: Floats, shifts: Floats, damping: float = 0.0
) -> Floats:
    """The best point that SLSQP visits, or the one closest to the limits. `damping` holds it near `start`."""
    visited: list[tuple[float, Floats]] = []

    def terms(point: Floats) -> Floats:
        point = np.clip(point, 0, 1)
        found = scaled.terms(model(point), shifts)
        found[0] += damping * np.append(((point - start) ** 2).sum() / 2, point - start)
        visited.append((found[0, 0] + 100 * np.maximum(found[1:, 0] - 1e-3, 0).sum(), point))
        return found

    constraints = {
        "type": "ineq",
        "fun": lambda point: -terms(point)[1:, 0],
        "jac": lambda point: -terms(point)[1:, 1:],
    }
    optimize.minimize(
        lambda point: (terms(point)[0, 0], terms(point)[0, 1:]),
        start,
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * len(start),
        constraints=[constraints] * bool(len(scaled.goal.limits)),
        options={"maxiter": _ITERATIONS, "ftol": 1e-12 if scaled.goal.aim == "hit" or damping else 1e-4},
    )
    return min(visited, key=lambda entry: entry[0])[1]


@dataclass(frozen=True)
class _Verdict:
    """A point under the exact rule, on all the replicates."""

    point: Floats
    scores: Scores
    guarded: Floats  # the aim, and each limited summary moved toward its limit by the margin
    errors: Floats  # signed toward the limits; zero for the aim

    def merit(self, scaled: _Scaled) -> float:
        return scaled.merit(scaled.terms(self.guarded[:, None]))

    def aiming_inside(self, errors: float = _CLEARANCE) -> Floats:
        return self.guarded + errors * self.errors


def search(
    landscape: Landscape, goal: Goal, starts: Floats, explore: bool = True, margin: float = MARGIN
) -> tuple[Floats, Scores]:
    """The best point, and its exact scores."""
    sample, count, tried = (0, min(_SAMPLE, landscape.replicates)), 1 + len(goal.limits), list[_Verdict]()
    remembered = functools.cache(lambda key: landscape.smooth(np.frombuffer(key), sample, _FINE)[:count])

    def smooth(point: Floats) -> Floats:
        return remembered(np.asarray(point, float).tobytes())

    def judge(point: Floats) -> _Verdict:
        scores = landscape.exact(point)
        errors = np.array([0, *goal.signs]) * np.fmax(scores.errors[:count], _LEAST_ERROR * scaled.scales)
        tried.append(_Verdict(point, scores, scores.values[:count] + margin * errors, errors))
        return tried[-1]

    def step_from(here: _Verdict, slopes: Floats, clearance: float, damping: float) -> Floats:
        tangent = functools.partial(_tangent, slopes, here.point)
        return _settle(tangent, scaled, here.point, here.aiming_inside(clearance), damping * (goal.aim != "hit"))

    scaled = _scaled(goal, smooth(starts[0]))
    lenient = replace(scaled, scales=scaled.scales * np.array([1, *[50] * len(goal.limits)]))
    for start in starts:
        judge(_explore(landscape, scaled, start) if explore else start)
    here = min(tried, key=lambda verdict: verdict.merit(lenient))
    for _ in range(_ROUNDS):
        here = judge(_settle(smooth, scaled, here.point, here.aiming_inside() - smooth(here.point)[:, 0]))
    slopes = smooth(here.point)[:, 1:]
    for _ in range(_CORRECTIONS):
        step = step_from(here, slopes, _CLEARANCE, _DAMPING) - here.point
        if not np.isfinite(here.guarded).all() or np.abs(step).max() < 1e-6:
            break
        before, here = here, judge(here.point + step)
        slopes = slopes + np.outer(here.guarded - before.guarded - slopes @ step, step) / (step @ step)  # Broyden
    # If the best point still breaks a limit, retreat from it by ever more, and not to some poor point that meets them.
    here = nearest = min(tried, key=lambda verdict: verdict.merit(lenient))
    for clearance in _RETREATS:
        if (goal.slack(here.guarded) >= 0).all() or not np.isfinite(nearest.guarded).all():
            break
        here = judge(step_from(nearest, smooth(nearest.point)[:, 1:], clearance, 100 * _DAMPING))
    best = min(tried, key=lambda verdict: verdict.merit(scaled))
    return best.point, best.scores


def _tangent(slopes: Floats, centre: Floats, point: Floats) -> Floats:
    return np.column_stack([slopes @ (point - centre), slopes])
