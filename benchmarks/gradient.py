"""One gradient of the west coast model, as the optimiser calls it, against TMB."""

from harness import compiled_template, in_turns, median_seconds, require_agreement, run_tmb

from hakejax.inference.optimise.optimum import find_optimum, surface_of
from hakejax.inputs.model.read import read_model
from hakejax.inputs.project import EXAMPLES


def run() -> dict[str, float]:
    template, optimum = compiled_template("west_coast"), find_optimum(read_model("west_coast"))
    surface = surface_of(optimum.model, optimum.space, len(optimum.free))
    start = optimum.space.point_at(optimum.space.working_of([parameter.value for parameter in optimum.free]))
    inverse = surface.preconditioner(surface.hessian(start), 10.0)

    def descend() -> int:
        return int(surface.descend(start[None], inverse, 1000).evaluations[0])

    def baseline() -> float:
        figures = run_tmb("west_coast", template, EXAMPLES / "west_coast", "gradient")
        require_agreement("-lnL", optimum.minimum.value, figures["nll"], 0.01)
        return figures["seconds"]

    # One search from the default start, on one core, over its count of gradients. Its BFGS updates are included.
    ours, theirs = in_turns(lambda: median_seconds(descend, 21) / descend(), baseline, rounds=15)
    return {"ratio": theirs / ours, "microseconds": 1e6 * ours, "tmb_microseconds": 1e6 * theirs}
