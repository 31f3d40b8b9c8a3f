"""Draws of a model's states, to go with parameters that the bootstrap or the sampler drew."""

import jax
import numpy as np
from jaxtyping import Array, Float

from hakejax.inference.optimise.banded import correlated
from hakejax.inference.optimise.marginal_surface import MarginalSurface
from hakejax.inputs.tables.records import Floats
from hakejax.models.state_space.base import StateSpaceModel

_TOLERANCE = 1e-3


def states_given(surface: MarginalSurface, working: Floats, generator: np.random.Generator) -> Floats | None:
    """One draw from the normal approximation, given these parameters and the surface's data. None if it has none."""
    found = surface.at(working, None, _TOLERANCE)
    if not np.isfinite(found.value):
        return None
    return (
        found.states + correlated(np.asarray(found.rows), generator.standard_normal((*found.states.shape, 1)))[..., 0]
    )


def new_history(
    model: StateSpaceModel, vector: Float[Array, " value"], seed: int, number: int
) -> tuple[StateSpaceModel, Float[Array, "year state"]]:
    """The model with data from newly drawn states, and those states. The draw depends on the seed and number alone."""
    process, observation = jax.random.split(jax.random.fold_in(jax.random.key(seed), number))
    values = dict(model.unpack(vector))
    values["states"] = model.simulate_states(values, process)
    return model.resample(model.compare(values), observation), values["states"]
