"""Any prior as a NumPyro distribution, worked out from the penalty that it adds to a fit."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jaxtyping import Array
from numpyro.distributions import constraints

from hakejax.inference.own_prior import own_prior, own_prior_nll
from hakejax.inputs.model.parameters import Parameter
from hakejax.inputs.model.priors import PriorTerms
from hakejax.inputs.tables.records import Floats
from hakejax.models.own_function import OwnFunction

_CELLS = 4096
_NEGLIGIBLE = 30.0  # how far the log density falls from its peak before the grid ends


def _density_nll(terms: Any, own: OwnFunction | None, value: Any, xp: Any) -> Any:
    """`terms` has a row for each of the parameter's penalties."""
    parts = [PriorTerms(*row) for row in terms]
    nll = sum(part.penalty(value, xp) + part.log_stretch(value, xp) for part in parts)
    return nll if own is None else nll + xp.asarray(jnp.vectorize(lambda one: own_prior_nll(own, one))(value))


def _cells(terms: Floats, own: OwnFunction | None, low: float, high: float) -> tuple[Floats, Floats]:
    """The edges of a grid that closes in on the prior's mass, and the log of the mass in each cell."""
    spaced = np.geomspace if low > 0 else np.linspace
    for _ in range(4):
        edges = spaced(low, high, _CELLS + 1)
        log_mass = np.log(np.diff(edges)) - _density_nll(terms, own, (edges[1:] + edges[:-1]) / 2, np)
        log_mass[np.isnan(log_mass)] = -np.inf  # outside the support of a user's density
        first, last = np.flatnonzero(log_mass > log_mass.max() - _NEGLIGIBLE)[[0, -1]]
        if last - first > _CELLS / 4:
            break
        low, high = edges[max(first - 1, 0)], edges[min(last + 2, _CELLS)]
    return edges, log_mass


def prior_density(parameter: Parameter, values: Floats) -> Floats:
    """At values within the parameter's bounds."""
    terms, own = np.array(parameter.penalties), own_prior(parameter)
    _, log_mass = _cells(terms, own, float(parameter.lower), float(parameter.upper))
    return np.exp(-_density_nll(terms, own, values, np) - np.logaddexp.reduce(log_mass))


class Penalised(dist.Distribution):
    """The density is exact but for its constant, which comes from a grid, as its draws do."""

    pytree_data_fields = ("terms", "low", "high", "edges", "cumulative", "log_total")
    pytree_aux_fields = ("own",)

    def __init__(self, parameter: Parameter) -> None:
        self.terms, self.low, self.high = np.array(parameter.penalties), float(parameter.lower), float(parameter.upper)
        self.own = own_prior(parameter)
        self.edges, log_mass = _cells(self.terms, self.own, self.low, self.high)
        self.log_total = np.logaddexp.reduce(log_mass)
        self.cumulative = np.append(0.0, np.exp(log_mass - self.log_total).cumsum())
        super().__init__()

    @constraints.dependent_property(is_discrete=False, event_dim=0)
    def support(self) -> Any:
        return constraints.interval(self.low, self.high)

    def log_prob(self, value: Any, intermediates: Any = None) -> Array:
        return -_density_nll(self.terms, self.own, value, jnp) - self.log_total

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Array:
        return jnp.interp(jax.random.uniform(key, sample_shape), self.cumulative, self.edges)
