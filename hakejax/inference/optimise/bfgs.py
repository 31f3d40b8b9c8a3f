"""BFGS with a backtracking line search, as one loop with one call of the objective, so that it compiles once."""

from collections.abc import Callable
from typing import Any, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

Point = Float[Array, " n"]
Memory = TypeVar("Memory")
_LONGEST_STEP = 1.0
_SHORTEST_STEP = 1e-12


class Descent(eqx.Module):
    point: Point
    value: Float[Array, ""]
    gradient: Point
    inverse_hessian: Float[Array, "n n"]
    evaluations: Int[Array, ""]


def _learn(inverse: Float[Array, "n n"], moved: Point, change: Point) -> Float[Array, "n n"]:
    """The BFGS update. Where the surface curves downward there is nothing to learn, and the next step is doubled."""
    curvature = (moved * change).sum()
    image = inverse @ change
    curves_up = curvature > 0
    rate = 1 / jnp.where(curves_up, curvature, 1.0)
    other = jnp.where(curves_up, rate * ((1 + rate * (change * image).sum()) * moved / 2 - image), 0.0)
    return inverse + moved[:, None] * other[None] + other[:, None] * moved[None]


def descend(
    value_and_gradient: Callable[[Point], tuple[Float[Array, ""], Point]],
    start: Point,
    inverse_hessian: Float[Array, "n n"],
    tolerance: Float[Array, ""] | float,
    most_evaluations: Int[Array, ""] | int,
) -> Descent:
    """Stops when no entry of the gradient exceeds `tolerance`, when no step helps, or when evaluations run out.

    A row of zeros in `inverse_hessian` holds that coordinate still. A trial at which the objective is not finite is
    treated as too long a step.
    """

    def evaluate(point: Point, _: None) -> tuple[Float[Array, ""], Point, None]:
        return *value_and_gradient(point), None

    return descend_remembering(evaluate, start, None, inverse_hessian, tolerance, most_evaluations)[0]


def descend_remembering(
    evaluate: Callable[[Point, Memory], tuple[Float[Array, ""], Point, Memory]],
    start: Point,
    memory: Memory,
    inverse_hessian: Float[Array, "n n"],
    tolerance: Float[Array, ""] | float,
    most_evaluations: Int[Array, ""] | int,
) -> tuple[Descent, Memory]:
    """The same, for an objective that solves something within itself, and starts that from the best point's answer."""
    moving = (inverse_hessian != 0).any(axis=1)
    rounding = 100 * float(jnp.finfo(start.dtype).eps)

    def searching(search: tuple[Descent, Any, Point, Array]) -> Array:
        best, _, step, _ = search
        unsettled = (jnp.abs(best.gradient) * moving > tolerance).any() & (jnp.abs(step).max() > _SHORTEST_STEP)
        return (best.evaluations == 0) | (unsettled & (best.evaluations < most_evaluations))

    def try_step(search: tuple[Descent, Any, Point, Array]) -> tuple[Descent, Any, Point, Array]:
        best, memory, step, stride = search
        value, gradient, learnt = evaluate(best.point + step, memory)
        first, slope = best.evaluations == 0, (best.gradient * step).sum()
        falls = value <= best.value + 1e-4 * slope + rounding * (1 + jnp.abs(value))
        finite = jnp.isfinite(value) & jnp.isfinite(gradient).all()
        accept = first | (falls & finite)
        change = jnp.where(accept & ~first, gradient - best.gradient, 0.0)
        inverse = _learn(best.inverse_hessian, step, change)
        stride = jnp.where(first | ((step * change).sum() > 0), 1.0, jnp.where(accept, 2 * stride, stride))
        onward = -stride * (inverse @ gradient)
        onward = onward / jnp.maximum(jnp.abs(onward).max() / _LONGEST_STEP, 1.0)
        parabola = jnp.where(finite, -slope / (2 * (value - best.value - slope)), 0.1)
        kept = Descent(
            jnp.where(accept, best.point + step, best.point),
            jnp.where(accept, value, best.value),
            jnp.where(accept, gradient, best.gradient),
            inverse,
            best.evaluations + 1,
        )
        memory = jax.tree.map(lambda new, old: jnp.where(accept, new, old), learnt, memory)
        return kept, memory, jnp.where(accept, onward, step * jnp.clip(parabola, 0.1, 0.5)), stride

    zero = jnp.zeros_like(start)
    unseen = Descent(start, zero.sum(), zero, inverse_hessian, jnp.array(0))
    return jax.lax.while_loop(searching, try_step, (unseen, memory, zero, 1 + zero.sum()))[:2]
