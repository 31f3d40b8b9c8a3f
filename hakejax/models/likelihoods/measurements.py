"""The likelihood of data that are one number each, without its constant terms."""

import dataclasses
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax.scipy.special import ndtr
from jaxtyping import Array, Float, PRNGKeyArray

from hakejax.inputs.model.measurements import Observed
from hakejax.models.likelihoods.student import student_from_normal, student_nll

ByObservation = Float[Array, " observation"]


class MeasurementFit(eqx.Module):
    expected: ByObservation
    sd: ByObservation  # of the log, if the distribution is lognormal
    residual: ByObservation
    nll: ByObservation


class Measurements(eqx.Module):
    """Sources of one family, with one distribution. `rows` say which fish each observation is of."""

    observed: Observed
    rows: Any
    family: str = eqx.field(static=True)
    distribution: str = eqx.field(static=True)

    def compare(self, expected: ByObservation, spread: ByObservation | float = 1.0) -> MeasurementFit:
        value, weight, sd = self.observed.value, self.observed.weight, self.observed.sd * spread
        residual, scale = (value - expected) / sd, jnp.log(sd)
        if self.distribution == "lognormal":
            offset = self.observed.offset
            residual = jnp.log((1 + offset) / (expected / value + offset + 1e-100)) / sd
        elif self.distribution == "truncated_normal":  # between 0 and 1
            scale = jnp.log(ndtr((1 - expected) / sd) - ndtr(-expected / sd) + 1e-300) + scale
        if self.family == "equilibrium_catch":
            scale = 0 * scale
        nll = student_nll(residual**2, self.observed.freedom) if self.distribution == "student_t" else residual**2 / 2
        return MeasurementFit(expected, sd, residual, weight * (nll + scale))

    def resample(self, fit: MeasurementFit, key: PRNGKeyArray) -> "Measurements":
        noise = jax.random.normal(key, fit.sd.shape)
        if self.distribution == "truncated_normal":
            noise = jax.random.truncated_normal(key, -fit.expected / fit.sd, (1 - fit.expected) / fit.sd)
        elif self.distribution == "student_t":
            noise = student_from_normal(noise, self.observed.freedom)
        value = fit.expected + fit.sd * noise
        if self.distribution == "lognormal":
            value = (fit.expected + 1e-100) * jnp.exp((1 + self.observed.offset) * fit.sd * noise)
        return dataclasses.replace(self, observed=self.observed._replace(value=value))
