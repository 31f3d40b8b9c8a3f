"""What a user should know about an age-structured fit, in plain words."""

from hakejax.inputs.model.read import ModelInputs
from hakejax.kernels.harvest import LARGEST_F, SOUND_EXPLOITATION

_FISHING_LIMITS = {"f_msy": "MSY", "f_0_1": "F0.1", "f_spr": "F at the target spawning potential"}


def fishing_at_limit(inputs: ModelInputs, values: dict[str, float]) -> dict[str, str]:
    """Reference points that lie at the end of the range of F, each with its caution."""
    baranov, cautions = inputs.spec.catch_equation == "baranov", {}
    most, limit = (LARGEST_F, f"F = {LARGEST_F:g}") if baranov else (1.0, "an exploited fraction of 1")
    for name, value in values.items():
        point = _FISHING_LIMITS.get(name.rpartition(".")[2])
        if point and value > 0.9999 * most:
            reason = "Yield still rises" if point == "MSY" else "Its condition is still not met"
            cautions[name] = f"{name} is on a bound. {reason} at {limit}, so {point} is taken there."
        elif point == "MSY" and not baranov and value > SOUND_EXPLOITATION:
            cautions[name] = f"{name} is {value:.2f}, more than any fleet could take from an age in one year."
    return cautions
