"""The model that a rule refits, as a function of its free parameters."""

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from hakejax.inference.optimise.space import Space
from hakejax.kernels.history import run_history
from hakejax.models.age.model import AgeModel
from hakejax.models.base import AssessmentModel, Comparison
from hakejax.models.likelihoods.indices import Blocks
from hakejax.models.production import ProductionModel
from hakejax.procedures.base import Scalar

Point = Float[Array, " free"]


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

    @jax.jit  # a search calls it in several places, and it is then traced once
    def compare(self, point: Point) -> tuple[Scalar, Comparison]:
        comparison = self.model.compare(self.values(point))
        return comparison.nll + self.space.prior_nll(self.space.natural(point)), comparison

    def nll(self, point: Point) -> Scalar:
        return self.compare(point)[0]

    def recent_log_biomass(self, point: Point) -> Scalar:
        """Half the log of today's biomass, and half the mean log in the years of the observations. It rises with K."""
        model, values = self.model, self.values(point)
        if isinstance(model, ProductionModel):
            biomass = model.run(values)[1][:-1]
        else:
            assert isinstance(model, AgeModel)
            population = model.population(values, model.schedules(values))
            numbers = run_history(population, model.fleets.catch).numbers
            biomass = (numbers * population.years.fecundity).sum(axis=(1, 2, 3))
        observations = model.indices.data.observed.sum(axis=0)
        is_now = model.indices.first + jnp.arange(len(observations)) == self.now
        weight = observations / jnp.maximum(observations.sum(), 1) + is_now
        return (weight * jnp.log(biomass[model.indices.window] + 1e-100)).sum() / 2
