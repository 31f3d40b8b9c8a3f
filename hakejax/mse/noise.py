"""Random draws. Each depends on the seed, the replicate, the process and the year, and on nothing else."""

import math
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import erfinv
from jaxtyping import Array, Float, UInt32

_RECRUITMENT, _RATIO, _TAC, _START = (np.uint32(block << 20) for block in range(4))
_WITHIN_TWO_SD = math.erf(2 / math.sqrt(2))


class Noise(eqx.Module):
    """By simulated year."""

    recruitment: Float[Array, "year stock"]
    index: Float[Array, "year series"]
    ratio: Float[Array, "year fleet stock"]  # cut off at two standard deviations
    tac: Float[Array, " year"]  # uniform between -1 and 1


def _uniform(key: Array, processes: UInt32[Array, " process"], count: int) -> Float[Array, "count process"]:
    """Between -1 and 1. Single precision is ample for noise, and much faster to turn into normal draws."""
    bits = jax.vmap(lambda process: jax.random.bits(jax.random.fold_in(key, process), (count,), jnp.uint32))(processes)
    return ((2 * (bits.T >> 8).astype(jnp.int32) + 1 - 2**24).astype(jnp.float32)) * 2.0**-24


def _normal(uniform: Array, dtype: Any) -> Array:
    return math.sqrt(2) * erfinv(uniform).astype(dtype)


def draw_noise(
    seed: Array, replicate: Array, replayed: int, projected: int, shape: tuple[int, int, int], series: Array, dtype: Any
) -> tuple[Noise, Float[Array, "stock age"]]:
    """The yearly noise, and the errors in the numbers at age at the start. `shape` is fleets, stocks and ages.

    Projected years count forward from the first and replayed years backward, so neither span's length matters.
    """
    fleets, stocks, ages = shape
    forward, backward = jax.random.split(jax.random.fold_in(jax.random.key(seed), replicate))
    each_stock, pairs = np.arange(stocks, dtype=np.uint32), np.arange(fleets * (stocks - 1), dtype=np.uint32)
    processes = jnp.concatenate([_RECRUITMENT + each_stock, series, _RATIO + pairs, _TAC[None]])
    uniform = _uniform(forward, processes, projected)
    if replayed:
        uniform = jnp.concatenate([_uniform(backward, processes, replayed)[::-1], uniform])
    recruitment, index, ratio, tac = jnp.split(uniform, np.cumsum([stocks, len(series), len(pairs)]), axis=1)
    ratio = _normal(ratio * _WITHIN_TWO_SD, dtype).reshape(len(uniform), fleets, stocks - 1)
    noise = Noise(
        _normal(recruitment, dtype),
        _normal(index, dtype),
        jnp.pad(ratio, ((0, 0), (0, 0), (0, 1))),
        tac[:, 0].astype(dtype),
    )
    return noise, _normal(_uniform(forward, jnp.asarray(_START + each_stock), ages), dtype).T
