"""The outlook of a production model, whose F is the catch over the biomass at the start of the year."""

import jax.numpy as jnp
from jaxtyping import Array, Float

from hakejax.kernels.harvest import TINY
from hakejax.kernels.production import Production, Scalar
from hakejax.kernels.projection import Outlook, Plan, Projected, Shocks
from hakejax.models.likelihoods.indices import Blocks
from hakejax.models.outlook.assumptions import Assumptions, last_fished
from hakejax.models.production import ProductionModel


class ProductionOutlook(Outlook):
    """It has one fleet, which stands for all."""

    production: Production
    biomass: Scalar
    recent_fishing: Scalar

    @property
    def shock_sizes(self) -> tuple[int, int, int]:
        return 1, 0, 0

    def begin(self, replayed: Shocks | None, at_age: Float[Array, "stock age"] | None) -> Scalar:
        return self.biomass

    def step(self, state: Scalar, ahead: Array | int, plan: Plan, shocks: Shocks | None) -> tuple[Scalar, Projected]:
        asked = plan.choose(jnp.sum, lambda effort: effort * self.recent_fishing * state)
        left, excess = self.production.step(state, asked)
        catch = jnp.where(excess > 0, jnp.clip(state + self.production.surplus(state) - left, 0.0, asked), asked)
        fishing = catch / (state + TINY)
        return left, Projected(state[None], catch[None, None], fishing[None], self.recent_fishing[None])


def production_outlook(model: ProductionModel, values: Blocks, assumed: Assumptions) -> ProductionOutlook:
    production, biomass, _ = model.run(values)
    fished = last_fished(model.catch, model.last)
    return ProductionOutlook(production, biomass[model.last + 1], model.catch[fished] / biomass[fished])
