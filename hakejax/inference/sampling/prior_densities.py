"""Each estimated parameter's prior density around its posterior, so that the two can be drawn together."""

import numpy as np
import xarray as xr

from hakejax.inference.sampling.penalised import prior_density
from hakejax.inputs.model.parameters import Parameters
from hakejax.inputs.tables.records import Floats

_POINTS = 81
_BEYOND = 0.75  # how far the points go on each side of the draws, as a share of the draws' range


def prior_densities(parameters: Parameters, vectors: Floats) -> xr.Dataset:
    """`parameters` are as sampled, so that each has a prior; `vectors` are the posterior's draws."""
    chosen = [one for one in parameters.free if one.role == "estimated" and not one.default.yearly]
    values, densities = np.zeros((2, len(chosen), _POINTS))
    for number, parameter in enumerate(chosen):
        low, high = np.quantile(vectors[:, parameter.positions[0]], [0.002, 0.998])
        room = _BEYOND * (high - low)
        values[number] = np.linspace(max(low - room, parameter.lower), min(high + room, parameter.upper), _POINTS)
        densities[number] = prior_density(parameter, values[number])
    axes = ("parameter", "point")
    return xr.Dataset(
        {"value": (axes, values), "density": (axes, densities)}, {"parameter": [one.name for one in chosen]}
    )
