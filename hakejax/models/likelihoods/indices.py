"""How an abundance index relates to the biomass that it sees (equations 4.13-4.16 and 5.1)."""

from collections.abc import Mapping

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from hakejax.inputs.model.arrays import IndexData
from hakejax.runtime.arithmetic import log

Blocks = Mapping[str, Array]
BySeries = Float[Array, "series year"]


class IndexFit(eqx.Module):
    log_catchability: BySeries
    log_expected: BySeries
    variance: BySeries
    nll: BySeries  # zero in years without an observation
    log_q: Float[Array, " series"]
    log_q_precision: Float[Array, " series"]  # of the closed-form estimate, given everything else
    sigma: Float[Array, " series"]


class Indices(eqx.Module):
    """The observations from the year at `window.start` on, and which q and sigma are worked out in closed form."""

    data: IndexData
    closed_q: Bool[Array, " series"]
    closed_sigma: Bool[Array, " series"]
    first: int = eqx.field(static=True)

    @property
    def window(self) -> slice:
        return slice(self.first, None)

    def compare(self, biomass: BySeries, values: Blocks) -> IndexFit:
        data = self.data
        drift = values["q_trend"][:, None] * data.elapsed + values["calibration"][:, None] * data.calibrated
        log_biomass = log(biomass + 1e-100)
        ratio = data.log_value - log_biomass - drift
        outside = data.known_variance + values["additional_sd"][:, None] ** 2
        given = jnp.where(data.observed > 0, outside + values["sigma"][:, None] ** 2, 1.0)
        trust = data.observed * data.precision / jnp.where(self.closed_sigma[:, None], 1.0, given)
        mean = (trust * ratio).sum(axis=1) / (trust.sum(axis=1) + 1e-30)
        log_q = jnp.where(self.closed_q, mean, jnp.log(values["q"]))
        squares = data.observed * data.precision * (ratio - log_q[:, None]) ** 2
        fitted = squares.sum(axis=1) / jnp.maximum(data.observed.sum(axis=1), 1) + 1e-12
        own = jnp.where(self.closed_sigma, fitted, values["sigma"] ** 2)
        variance = jnp.where(data.observed > 0, outside + own[:, None], 1.0)
        return IndexFit(
            log_catchability=log_q[:, None] + drift,
            log_expected=log_q[:, None] + drift + log_biomass,
            variance=variance / data.precision,
            nll=data.weight[:, None] * (log(variance) + squares / variance) / 2,
            log_q=log_q,
            log_q_precision=data.weight * (data.observed * data.precision / variance).sum(axis=1),
            sigma=jnp.sqrt(own),
        )

    def resample(self, fit: IndexFit, noise: BySeries) -> "Indices":
        """New observations in the same years, from standard normal noise (equations B2.1 and B2.2)."""
        log_value = self.data.observed * lognormal_observation(fit.log_expected, jnp.sqrt(fit.variance), noise)
        return eqx.tree_at(lambda indices: indices.data.log_value, self, log_value)


def lognormal_observation(log_expected: Array, sd: Array, noise: Array) -> Array:
    """The log of an observed index (equation 11.3)."""
    return log_expected + sd * noise
