"""All that a search asks of a model, in as few functions as will serve.

Each call of one puts a copy of the model in the closed loop, whose time to compile grows as the square of its size.
"""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from hakejax.models.base import Comparison
from hakejax.models.production import ProductionModel
from hakejax.procedures.base import Scalar
from hakejax.procedures.estimator import Estimator, Point
from hakejax.runtime.hoisting import hoisted

Measure = Callable[[Comparison], Scalar]
Sloped = tuple[tuple[Scalar, Scalar], Point]  # a value and a measure of the fit; and the value's gradient


class Probe(NamedTuple):
    """K's coordinate is here its working value, which the search itself keeps within bounds."""

    collapse: Callable[[Point], Scalar]  # the penalty for catches that the stock could not supply
    nll_and_level: Callable[[Point], tuple[Scalar, Scalar]]  # a level is a recent log biomass
    sloped: Callable[[Point, Array], Sloped]  # of the level if the flag is set, and otherwise of -lnL
    level: Callable[[Point], Scalar] | None  # None for a model so large that another copy is not worth having
    slack: float  # the share of a step by which a descent may miss the level that it wants; it can stall that far off


def probe_of(estimator: Estimator, measure: Measure = lambda _: jnp.zeros(())) -> Probe:
    space = estimator.space
    bounded = space.bounded & ~estimator.is_size
    estimator = dataclasses.replace(estimator, space=dataclasses.replace(space, bounded=bounded))

    def collapse(point: Point) -> Scalar:
        return estimator.read(point).comparison.penalties["collapse"]

    def nll_and_level(point: Point) -> tuple[Scalar, Scalar]:
        reading = estimator.read(point)
        return reading.nll, reading.level

    def sloped(point: Point, of_level: Array | bool) -> Sloped:
        def chosen(point: Point) -> tuple[Scalar, Scalar]:
            nll, level, comparison = estimator.read(point)
            if isinstance(of_level, bool):
                return level if of_level else nll, measure(comparison)
            return jnp.where(of_level, level, nll), measure(comparison)

        return jax.value_and_grad(chosen, has_aux=True)(point)

    def sloped_apart(point: Point, of_level: Array) -> Sloped:
        return jax.lax.cond(of_level, lambda: sloped(point, True), lambda: sloped(point, False))

    if isinstance(estimator.model, ProductionModel):  # it is small and searched every year, so running matters more
        return Probe(collapse, nll_and_level, sloped_apart, lambda point: estimator.read(point).level, 1e-3)
    point = np.zeros(len(space.unit))
    functions = hoisted(collapse, point), hoisted(nll_and_level, point), hoisted(sloped, point, np.array(True))
    return Probe(*functions, None, 1e-6)  # the loop follows its minimum closely, and advice must agree
