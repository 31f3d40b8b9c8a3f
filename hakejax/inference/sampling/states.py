"""What sampling adds for a model with states: their marginal inside the sampler, and their site in NumPyro."""

from typing import Any

import jax
import jax.numpy as jnp
import numpyro.distributions as dist
from jaxtyping import Array, Float
from numpyro.distributions import constraints

from hakejax.inference.optimise.chain_laplace import marginal
from hakejax.models.state_space.base import StateSpaceModel

Vector = Float[Array, " value"]
_TOLERANCE = 1e-3  # in the states. It leaves an error of about 1e-4 in the log density.


@jax.custom_jvp
def _with_slope(vector: Vector, value: Float[Array, ""], gradient: Vector) -> Float[Array, ""]:
    return value


_with_slope.defjvp(lambda primals, tangents: (primals[1], (primals[2] * tangents[0]).sum()))


def marginal_nll(model: StateSpaceModel, vector: Vector) -> Float[Array, ""]:
    """With the states integrated out, starting from those in the vector. It has a gradient, but no Hessian."""
    held = jax.lax.stop_gradient(vector)
    found = marginal(
        lambda at: model.chain(model.unpack(at)), held, model.unpack(held)["states"], jnp.array(_TOLERANCE)
    )
    return _with_slope(vector, found.value, found.gradient)


class States(dist.Distribution):
    """Draws follow the model's process. The density is flat, since the model's joint density holds the process's."""

    pytree_data_fields = ("model", "vector")
    support = constraints.real_matrix

    def __init__(self, model: StateSpaceModel, vector: Vector) -> None:
        self.model, self.vector = model, vector
        super().__init__(event_shape=dict(model.layout)["states"])

    def log_prob(self, value: Any, intermediates: Any = None) -> Array:
        return jnp.zeros(jnp.shape(value)[:-2])

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Array:
        keys = jax.random.split(key, sample_shape).ravel()
        drawn = jax.vmap(lambda key: self.model.simulate_states(self.model.unpack(self.vector), key))(keys)
        return drawn.reshape(*sample_shape, *self.event_shape)
