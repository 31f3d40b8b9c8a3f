"""What fitting and sampling must be told about a production model."""

import numpy as np
from jaxtyping import Array, Float

from hakejax.inputs.model.parameters import Parameters
from hakejax.models.known_catch.traits import KnownCatchTraits
from hakejax.models.likelihoods.indices import Blocks
from hakejax.models.production import ProductionModel
from hakejax.models.traits import DeviationPrior


class ProductionTraits(KnownCatchTraits):
    model: ProductionModel
    profiled = ("K", "r")

    def biomass(self, values: Blocks) -> Float[Array, "year stock"]:
        return self.model.run(values)[1][:, None]

    def deviation_prior(self, parameters: Parameters) -> DeviationPrior | None:
        """Those of catchability, each in units of its own standard deviation."""
        if not (chosen := [parameter for parameter in parameters.free if parameter.role == "deviation"]):
            return None
        positions, ones = np.array([parameter.positions[0] for parameter in chosen]), np.ones(len(chosen))
        names, lag = [parameter.name for parameter in chosen], np.eye(len(chosen), dtype=int) - 1
        return DeviationPrior(names, positions, ones, positions, positions, lag, ("parameter_deviations",))
