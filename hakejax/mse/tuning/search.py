"""Search the controls for the best aim within the limits.

Adam explores from several starts on small batches of replicates, which is cheap. Sequential quadratic programming then
settles the best start on all of them, with its limits shifted until the exact rule meets them.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

import jax
import numpy as np
import optax
from scipy import optimize

from hakejax.inputs.records import Floats
from hakejax.mse.tuning.testbed import Scores, Span

_BATCH, _STEPS, _FIRST_RATE, _PENALTY = 128, 30, 0.08, 2.0
_ITERATIONS, _CORRECTIONS = 25, 4
MARGIN = 2.5  # Monte Carlo errors by which limits are tightened, so that they hold on fresh replicates too
_SETTLED = 0.3  # in Monte Carlo errors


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

    smooth: Callable[[Floats, Span], Floats]  # a row a summary: its value, then its derivatives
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
        terms = scaled.terms(landscape.smooth(point, (number % (landscape.replicates // batch) * batch, batch)))
        pressure = np.maximum(multipliers + _PENALTY * terms[1:, 0], 0)
        moved, state = step(point, terms[0, 1:] + pressure @ terms[1:, 1:], state)
        point, multipliers = np.asarray(moved), multipliers + 0.1 * (pressure - multipliers)
    return point


def _settle(full: Callable[[Floats], Floats], scaled: _Scaled, start: Floats, shifts: Floats) -> Floats:
    """The best point that SLSQP visits. Where no point meets the limits, that is the one which comes closest."""
    visited: dict[bytes, tuple[float, Floats]] = {}

    def terms(point: Floats) -> Floats:
        point = np.clip(point, 0, 1)
        found = scaled.terms(full(point), shifts)
        excess = np.maximum(found[1:, 0] - 1e-3, 0)
        visited[point.tobytes()] = found[0, 0] + 100 * excess.sum(), point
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
        options={"maxiter": _ITERATIONS, "ftol": 1e-10 if scaled.goal.aim == "hit" else 1e-4},
    )
    return min(visited.values(), key=lambda entry: entry[0])[1]


def search(
    landscape: Landscape, goal: Goal, starts: Floats, explore: bool = True, margin: float = MARGIN
) -> tuple[Floats, Scores]:
    """The best point, and its exact scores."""
    remembered = functools.cache(lambda key: landscape.smooth(np.frombuffer(key), (0, landscape.replicates)))

    def full(point: Floats) -> Floats:
        return remembered(np.asarray(point, float).tobytes())

    scaled = _scaled(goal, landscape.smooth(starts[0], (0, min(_BATCH, landscape.replicates))))
    candidates = [_explore(landscape, scaled, start) for start in starts] if explore else list(starts)
    lenient = replace(scaled, scales=scaled.scales * np.array([1, *[50] * len(goal.limits)]))
    point = min(candidates, key=lambda point: lenient.merit(lenient.terms(full(point))))
    count, tried = len(scaled.scales), []
    scores, shifts = landscape.exact(point), np.full(count, np.inf)
    for _ in range(_CORRECTIONS + 1):
        errors = np.nan_to_num(scores.errors[:count])
        guarded = scores.values[:count] + margin * np.array([0, *goal.signs]) * errors
        tried.append(
            (
                scaled.merit(scaled.terms(guarded[:, None], -_SETTLED * np.array([0, *goal.signs]) * errors)),
                point,
                scores,
            )
        )
        before, shifts = shifts, guarded - full(point)[:count, 0]
        matters = np.array([goal.aim == "hit", *[True] * len(goal.limits)])
        tolerance = np.where(np.arange(count) == 0, 0.05, _SETTLED) * errors + 1e-5 * scaled.scales
        if len(tried) > _CORRECTIONS or (np.abs(shifts - before) <= tolerance)[matters].all():
            break
        point = _settle(full, scaled, point, shifts * matters)
        scores = landscape.exact(point)
    return min(tried, key=lambda entry: entry[0])[1:]
