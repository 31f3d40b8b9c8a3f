"""What is wrong with a stock that is fitted to known catches, in plain words."""

from typing import Any

import numpy as np

from hakejax.inputs.model.parameters import Parameters
from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.tables.records import Floats
from hakejax.kernels.harvest import LARGEST_F
from hakejax.kernels.history import COLLAPSED

_MOST_COLLAPSED = 0.1  # of the posterior's draws


def _most_fishing(inputs: ModelInputs) -> str:
    if inputs.spec.catch_equation == "baranov":
        return f"an F of {LARGEST_F:g} or more"
    return "nearly all of the fish that the fleets select"


def collapse(inputs: ModelInputs, comparison: Any) -> list[str]:
    if not comparison.penalties["collapse"] > COLLAPSED:
        return []
    return [
        f"The fitted stock cannot supply the recorded catches: in some year they need {_most_fishing(inputs)}. "
        "Check the catches and their units, and any fixed K or q."
    ]


def strain(inputs: ModelInputs, comparison: Any) -> list[str]:
    if not 0 < comparison.penalties["collapse"] <= COLLAPSED:
        return []
    return [
        f"In some year the catch takes {_most_fishing(inputs)}. That limit, and not only the data, holds the "
        "biomass up, and the model takes slightly less than that year's catch."
    ]


def collapsed_draws(comparisons: Any) -> tuple[list[str], list[str]]:
    """A problem if they are many, and otherwise a caution."""
    collapsed = comparisons.penalties["collapse"] > COLLAPSED
    text = (
        f"In {collapsed.sum()} of {collapsed.size} draws the stock cannot supply the recorded catches in full. "
        "If that is many, check the catches and their units, and any fixed K or q."
    )
    return ([text], []) if collapsed.mean() > _MOST_COLLAPSED else ([], [text] * bool(collapsed.any()))


def size_set_by_prior(parameters: Parameters, vectors: Floats) -> list[str]:
    """Data often cannot rule out a far larger stock. The upper limits of K, biomass and MSY are then the prior's."""
    scales, cautions = parameters.positions()["K"], []
    for parameter in parameters.free:
        if parameter.positions[0] in scales and parameter.prior is parameter.default.prior:
            median, high = np.quantile(vectors[..., parameter.positions[0]], [0.5, 0.95])
            if high > 2.5 * median:
                cautions.append(
                    f"The data hardly limit {parameter.name} from above (95th percentile {high:.4g}), so the upper "
                    "limits of biomass and MSY depend on its default prior. Give it a prior of your own."
                )
    return cautions
