"""What fitting and sampling must be told about a production model."""

from jaxtyping import Array, Float

from hakejax.models.known_catch.traits import KnownCatchTraits
from hakejax.models.likelihoods.indices import Blocks
from hakejax.models.production import ProductionModel


class ProductionTraits(KnownCatchTraits):
    model: ProductionModel
    profiled = ("K", "r")

    def biomass(self, values: Blocks) -> Float[Array, "year stock"]:
        return self.model.run(values)[1][:, None]
