"""What fitting and sampling must be told about a production model."""

import numpy as np
from jaxtyping import Array, Float

from hakejax.inputs.model.parameters import Parameter, Parameters
from hakejax.inputs.tables.records import Floats
from hakejax.models.known_catch.traits import KnownCatchTraits
from hakejax.models.likelihoods.indices import Blocks
from hakejax.models.production import ProductionModel
from hakejax.models.traits import DeviationPrior, Valley, in_blocks

_RATES, _SIZES = 16, 32


def _spread(parameter: Parameter, count: int) -> Floats:
    """The middles of equal parts of its range."""
    spaced = np.geomspace if parameter.lower > 0 else np.linspace
    return spaced(parameter.lower, parameter.upper, 2 * count + 1)[1::2]


class ProductionTraits(KnownCatchTraits):
    model: ProductionModel
    profiled = ("K", "r")
    decisive = ("msy", "depletion")

    def valley(self, parameters: Parameters, values: Floats) -> Valley | None:
        """A small, productive stock and a large, slow one can explain the same history."""
        rates, sizes = (np.flatnonzero(in_blocks(parameters, block)) for block in ("r", "K"))
        if not len(rates):
            return None
        starts = np.tile(values, (_RATES, _SIZES if len(sizes) else 1, 1))
        starts[..., rates[0]] = _spread(parameters.free[rates[0]], _RATES)[:, None]
        if len(sizes):
            starts[..., sizes[0]] = _spread(parameters.free[sizes[0]], _SIZES)
        return Valley(int(rates[0]), starts)

    def biomass(self, values: Blocks) -> Float[Array, "year stock"]:
        return self.model.run(values)[1][:, None]

    def deviation_prior(self, parameters: Parameters) -> DeviationPrior | None:
        """Those of catchability, each in units of its own standard deviation."""
        if not (chosen := [parameter for parameter in parameters.free if parameter.role == "deviation"]):
            return None
        positions, ones = np.array([parameter.positions[0] for parameter in chosen]), np.ones(len(chosen))
        names, lag = [parameter.name for parameter in chosen], np.eye(len(chosen), dtype=int) - 1
        return DeviationPrior(names, positions, ones, positions, positions, lag, ("parameter_deviations",))
