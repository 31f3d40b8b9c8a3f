"""The model that a rule refits, as a function of its free parameters."""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from hakejax.inference.optimise.space import Space
from hakejax.models.age.model import AgeModel
from hakejax.models.base import AssessmentModel, Comparison
from hakejax.models.likelihoods.indices import Blocks
from hakejax.models.production import ProductionModel
from hakejax.procedures.base import Scalar

Point = Float[Array, " free"]


class Reading(NamedTuple):
    nll: Scalar
    level: Scalar  # half the log of today's biomass, and half the mean log in the observations' years; it rises with K
    comparison: Comparison


class Estimator(eqx.Module):
    model: AssessmentModel
    space: Space
    now: Int[Array, ""]  # the position of the year whose TAC is being set
    moving: tuple[str, ...] = eqx.field(static=True)  # the blocks that hold a free parameter
    size: int | None = eqx.field(static=True)  # which of the free parameters is K

    def values(self, point: Point) -> Blocks:
        """The other blocks come from constants, so that no derivative is taken through them."""
        moved = self.model.unpack(self.space.vector(self.space.natural(point)))
        if moved.keys() != dict(self.model.layout).keys():  # some blocks then follow from others
            return moved
        return {**self.model.unpack(self.space.base), **{block: moved[block] for block in self.moving}}

    @property
    def is_size(self) -> np.ndarray:
        return np.arange(len(self.space.unit)) == self.size

    @property
    def size_bounds(self) -> tuple[Scalar, Scalar]:
        """Of K's working value."""
        centre, reach = self.space.centre[self.size], self.space.reach[self.size]
        return centre - reach, centre + reach

    def sized(self, point: Point, size: Scalar | float) -> Point:
        return jnp.where(self.is_size, size, point)

    @jax.jit  # a search calls it in several places, and it is then traced once
    def read(self, point: Point) -> Reading:
        model, values = self.model, self.values(point)
        if isinstance(model, ProductionModel):
            comparison, biomass = model.compare(values), model.run(values)[1][:-1]
        else:
            assert isinstance(model, AgeModel)
            comparison, population, history = model.compare_with_history(values)
            biomass = (history.numbers * population.years.fecundity).sum(axis=(1, 2, 3))
        observations = model.indices.data.observed.sum(axis=0)
        is_now = model.indices.first + jnp.arange(len(observations)) == self.now
        weight = observations / jnp.maximum(observations.sum(), 1) + is_now
        level = (weight * jnp.log(biomass[model.indices.window] + 1e-100)).sum() / 2
        return Reading(comparison.nll + self.space.prior_nll(self.space.natural(point)), level, comparison)

    def nll(self, point: Point) -> Scalar:
        return self.read(point).nll
