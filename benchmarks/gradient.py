"""One gradient of the west coast model, as the optimiser calls it, against TMB."""

import numpy as np
from harness import compiled_template, in_turns, median_seconds, require_agreement, run_tmb

from hakejax.assessment.optimum import find_optimum, surface_of
from hakejax.inputs.model import read_model
from hakejax.inputs.project import EXAMPLES


def run() -> dict[str, float]:
    template, optimum = compiled_template("west_coast"), find_optimum(read_model("west_coast"))
    surface = surface_of(optimum.model, optimum.space, len(optimum.free))
    points = optimum.minimum.point + 1e-9 * np.arange(1000)[:, None]

    def baseline() -> float:
        figures = run_tmb("west_coast", template, EXAMPLES / "west_coast", "gradient")
        require_agreement("-lnL", optimum.minimum.value, figures["nll"], 0.01)
        return figures["seconds"]

    # Each point passes once through the optimiser's own compiled loop, its BFGS update included.
    ours, theirs = in_turns(lambda: median_seconds(lambda: surface.evaluate(points)) / len(points), baseline)
    return {"ratio": theirs / ours, "microseconds": 1e6 * ours, "tmb_microseconds": 1e6 * theirs}
