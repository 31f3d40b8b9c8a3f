"""The priors as NumPyro distributions: on each parameter's natural scale, and cut off at its bounds."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax.scipy.special import gammainc, gammaincc
from jaxtyping import Array
from numpyro.distributions import constraints, transforms

from hakejax.inference.sampling.penalised import Penalised
from hakejax.inputs.model.parameters import Parameter, Parameters
from hakejax.inputs.model.priors import prior_shapes
from hakejax.inputs.tables.records import Floats
from hakejax.models.base import AssessmentModel
from hakejax.models.kinds import traits_of
from hakejax.runtime.backend import compiled


class TruncatedGamma(dist.Distribution):
    """NumPyro's own truncation needs the inverse of the distribution function, which it lacks for the gamma."""

    pytree_data_fields = ("concentration", "rate", "low", "high")

    def __init__(self, concentration: float, rate: float, low: float, high: float) -> None:
        self.concentration, self.rate, self.low, self.high = concentration, rate, low, high
        super().__init__()

    @constraints.dependent_property(is_discrete=False, event_dim=0)
    def support(self) -> Any:
        return constraints.interval(self.low, self.high)

    def _mass_up_to(self, value: Any) -> Array:
        """From whichever tail keeps its digits."""
        shape, low, high = self.concentration, self.rate * self.low, self.rate * value
        upper_tail = gammaincc(shape, low) - gammaincc(shape, high)
        return jnp.where(low > shape, upper_tail, gammainc(shape, high) - gammainc(shape, low))

    def log_prob(self, value: Any, intermediates: Any = None) -> Array:
        return dist.Gamma(self.concentration, self.rate).log_prob(value) - jnp.log(self._mass_up_to(self.high))

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Array:
        wanted, span = (
            jax.random.uniform(key, sample_shape) * self._mass_up_to(self.high),
            jnp.log(self.high / self.low),
        )

        def halve(step: Array, below: Array) -> Array:
            trial = below * jnp.exp(span * 0.5 ** (step + 1))
            return jnp.where(self._mass_up_to(trial) < wanted, trial, below)

        return jax.lax.fori_loop(0, 50, halve, jnp.full(sample_shape, self.low, float))


def distribution_of(parameter: Parameter) -> dist.Distribution:
    prior, low, high = parameter.prior, float(parameter.lower), float(parameter.upper)
    assert prior is not None
    is_plain = (prior.scale, prior.weight, prior.lower, prior.upper, prior.form) == ("natural", 1, None, None, None)
    if parameter.soft_bounds or not is_plain or prior.distribution in ("log_penalty", "padded_beta", "symmetric_beta"):
        return Penalised(parameter)
    if prior.distribution == "uniform":
        return dist.Uniform(low, high)
    if prior.distribution == "log_uniform":
        return dist.LogUniform(low, high)
    if prior.distribution == "normal":
        return dist.TruncatedNormal(prior.mean, prior.sd, low=low, high=high)
    if prior.distribution == "lognormal":
        logs = dist.TruncatedNormal(np.log(prior.median or 1.0), prior.sd, low=np.log(low), high=np.log(high))
        return dist.TransformedDistribution(logs, transforms.ExpTransform(logs.support))
    shapes = prior_shapes(prior, low, high)
    if prior.distribution == "gamma":
        return TruncatedGamma(*shapes, low, high)
    stretch = transforms.AffineTransform(low, high - low, constraints.unit_interval)
    return dist.TransformedDistribution(dist.Beta(*shapes), stretch)


def _draw(distribution: dist.Distribution, seed: int, number: int, count: int) -> Array:
    key = jax.random.fold_in(jax.random.key(seed), 2**31 + number)  # apart from the predictions' numbers
    with jax.numpy_rank_promotion("allow"):  # NumPyro's beta needs it
        return jnp.asarray(distribution.sample(key, (count,)))


def prior_vectors(parameters: Parameters, model: AssessmentModel, count: int, seed: int) -> Floats:
    """Models' vectors drawn from the priors of `sampled_parameters`, whether or not they are sound."""
    vectors = np.tile(parameters.vector(), (count, 1))
    for number, parameter in enumerate(parameters.free):
        if parameter.role == "estimated":
            drawn = compiled(_draw, (3,))(distribution_of(parameter), seed, number, count)
            vectors[:, list(parameter.positions)] = np.asarray(drawn)[:, None]
    if deviations := traits_of(model).deviation_prior(parameters):
        noise = np.random.default_rng([seed, 2]).standard_normal((count, len(deviations.names)))
        vectors[:, deviations.positions] = [deviations.root(row) @ own for row, own in zip(vectors, noise, strict=True)]
    return vectors
