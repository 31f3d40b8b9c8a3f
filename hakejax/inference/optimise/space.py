"""The space in which a fit searches, and the way from a point in it to a model's vector.

A parameter's working value is its log, or its value in units of a quarter of its usual range. The search runs on an
angle whose sine spans the working bounds, so a best fit on a bound is an ordinary minimum, and as quick to reach.
"""

import dataclasses
from collections.abc import Sequence

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from hakejax.inference.own_prior import own_prior, own_prior_nll
from hakejax.inputs.model.parameters import Parameters
from hakejax.inputs.model.priors import PriorTerms
from hakejax.inputs.tables.records import Floats
from hakejax.models.own_function import OwnFunction

Point = Float[Array, " free"]
_PADDING = 8  # models that differ by a parameter or two then share a compilation
_NUDGE = 0.995  # a search that starts exactly on a bound could not leave it


class Space(eqx.Module):
    """Entries past the last free parameter are padding, which nothing reads."""

    base: Float[Array, " value"]
    select: Float[Array, "value free"]
    log: Bool[Array, " free"]
    unit: Point
    bounded: Bool[Array, " free"]
    centre: Point
    reach: Point  # from the centre to either working bound
    priors: Float[Array, "term penalty free"] | None
    own_priors: tuple[tuple[int, OwnFunction], ...] = eqx.field(default=(), static=True)  # by parameter

    def natural(self, point: Point) -> Point:
        working = jnp.where(self.bounded, self.centre + self.reach * jnp.sin(point / self.reach), point)
        return jnp.where(self.log, jnp.exp(jnp.where(self.log, working, 0.0)), working * self.unit)

    def off_bounds(self, point: Point) -> Point:
        inside = self.reach * jnp.arcsin(jnp.clip(jnp.sin(point / self.reach), -_NUDGE, _NUDGE))
        return jnp.where(self.bounded, inside, point)

    def vector(self, natural: Point) -> Float[Array, " value"]:
        return self.base + self.select @ natural

    def prior_nll(self, natural: Point) -> Float[Array, ""]:
        """The user's priors, each as a density on its own scale."""
        if self.priors is None:
            return jnp.zeros(())
        own = (own_prior_nll(prior, natural[number]) for number, prior in self.own_priors)
        return sum(own, PriorTerms(*self.priors).penalty(natural[None], jnp).sum())

    def natural_prior_nll(self, natural: Point) -> Float[Array, ""]:
        """The same priors as densities of the natural values, which is what a posterior needs."""
        if self.priors is None:
            return jnp.zeros(())
        return self.prior_nll(natural) + PriorTerms(*self.priors).log_stretch(natural[None], jnp).sum()

    # What follows runs on the host, in NumPy.

    def unbounded(self) -> "Space":
        """The same space, searched directly on the working values."""
        return dataclasses.replace(self, bounded=self.bounded & False)

    def working_at(self, point: Floats) -> Floats:
        centre, reach = np.asarray(self.centre), np.asarray(self.reach)
        return np.where(self.bounded, centre + reach * np.sin(point / reach), point)

    def point_at(self, working: Floats, nudge: bool = True) -> Floats:
        centre, reach, most = np.asarray(self.centre), np.asarray(self.reach), _NUDGE if nudge else 1.0
        return np.where(self.bounded, reach * np.arcsin(np.clip((working - centre) / reach, -most, most)), working)

    def natural_at(self, working: Floats) -> Floats:
        return np.where(self.log, np.exp(np.where(self.log, working, 0.0)), working * np.asarray(self.unit))

    def working_of(self, natural: Sequence[float] | Floats) -> Floats:
        padded = np.pad(natural, (0, len(self.unit) - len(natural)))
        return np.where(self.log, np.log(np.where(self.log, padded, 1.0)), padded / np.asarray(self.unit))

    def vector_at(self, working: Floats) -> Floats:
        """For one set of working values, or a row of each."""
        return np.asarray(self.base) + self.natural_at(working) @ np.asarray(self.select).T


def search_space(parameters: Parameters, like: Space | None = None, pad: bool = True) -> Space:
    """A space over `parameters.free`. With `like`, a space of at least that size, the two share one compilation."""
    free = parameters.free
    size = len(like.unit) if like else (len(free) // _PADDING + 1) * _PADDING if pad else len(free)
    soft = any(parameter.soft_bounds for parameter in free)
    layers = like.priors.shape[1] if like and like.priors is not None else 1 + soft
    select, priors = np.zeros((len(parameters.constants), size)), np.zeros((len(PriorTerms._fields), layers, size))
    log, bounded = np.zeros((2, size), bool)
    unit, centre, reach = np.ones(size), np.zeros(size), np.ones(size)
    for number, parameter in enumerate(free):
        select[list(parameter.positions), number] = 1
        priors[:, : len(parameter.penalties), number] = np.transpose(parameter.penalties)
        if parameter.role == "deviation":
            continue
        log[number], bounded[number] = parameter.log, True
        unit[number] = (
            parameter.default.start
            if parameter.default.log
            else (parameter.default.upper - parameter.default.lower) / 4
        )
        bounds = np.array([parameter.lower, parameter.upper])
        low, high = np.log(bounds) if parameter.log else bounds / unit[number]
        centre[number], reach[number] = (low + high) / 2, (high - low) / 2
    own = tuple((number, prior) for number, parameter in enumerate(free) if (prior := own_prior(parameter)))
    has_priors = bool(own) or (like.priors is not None if like else priors.any())
    base = parameters.vector({parameter.name: 0.0 for parameter in free})
    return Space(base, select, log, unit, bounded, centre, reach, priors if has_priors else None, own)  # type: ignore[arg-type]
