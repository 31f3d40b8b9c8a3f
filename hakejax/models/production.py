"""Fox, Schaefer and Pella-Tomlinson models, with error in the observations only (Rademeyer 2003, 3.1 and 12.1)."""

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from hakejax.inputs.model.parameters import Layout
from hakejax.inputs.model.variation import Variation
from hakejax.kernels.history import collapse_penalty
from hakejax.kernels.production import Production
from hakejax.models.base import AssessmentModel, Comparison
from hakejax.models.likelihoods.compositions import Compositions
from hakejax.models.likelihoods.indices import Blocks, Indices
from hakejax.models.likelihoods.own_terms import OwnTerm, own_terms_at
from hakejax.models.variation import variation_penalties, with_variation
from hakejax.models.yield_curve import yield_curve_of_production


class ProductionModel(AssessmentModel):
    catch: Float[Array, " year"]
    timing: Float[Array, " series"]
    indices: Indices
    last: Int[Array, ""]  # the position of the last catch year
    layout: Layout = eqx.field(static=True)
    compositions: tuple[Compositions, ...] = eqx.field(default=(), kw_only=True)
    terms: tuple[OwnTerm, ...] = eqx.field(default=(), static=True, kw_only=True)
    variation: Variation | None = eqx.field(default=None, kw_only=True)

    def unpack(self, vector: Float[Array, " value"]) -> Blocks:
        return with_variation(super().unpack(vector), vector, self.variation)

    def run(self, values: Blocks) -> tuple[Production, Float[Array, " year+1"], Float[Array, " year"]]:
        production = Production(values["K"], values["r"], values["shape"])
        return production, *production.run(values["K"] * values["initial_depletion"], self.catch)

    def compare(self, values: Blocks) -> Comparison:
        _, biomass, excess = self.run(values)
        biomass, timing = biomass[None, self.indices.window], self.timing[:, None]
        seen = (1 - timing) * biomass[:, :-1] + timing * biomass[:, 1:]
        penalties = (
            {"collapse": collapse_penalty(excess)}
            | variation_penalties(values)
            | own_terms_at(self.terms, self, values)
        )
        return Comparison(self.indices.compare(seen, values), (), penalties)

    def derive(self, values: Blocks) -> dict[str, Array]:
        """The model has one biomass, which goes by the name `ssb` so that results read alike."""
        production, biomass, _ = self.run(values)
        fishing, f_msy = self.catch / biomass[:-1], production.fishing_at_msy
        at_msy, now = production.equilibrium_biomass(f_msy), biomass[self.last]
        f_0_1 = production.fishing_at_slope(jnp.array(0.1))
        at_0_1 = production.equilibrium_biomass(f_0_1)
        derived = {
            "ssb_by_year": biomass[:-1],
            "depletion_by_year": biomass[:-1] / production.capacity,
            "fishing_by_year": fishing,
            "ssb": now,
            "depletion": now / production.capacity,
            "fishing": fishing[self.last],
            "msy": f_msy * at_msy,
            "ssb_msy": at_msy,
            "f_msy": f_msy,
            "depletion_msy": at_msy / production.capacity,
            "ssb_over_ssb_msy": now / at_msy,
            "f_over_f_msy": fishing[self.last] / f_msy,
            "f_0_1": f_0_1,
            "ssb_0_1": at_0_1,
            "yield_0_1": f_0_1 * at_0_1,
            "replacement_yield": production.surplus(biomass[self.last + 1]),
        }
        return {name: value[..., None] for name, value in derived.items()} | yield_curve_of_production(production)
