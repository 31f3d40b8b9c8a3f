"""Correlation matrices across ages, and how to undo them."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

Matrix = Float[Array, "age age"]


def between_neighbours(rho: Float[Array, " pair"]) -> Matrix:
    """Two ages' correlation is the product of those of the neighbouring pairs between them. Each is positive."""
    ages, pairs = np.arange(len(rho) + 1), np.arange(len(rho))
    between = (ages[:, None, None] <= pairs[None, None]) != (ages[None, :, None] <= pairs[None, None])
    return jnp.exp((between * jnp.log(rho)[None, None]).sum(axis=-1))


def unstructured(loadings: Matrix) -> Matrix:
    """L L' scaled to a unit diagonal, where L has ones on its diagonal and the loadings below it."""
    root = loadings + np.eye(len(loadings))
    root = root / jnp.sqrt((root**2).sum(axis=1, keepdims=True))
    return (root[:, None] * root[None]).sum(axis=-1)


def of_walk(kind: str, rho: Float[Array, ""], count: int) -> Matrix:
    apart = np.abs(np.arange(count)[:, None] - np.arange(count)[None])
    if kind == "ar1":
        return sum(((apart == power) * rho**power for power in range(1, count)), jnp.eye(count))
    return jnp.where(apart == 0, 1.0, rho if kind == "equal" else 0.0)


def whitening(correlation: Matrix, observed: Float[Array, "age year"]) -> Float[Array, "age age year"]:
    """For each year, the inverse of the lower Cholesky factor of the observed ages' correlations."""
    ages, identity = jnp.arange(len(correlation)), np.eye(len(correlation))[..., None]
    matrix = correlation[..., None] * observed[:, None] * observed[None] + identity * (1 - observed[None])

    def eliminate(both: Array, age: Array) -> tuple[Array, None]:
        row = both[age]
        share = jnp.where(ages[:, None] > age, row[: len(ages)] / row[age][None], 0.0)
        return both - share[:, None] * row[None], None

    both = jnp.concatenate([matrix, jnp.broadcast_to(identity, matrix.shape)], axis=1)
    upper, inverse = jnp.split(jax.lax.scan(eliminate, both, ages)[0], 2, axis=1)
    return inverse / jnp.sqrt((upper * identity).sum(axis=1))[:, None]


def whitened_walk(kind: str, rho: Float[Array, ""], steps: Float[Array, "age year"]) -> Float[Array, "age year"]:
    """Steps of unit variance, made independent."""
    if kind == "ar1":
        return jnp.concatenate([steps[:1], (steps[1:] - rho * steps[:-1]) * (1 - rho**2) ** -0.5])
    if kind == "equal":
        shared = (1 - jnp.sqrt((1 - rho) / (1 + (len(steps) - 1) * rho))) / len(steps)
        return (steps - shared * steps.sum(axis=0, keepdims=True)) * (1 - rho) ** -0.5
    return steps


def half_log_determinant(kind: str, rho: Float[Array, ""], count: int) -> Float[Array, ""]:
    if kind == "equal":
        return ((count - 1) * jnp.log1p(-rho) + jnp.log1p((count - 1) * rho)) / 2
    return (count - 1) * jnp.log1p(-(rho**2)) / 2
