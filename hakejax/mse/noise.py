"""Random draws. Each depends on the seed, the replicate, the process and the year, and on nothing else."""

import math
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import erfinv
from jaxtyping import Array, Float, UInt32

from hakejax.runtime.arithmetic import once

_RECRUITMENT, _RATIO, _TAC, _START, _PROCESS = (block << 20 for block in range(5))
_ROTATIONS, _PARITY = ((13, 15, 26, 6), (17, 29, 16, 24)), 0x1BD11BDA


class Noise(eqx.Module):
    """By simulated year."""

    recruitment: Float[Array, "year stock"]
    index: Float[Array, "year series"]
    ratio: Float[Array, " year"]  # uniform between -1 and 1; it picks the recent year whose F ratios are repeated
    tac: Float[Array, " year"]  # uniform between -1 and 1
    process: Float[Array, "year process"] | None = None


def threefry(key: tuple[Array, Array], first: UInt32[Array, " draw"], second: Any) -> UInt32[Array, " draw"]:
    """The first word of JAX's own hash, Threefry-2x32-20. Written out, it stays in registers; JAX's loops on a CPU."""
    keys = [*key, key[0] ^ key[1] ^ np.uint32(_PARITY)]
    first, second = first + keys[0], second + keys[1]
    for group in range(1, 6):
        for bits in _ROTATIONS[(group - 1) % 2]:
            first = first + second
            second = ((second << bits) | (second >> 32 - bits)) ^ first
        first, second = first + keys[group % 3], second + (keys[(group + 1) % 3] + group)
    return first


def _uniform(
    seed: Array, replicate: Array, processes: UInt32[Array, " draw"], years: np.ndarray
) -> Float[Array, " draw"]:
    """Between -1 and 1, from one hash each. Single precision is ample for noise, and far faster."""
    bits = threefry((seed.astype(jnp.uint32), replicate.astype(jnp.uint32)), processes, years.astype(np.uint32))
    return (2 * (bits >> 8).astype(jnp.int32) + 1 - 2**24).astype(jnp.float32) * 2.0**-24


def draw_noise(
    seed: Array,
    replicate: Array,
    years: range,
    ages: int,
    stocks: Array,
    series: Array,
    dtype: Any,
    process_size: int = 0,
) -> tuple[Noise, Float[Array, "stock age"]]:
    """The yearly noise, and the errors in the numbers at age at the start.

    `years` count from the first of the projection, and `stocks` and `series` are codes that follow from the names.
    """

    def uniform(processes: Any, steps: range = years) -> Array:
        tiled = jnp.tile(jnp.asarray(processes, jnp.uint32), len(steps))
        return _uniform(seed, replicate, tiled, np.repeat(steps, len(processes))).reshape(len(steps), len(processes))

    def normal(uniform: Array) -> Array:
        return math.sqrt(2) * once(erfinv(once(uniform))).astype(dtype)

    noise = Noise(
        recruitment=normal(uniform(_RECRUITMENT + stocks)),
        index=normal(uniform(series)),
        ratio=uniform([_RATIO])[:, 0].astype(dtype),
        tac=uniform([_TAC])[:, 0].astype(dtype),
        process=normal(uniform(_PROCESS + np.arange(process_size))) if process_size else None,
    )
    return noise, normal(uniform(_START + stocks, range(ages))).T
