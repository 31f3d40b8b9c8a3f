"""The user's own selectivity, natural mortality and recruitment in an age-structured model."""

from typing import NamedTuple

import numpy as np

from hakejax.inputs.model.parameters import blocks
from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.model.value_file import OwnForm
from hakejax.models.own_function import OwnFunction


class OwnFunctions(NamedTuple):
    age_curves: tuple[OwnFunction, ...]
    length_curves: tuple[OwnFunction, ...]
    mortality: tuple[OwnFunction, ...]
    recruitment: tuple[tuple[int, OwnFunction], ...]  # each with its stock's position


def own_functions(inputs: ModelInputs) -> OwnFunctions:
    assert inputs.structure is not None
    biology, starts = inputs.structure.biology, blocks(inputs.parameters.layout, inputs.parameters.vector())

    def checked(role: str, first: np.ndarray, wanted: str) -> tuple[OwnFunction, ...]:
        uses = inputs.frame.declared.functions.get(role, ())
        functions = [OwnFunction(use, first, first.shape, wanted) for use in uses]
        for function in functions:
            function.require_sound(first, starts[function.use.block])
        return tuple(functions)

    by_age = f"one value for each of the {len(biology.ages)} ages"
    by_length = f"one value for each of the {len(biology.length_midpoints)} length bins"
    stocks = inputs.spec.named_stocks.values()
    own_stocks = [number for number, stock in enumerate(stocks) if isinstance(stock.recruitment, OwnForm)]
    curves = checked("recruitment", np.array(1.0), "one number, the recruitment over its unfished level")
    return OwnFunctions(
        checked("age", biology.ages, by_age),
        checked("length", biology.length_midpoints, by_length),
        checked("mortality", biology.ages, by_age),
        tuple(zip(own_stocks, curves, strict=True)),
    )
