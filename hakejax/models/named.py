"""Where each named quantity lies among a model's arrays, so that compiled code can pick it out."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Array, Float

from hakejax.inputs.model.parameters import Parameter
from hakejax.inputs.model.read import ModelInputs
from hakejax.models.quantities import Evaluation, named_quantities

_VECTOR = ""


class Place(NamedTuple):
    array: str  # one of those that `derive` gives, or else the model's vector
    entry: int | None  # in the flattened array, unless the whole of it is meant

    @property
    def is_parameter(self) -> bool:
        return self.array == _VECTOR

    def pick(self, vector: Float[Array, " value"], derived: Mapping[str, Array]) -> Array:
        array = vector if self.is_parameter else derived[self.array]
        return array if self.entry is None else array.ravel()[self.entry]


def parameter_place(parameter: Parameter) -> Place:
    return Place(_VECTOR, parameter.positions[0])


def names_of(inputs: ModelInputs, derived: Mapping[str, Any]) -> dict[str, Place]:
    """A fit's named quantities, then its whole series. Only the shapes of `derived` are read.

    `named_quantities` is given arrays whose entries are their own places, so the naming is written only once.
    """

    def places(array: str, shape: tuple[int, ...]) -> np.ndarray:
        entries = (Place(array, entry) for entry in range(np.prod(shape, dtype=int)))
        return np.fromiter(entries, object).reshape(1, *shape)

    whole = [name for name in derived if name.endswith(("_by_year", "_at_age"))]
    single: Any = {name: places(name, values.shape) for name, values in derived.items() if name not in whole}
    vectors = places(_VECTOR, inputs.parameters.constants.shape)
    named = named_quantities(inputs, vectors, Evaluation(single, None, (), {}))  # type: ignore[arg-type]
    return {name: entries[0] for name, entries in named.items()} | {name: Place(name, None) for name in whole}
