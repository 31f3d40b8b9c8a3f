"""The Laplace approximation for a chain of states, with its exact gradient (Kristensen et al. 2016).

The Hessian in the states is banded, so the cost is linear in the number of steps.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from hakejax.inference.optimise.banded import ByStep, Factor, factorise, inverse_fronts, solve
from hakejax.models.chain import Chain, Window, earlier, window_of
from hakejax.runtime.arithmetic import once

Scalar = Float[Array, ""]
_MOST_STEPS = 500
_LONGEST_STEP, _SHORTEST_STEP = 2.0, 1e-9
_SHARPNESS = 50.0  # a usual step's length in standard deviations, over its largest entry
_ROUNDING = 1e-12  # of the joint density's value
_NOISE = 1e-6  # Newton steps this small, that no longer shrink, are rounding error


class Marginal(NamedTuple):
    value: Any  # infinite if no mode was found
    gradient: Any
    states: Any  # at the mode
    rows: Any  # of the Hessian's factor
    covariance: Any  # of each step's states, given the parameters
    steps: Any  # how many the search for the mode took


def _gathered(by_window: Window) -> ByStep:
    """The transpose of `window_of`."""
    return sum((earlier(part, steps) for steps, part in enumerate(by_window[1:], 1)), by_window[0]).T


def _hessian_blocks(chain: Chain, window: Window) -> list[tuple[Float[Array, "state state step"], ...]]:
    """Each term's blocks on and above the diagonal. One direction moves the same state in every step at once."""

    def rows(slot: int) -> tuple[Array, ...]:
        def gradient(states: Array) -> Window:
            return jax.grad(chain.nll)((*window[:slot], states, *window[slot + 1 :]))[slot:]

        def along(direction: Array) -> Window:
            return jax.jvp(gradient, (window[slot],), (jnp.broadcast_to(direction[:, None], window[slot].shape),))[1]

        return jax.vmap(along)(jnp.eye(len(window[slot]), dtype=window[slot].dtype))

    return [rows(slot) for slot in range(chain.span)]


def _factor(chain: Chain, window: Window, damping: Scalar) -> Factor:
    states, blocks = len(window[0]), _hessian_blocks(chain, window)
    blocks[0] = (blocks[0][0] + damping * np.eye(states)[..., None], *blocks[0][1:])
    rows = [jnp.concatenate([*[jnp.zeros_like(row[0])] * slot, *row], axis=1) for slot, row in enumerate(blocks)]
    fronts = jnp.moveaxis(jnp.concatenate(rows), -1, 0)
    return factorise(fronts, states)


class _Restraint(NamedTuple):
    """What keeps a Newton step in check."""

    reach: Scalar  # the longest move of any state
    damping: Scalar  # added to the Hessian's diagonal
    last_damping: Scalar  # the latest that was needed

    def after(self, size: Scalar, definite: Array, falls: Array) -> "_Restraint":
        """A step that does not help is shortened. A Hessian that is not positive definite is damped."""
        shorter = jnp.where(definite, jnp.minimum(size, self.reach) / 4, self.reach)
        reach = jnp.where(falls, jnp.minimum(2 * self.reach, _LONGEST_STEP), shorter)
        stronger = jnp.where(self.damping > 0, 8 * self.damping, jnp.maximum(self.last_damping / 4, 1e-4))
        damping = jnp.where(falls, 0.0, jnp.where(definite, self.damping, stronger))
        return _Restraint(reach, damping, jnp.where(damping > 0, damping, self.last_damping))


class _Search(NamedTuple):
    states: ByStep  # the best so far
    value: Scalar
    gradient: ByStep
    factor: Factor
    step: ByStep
    restraint: _Restraint
    settled: Bool[Array, ""]
    steps_taken: Int[Array, ""]


def _mode(chain: Chain, start: ByStep, tolerance: Scalar) -> _Search:
    """Newton's method, as one loop with one copy of each part, so that it compiles once."""

    def iterate(last: _Search) -> _Search:
        size = jnp.abs(last.step).max()
        trial = last.states - last.step / jnp.maximum(size / last.restraint.reach, 1.0)
        value, by_window = jax.value_and_grad(chain.nll)(window_of(trial, chain.span))
        definite = (last.factor.pivots > 0).all()
        falls = definite & (value <= last.value + _ROUNDING * (1e3 + jnp.abs(value)))
        restraint = last.restraint.after(size, definite, falls)
        states, gradient = jnp.where(falls, trial, last.states), jnp.where(falls, _gathered(by_window), last.gradient)
        factor = _factor(chain, window_of(states, chain.span), restraint.damping)
        step = solve(factor, gradient)
        new_size = jnp.abs(step).max()
        in_deviations = jnp.sqrt(jnp.abs((gradient * step).sum()))  # a tight density makes a short step count for more
        small = (jnp.maximum(new_size, in_deviations / _SHARPNESS) < tolerance) | (
            (new_size < _NOISE) & (new_size > size / 2) & (last.steps_taken > 0)
        )
        settled = small & (restraint.damping == 0) & (factor.pivots > 0).all()
        value = jnp.where(falls, value, last.value)
        return _Search(states, value, gradient, factor, step, restraint, settled, last.steps_taken + 1)

    def searching(search: _Search) -> Array:
        hopeful = (search.restraint.reach > _SHORTEST_STEP) & (search.restraint.damping < 1e12)
        return ~search.settled & hopeful & (search.steps_taken < _MOST_STEPS)

    zero = jnp.zeros_like(start)
    nothing = Factor(jnp.zeros((*start.shape, chain.span * start.shape[1]), start.dtype), zero + 1)
    restraint = _Restraint(*jnp.array([_LONGEST_STEP, 0.0, 4.0], start.dtype))
    first = _Search(start, zero.sum() + jnp.inf, zero, nothing, zero, restraint, jnp.array(False), jnp.array(0))
    return jax.lax.while_loop(searching, iterate, first)


def marginal(chain_at: Callable[[Any], Chain], point: Any, start: ByStep, tolerance: Scalar) -> Marginal:
    """The negative log marginal density at `point`, which may be any pytree, and its gradient there.

    The search for the mode begins at `start`, and stops before a step that is shorter than `tolerance`. That step is
    allowed for, so the value's error is of the order of its square.
    """
    chain, pull_back = jax.vjp(chain_at, point)
    mode = _mode(chain, start, tolerance)
    states, window = start.shape[1], window_of(mode.states, chain.span)
    inverse = inverse_fronts(mode.factor)

    def weights(slot: int, other: int) -> Float[Array, "state state step"]:
        block = inverse[:, slot * states : (slot + 1) * states, other * states : (other + 1) * states]
        return once(jnp.moveaxis(block, 0, -1) * (0.5 if other == slot else 1.0))

    def volume(chain: Chain, window: Window) -> tuple[Scalar, Scalar]:
        """With the inverse held still, this has the gradient of half the log determinant, and of the correction."""
        total = correction = chain.correction(window)
        for slot, row in enumerate(_hessian_blocks(chain, window)):
            for other, block in enumerate(row, slot):
                total += (weights(slot, other) * block).sum()
        return total, correction

    (by_chain, by_window), correction = jax.grad(volume, (0, 1), has_aux=True)(chain, window)
    by_states = _gathered(by_window)
    pull = window_of(solve(mode.factor, by_states) + mode.step, chain.span)

    def joint(chain: Chain) -> Scalar:
        """The mode moves with the parameters, which the implicit function theorem allows for."""
        value, change = jax.jvp(chain.nll, (window,), (pull,))
        return value - change

    (gradient,) = pull_back(jax.tree.map(jnp.add, by_chain, jax.grad(joint)(chain)))
    half_log_determinant = (jnp.log(mode.factor.pivots).sum() - start.size * np.log(2 * np.pi)) / 2
    value = mode.value + half_log_determinant + correction - ((mode.gradient / 2 + by_states) * mode.step).sum()
    return Marginal(
        jnp.where(mode.settled, value, jnp.inf),
        gradient,
        mode.states - mode.step,
        mode.factor.rows,
        inverse[:, :states, :states],
        mode.steps_taken,
    )
