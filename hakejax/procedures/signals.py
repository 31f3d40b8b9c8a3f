"""What the empirical rules read from the indices: recent trends and recent levels."""

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from hakejax.inputs.study.procedures import summed
from hakejax.procedures.base import Observations, Scalar


class Signal(eqx.Module):
    """A weighted mean over series. `known` is false if no series had enough data."""

    value: Scalar
    known: Array
    steps: dict[str, Scalar]


def _weighted(values: Array, weights: Array, names: tuple[str, ...], kind: str) -> Signal:
    total = weights.sum()
    steps = {f"{name}.{kind}": jnp.where(weights[k] > 0, values[k], jnp.nan) for k, name in enumerate(names)}
    steps |= {f"{name}.{kind}_weight": weights[k] for k, name in enumerate(names)}
    return Signal((weights * values).sum() / jnp.where(total > 0, total, 1.0), total > 0, steps)


class Trends(eqx.Module):
    """Slopes of the log indices against year. A series with fewer than two recent values takes no weight."""

    weights: Float[Array, " series"]
    series: tuple[str, ...] = eqx.field(static=True)
    years: int = eqx.field(static=True)

    def __call__(self, observations: Observations) -> Signal:
        logs = jnp.stack(
            [observations._recent_logs(summed(name, observations.series), self.years) for name in self.series]
        )
        seen, time = ~jnp.isnan(logs), np.arange(self.years, dtype=logs.dtype)[None]
        count = seen.sum(axis=1, keepdims=True).astype(logs.dtype)
        offset = jnp.where(seen, time - (seen * time).sum(axis=1, keepdims=True) / jnp.maximum(count, 1), 0.0)
        spread = (offset**2).sum(axis=1)
        slopes = (offset * jnp.where(seen, logs, 0.0)).sum(axis=1) / jnp.where(spread > 0, spread, 1.0)
        return _weighted(slopes, jnp.where(spread > 0, self.weights, 0.0), self.series, "trend")


class Levels(eqx.Module):
    """Recent means as multiples of the means in base years. Each mean is over the years that have a value."""

    weights: Float[Array, " series"]
    series: tuple[str, ...] = eqx.field(static=True)
    settings: tuple[tuple[int, int, int, str], ...] = eqx.field(static=True)  # years, base from and to, if missing

    def __call__(self, observations: Observations) -> Signal:
        levels, shares = [], []
        for name, (years, first, last, if_missing) in zip(self.series, self.settings, strict=True):
            recent = jnp.exp(observations._recent_logs(summed(name, observations.series), years))
            base = jnp.stack(
                [observations.between(part, first, last) for part in summed(name, observations.series)]
            ).sum(axis=0)
            seen = (~jnp.isnan(recent)).sum()
            levels.append(_mean(recent) / _mean(base))
            shares.append({"average": seen > 0, "down_weight": seen / years, "drop": seen == years}[if_missing])
        weights = self.weights * jnp.stack(shares).astype(self.weights.dtype)
        return _weighted(jnp.stack(levels), weights, self.series, "level")


def _mean(values: Float[Array, " year"]) -> Scalar:
    seen = ~jnp.isnan(values)
    return jnp.where(seen, values, 0.0).sum() / jnp.maximum(seen.sum(), 1).astype(values.dtype)
