"""Linear algebra of a symmetric matrix whose blocks lie near its diagonal, in time linear in its length.

The matrix is a sum of square "fronts", each shifted one block down the diagonal from the last. Only a front's blocks on
and above its diagonal are read. Everything is plain arithmetic, since a LAPACK call would unfuse the loops.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from hakejax.inputs.tables.records import Floats

ByStep = Float[Array, "step state"]


class Factor(NamedTuple):
    """With the earlier steps eliminated, a step's rows are [D, B]. These are [-inv(D), inv(D) B]."""

    rows: Float[Array, "step state front"]
    pivots: ByStep  # all positive if the matrix is positive definite; their product is its determinant


def factorise(fronts: Float[Array, "step front front"], states: int) -> Factor:
    """By the sweep operator (Goodnight 1979), which inverts a step's block and applies the inverse in one pass."""
    places = jnp.arange(fronts.shape[-1])

    def pivot_row(rows: Array, place: Array) -> tuple[Array, ...]:
        others, pivot = places != place, rows[place][place]
        row = jnp.where(others, rows[place], -1.0)
        return row, row / pivot, others.astype(row.dtype), pivot

    def sweep(carried: tuple[Array, tuple[Array, ...]], place: Array) -> tuple[tuple[Array, tuple[Array, ...]], Array]:
        """Each pass hands the next its pivot's row, which lets XLA update the matrix in place."""
        rows, (row, scaled, others, pivot) = carried
        rows = rows * (others[:states, None] * others[None]) - scaled[:states, None] * row[None]
        return (rows, pivot_row(rows, place + 1)), pivot

    def eliminate(left: Array, front: Array) -> tuple[Array, Factor]:
        front = front + jnp.pad(left, (0, states))
        own = front[:states]
        (swept, _), pivots = jax.lax.scan(sweep, (own, pivot_row(own, jnp.array(0))), jnp.arange(states))
        return front[states:, states:] - own[:, states:].T @ swept[:, states:], Factor(swept, pivots)

    return jax.lax.scan(eliminate, jnp.zeros_like(fronts[0, states:, states:]), fronts)[1]


def solve(factor: Factor, right: ByStep) -> ByStep:
    _, states, front = factor.rows.shape

    def forward(owed: Array, step: tuple[Array, Array]) -> tuple[Array, Array]:
        rows, own = step
        passed = (own - owed[:states]) @ rows
        return jnp.pad(owed[states:], (0, states)) + passed[states:], -passed[:states]

    def backward(after: Array, step: tuple[Array, Array]) -> tuple[Array, Array]:
        rows, alone = step
        found = alone - rows[:, states:] @ after
        return jnp.concatenate([found, after])[: len(after)], found

    nothing = jnp.zeros(front - states, right.dtype)
    alone = jax.lax.scan(forward, nothing, (factor.rows, right))[1]
    return jax.lax.scan(backward, nothing, (factor.rows, alone), reverse=True)[1]


def inverse_fronts(factor: Factor) -> Float[Array, "step front front"]:
    """The entries of the inverse under each front (Takahashi, Fagan and Chin 1973)."""
    _, states, front = factor.rows.shape

    def backward(after: Array, rows: Array) -> tuple[Array, Array]:
        gain = rows[:, states:]
        across = -gain @ after
        inverse = jnp.block([[-rows[:, :states] - across @ gain.T, across], [across.T, after]])
        return inverse[:-states, :-states], inverse

    nothing = jnp.zeros((front - states, front - states), factor.rows.dtype)
    return jax.lax.scan(backward, nothing, factor.rows, reverse=True)[1]


# What follows runs on the host, in NumPy, for several columns at once.


def _followed_back(rows: Floats, alone: Floats) -> Floats:
    steps, states, front = rows.shape
    found = np.concatenate([alone.reshape(steps * states, -1), np.zeros((front - states, alone.shape[-1]))])
    for step in reversed(range(steps)):
        first = step * states
        found[first : first + states] -= rows[step, :, states:] @ found[first + states : first + front]
    return found[: steps * states].reshape(alone.shape)


def solve_columns(rows: Floats, right: Floats) -> Floats:
    """`rows` are a factor's, and `right` is by step, state and column."""
    steps, states, front = rows.shape
    owed = np.concatenate([right.reshape(steps * states, -1), np.zeros((front - states, right.shape[-1]))])
    for step in range(steps):
        first = step * states
        owed[first + states : first + front] -= rows[step, :, states:].T @ owed[first : first + states]
    return _followed_back(rows, -rows[:, :, :states] @ owed[: steps * states].reshape(right.shape))


def correlated(rows: Floats, noise: Floats) -> Floats:
    """From standard normal noise by step, state and column: draws whose covariance is the matrix's inverse."""
    return _followed_back(rows, np.linalg.cholesky(-rows[:, :, : rows.shape[1]]) @ noise)
