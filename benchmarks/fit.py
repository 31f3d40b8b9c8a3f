"""The west coast fit from its default start, with standard errors, once compiled, against TMB."""

from harness import compiled_template, in_turns, median_seconds, require_agreement, run_tmb

from hakejax.inference.fit import fit_model
from hakejax.inputs.model.read import read_model
from hakejax.inputs.project import EXAMPLES


def run() -> dict[str, float]:
    template, inputs = compiled_template("west_coast"), read_model("west_coast")
    fit = fit_model(inputs)

    def baseline() -> float:
        figures = run_tmb("west_coast", template, EXAMPLES / "west_coast", "fit")
        require_agreement("-lnL", fit.optimum.minimum.value, figures["nll"], 0.01)
        require_agreement("K", fit.estimates["K"][0], figures["K"], 1)
        return figures["seconds"]

    ours, theirs = in_turns(lambda: median_seconds(lambda: fit_model(inputs), 11), baseline, rounds=11)
    return {"ratio": theirs / ours, "seconds": ours, "tmb_seconds": theirs}
