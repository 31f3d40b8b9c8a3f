"""The priors as NumPyro distributions: on each parameter's natural scale, and cut off at its bounds."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax.scipy.special import gammainc, gammaincc
from jaxtyping import Array
from numpyro.distributions import constraints, transforms

from hakejax.inputs.model.parameters import Parameter, Parameters, prior_shapes
from hakejax.inputs.tables.records import Floats
from hakejax.models.age.model import AgeModel
from hakejax.models.base import AssessmentModel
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


class Deviations(NamedTuple):
    """The normal prior that the model's penalties stand for: of recruitment, the first ages and selectivity's walks."""

    names: list[str]
    positions: np.ndarray
    known_sd: Floats  # zero for recruitment, whose sigma_R and rho are in the vector
    sigma_at: np.ndarray
    rho_at: np.ndarray
    lag: np.ndarray  # the years from the column's deviation to the row's; negative if the row does not follow from it

    def sd(self, vector: Any) -> Any:
        return self.known_sd + (self.known_sd == 0) * vector[self.sigma_at]

    def root(self, vector: Any) -> Any:
        """The covariance's lower triangular root, in JAX or NumPy. Recruitment is a stationary AR(1) series."""
        rho, is_later = (self.known_sd == 0) * vector[self.rho_at], (self.lag == 1).any(axis=1)
        innovation = self.sd(vector) * (1 - is_later * rho**2) ** 0.5
        # The base of a zeroth power is moved off zero, where the power has no derivative.
        return (self.lag >= 0) * (rho[:, None] + (self.lag <= 0)) ** np.maximum(self.lag, 0) * innovation[None]


def deviations_of(parameters: Parameters, model: AssessmentModel) -> Deviations | None:
    chosen = [parameter for parameter in parameters.free if parameter.role == "deviation"]
    if not (chosen and isinstance(model, AgeModel)):
        return None
    cut, positions = parameters.positions(), np.array([parameter.positions[0] for parameter in chosen])
    known_sd, (year, stock) = np.zeros(len(parameters.constants)), np.zeros((2, len(parameters.constants)), int)
    known_sd[cut["initial_deviations"]] = np.asarray(model.biology.initial_precision)[:, None] ** -0.5
    for number, walk in enumerate(model.fleets.walks):
        known_sd[cut[f"walk.{number}"]] = walk.sd
    year[cut["deviations"]], stock[cut["deviations"]] = np.indices(cut["deviations"].shape)
    known_sd, year, stock = known_sd[positions], year[positions], stock[positions]
    series = np.where(known_sd == 0, stock, -1 - np.arange(len(positions)))
    lag = np.where(series[:, None] == series, year[:, None] - year, -1)
    return Deviations([one.name for one in chosen], positions, known_sd, cut["sigma_r"][stock], cut["rho"][stock], lag)


def _draw(distribution: dist.Distribution, seed: int, number: int, count: int) -> Array:
    key = jax.random.fold_in(jax.random.key(seed), 2**31 + number)  # apart from the predictions' numbers
    with jax.numpy_rank_promotion("allow"):  # NumPyro's beta needs it
        return jnp.asarray(distribution.sample(key, (count,)))


def prior_vectors(parameters: Parameters, model: AssessmentModel, count: int, seed: int) -> Floats:
    """Models' vectors drawn from the priors of `sampled_parameters`, whether or not they could supply the catches."""
    vectors = np.tile(parameters.vector(), (count, 1))
    for number, parameter in enumerate(parameters.free):
        if parameter.role == "estimated":
            drawn = compiled(_draw, (3,))(distribution_of(parameter), seed, number, count)
            vectors[:, list(parameter.positions)] = np.asarray(drawn)[:, None]
    if deviations := deviations_of(parameters, model):
        noise = np.random.default_rng([seed, 2]).standard_normal((count, len(deviations.names)))
        vectors[:, deviations.positions] = [deviations.root(row) @ own for row, own in zip(vectors, noise, strict=True)]
    return vectors
