"""How an abundance index relates to the biomass that it sees (equations 4.13-4.16 and 5.1)."""

from collections.abc import Mapping

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from hakejax.inputs.model.arrays import IndexData
from hakejax.models.likelihoods.student import student_from_normal, student_nll
from hakejax.models.variation import BY_YEAR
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
    # Each by series, or None if no series has it.
    freedom: Float[Array, " series"] | None = None  # of Student's t, or 0
    mean_unbiased: Float[Array, " series"] | None = None  # 1 if q times the biomass is the mean, and not the median
    q_bias: Float[Array, " series"] | None = None  # 1 if the closed-form q is that of a mean

    @property
    def window(self) -> slice:
        return slice(self.first, None)

    def compare(self, biomass: BySeries, values: Blocks) -> IndexFit:
        data = self.data
        drift = values["q_trend"][:, None] * data.elapsed + values["calibration"][:, None] * data.calibrated
        if "q" + BY_YEAR in values:
            drift = drift + jnp.log(values["q" + BY_YEAR][self.window] / values["q"][None]).T
        log_biomass, known = log(biomass + 1e-100), data.known_variance
        if "q_power" in values:
            log_biomass = log_biomass * (1 + values["q_power"][:, None])
        if "extra_sd" in values:
            known = (jnp.sqrt(known) + values["extra_sd"][:, None]) ** 2
        outside = known + values["additional_sd"][:, None] ** 2
        if self.mean_unbiased is not None:
            log_biomass = log_biomass - self.mean_unbiased[:, None] * (outside + values["sigma"][:, None] ** 2) / 2
        ratio = data.log_value - log_biomass - drift
        given = jnp.where(data.observed > 0, outside + values["sigma"][:, None] ** 2, 1.0)
        trust = data.observed * data.precision / jnp.where(self.closed_sigma[:, None], 1.0, given)
        mean = (trust * ratio).sum(axis=1) / (trust.sum(axis=1) + 1e-30)
        if self.q_bias is not None:
            mean = mean + self.q_bias * data.observed.sum(axis=1) / (2 * trust.sum(axis=1) + 1e-30)
        log_q = jnp.where(self.closed_q, mean, jnp.log(values["q"]))
        squares = data.observed * data.precision * (ratio - log_q[:, None]) ** 2
        fitted = squares.sum(axis=1) / jnp.maximum(data.observed.sum(axis=1), 1) + 1e-12
        own = jnp.where(self.closed_sigma, fitted, values["sigma"] ** 2)
        variance = jnp.where(data.observed > 0, outside + own[:, None], 1.0)
        misfit = (
            squares / variance if self.freedom is None else 2 * student_nll(squares / variance, self.freedom[:, None])
        )
        return IndexFit(
            log_catchability=log_q[:, None] + drift,
            log_expected=log_q[:, None] + drift + log_biomass,
            variance=variance / data.precision,
            nll=data.weight[:, None] * (log(variance) + misfit) / 2,
            log_q=log_q,
            log_q_precision=data.weight * (data.observed * data.precision / variance).sum(axis=1),
            sigma=jnp.sqrt(own),
        )

    def resample(self, fit: IndexFit, noise: BySeries) -> "Indices":
        """New observations in the same years, from standard normal noise (equations B2.1 and B2.2)."""
        noise = noise if self.freedom is None else student_from_normal(noise, self.freedom[:, None])
        log_value = self.data.observed * lognormal_observation(fit.log_expected, jnp.sqrt(fit.variance), noise)
        return eqx.tree_at(lambda indices: indices.data.log_value, self, log_value)


def lognormal_observation(log_expected: Array, sd: Array, noise: Array) -> Array:
    """The log of an observed index (equation 11.3)."""
    return log_expected + sd * noise
