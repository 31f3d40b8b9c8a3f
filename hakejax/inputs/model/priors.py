"""Priors: how one is written, and the penalty that it adds to the negative log likelihood."""

import math
from collections.abc import Callable
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from hakejax.errors import InputError
from hakejax.inputs.model.own_function import is_function, with_parameters_apart
from hakejax.inputs.schema import Positive, Section

_KEYS = {
    "normal": ("mean", "sd"),
    "lognormal": ("median", "sd"),
    "beta": ("mean", "sd"),
    "gamma": ("mean", "sd"),
    "uniform": (),
    "log_uniform": (),
    "log_penalty": ("mode", "sd"),
    "padded_beta": ("mean", "sd"),
    "symmetric_beta": ("power",),
}
_NEED_POSITIVE = ("lognormal", "log_uniform", "gamma", "log_penalty")
_PADDING = 1e-4  # Stock Synthesis moves both ends of a beta out by this, so that the penalty is finite on a bound


class Prior(Section):
    """A distribution of a parameter or, with `scale = "log"`, of its log. It is cut off at the parameter's bounds."""

    distribution: Literal[
        "normal", "lognormal", "beta", "gamma", "uniform", "log_uniform", "log_penalty", "padded_beta", "symmetric_beta"
    ]
    mean: float | None = None
    median: Positive | None = None
    mode: Positive | None = None
    sd: Positive | None = None
    power: Positive | None = None
    lower: float | None = None  # the ends of a beta on the prior's scale, if they are not the parameter's bounds
    upper: float | None = None
    scale: Literal["natural", "log"] = "natural"
    weight: Positive = 1.0
    form: Callable[..., Any] | None = None  # a user's log density, which multiplies a uniform prior
    parameters: dict[str, float] = Field(default_factory=dict)  # its other arguments

    @classmethod
    def _expand(cls, given: Any) -> Any:
        if is_function(given):
            return {"distribution": "uniform"} | with_parameters_apart(given, "the parameter's value")
        if isinstance(given, dict) and "parameters" in given:
            raise ValueError("`parameters` has no meaning in a prior. Give its `mean` and `sd`, or the like.")
        return {"distribution": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _complete(self) -> Self:
        needs = _KEYS[self.distribution]
        if tuple(key for key in ("mean", "median", "mode", "sd", "power") if getattr(self, key) is not None) != needs:
            raise ValueError(f"a {self.distribution} prior takes {' and '.join(needs) or 'no other keys'}.")
        if not self.distribution.endswith("beta") and (self.lower, self.upper) != (None, None):
            raise ValueError("only a beta prior has ends of its own. Put `lower` and `upper` beside `prior`.")
        return self

    @property
    def centre(self) -> float | None:
        """A typical value of the parameter, on its natural scale."""
        centre = self.median or self.mode or self.mean
        return math.exp(min(centre, 700)) if self.scale == "log" and centre is not None else centre


class PriorTerms(NamedTuple):
    """Any prior's penalty is a sum of these terms in x, the parameter or its log. Each may be an array."""

    mean: Any = 0.0
    precision: Any = 0.0
    log_mode: Any = 0.0
    log_precision: Any = 0.0
    low: Any = 0.0
    low_power: Any = 0.0
    high: Any = 0.0
    high_power: Any = 0.0
    rate: Any = 0.0
    constant: Any = 0.0
    on_log: Any = 0.0  # 1 if x is the log of the parameter

    def log_stretch(self, natural: Any, xp: Any = np) -> Any:
        """What the penalty gains as a density of the parameter itself and not of x. `xp` is NumPy or JAX's."""
        return xp.log(xp.where(self.on_log > 0, natural, 1.0))

    def penalty(self, natural: Any, xp: Any = np) -> Any:
        """Minus the log of the density of x."""
        x = xp.where(self.on_log > 0, self.log_stretch(natural, xp), natural)
        above, below = (xp.log(xp.maximum(gap, 1e-12)) for gap in (x - self.low, self.high - x))
        normal = self.precision * (x - self.mean) ** 2 + self.log_precision * (above - self.log_mode) ** 2
        return normal / 2 - self.low_power * above - self.high_power * below + self.rate * x + self.constant


def _range(prior: Prior, lower: float, upper: float) -> tuple[float, float]:
    """A parameter's bounds on the prior's scale."""
    return (math.log(lower), math.log(upper)) if prior.scale == "log" else (lower, upper)


def _ends(prior: Prior, lower: float, upper: float) -> tuple[float, float]:
    low, high = _range(prior, lower, upper)
    return low if prior.lower is None else prior.lower, high if prior.upper is None else prior.upper


def prior_shapes(prior: Prior, lower: float, upper: float) -> tuple[float, float]:
    """The two shapes of a beta prior stretched between its ends, or the shape and rate of a gamma prior."""
    if prior.power is not None:
        return 1 + prior.power, 1 + prior.power
    assert prior.mean is not None and prior.sd is not None
    if prior.distribution == "gamma":
        return (prior.mean / prior.sd) ** 2, prior.mean / prior.sd**2
    low, high = _ends(prior, lower, upper)
    mean, sd = (prior.mean - low) / (high - low), prior.sd / (high - low)
    size = mean * (1 - mean) / sd**2 - 1
    return mean * size, (1 - mean) * size


def _beta_terms(prior: Prior, lower: float, upper: float) -> PriorTerms:
    (low, high), (first, second) = _ends(prior, lower, upper), prior_shapes(prior, lower, upper)
    padding = 0.0 if prior.distribution == "beta" else _PADDING
    terms = PriorTerms(low=low - padding, low_power=first - 1, high=high + padding, high_power=second - 1)
    if prior.distribution == "padded_beta":  # measured from its value at the mean
        return terms._replace(constant=-float(terms.penalty(prior.mean)))
    return terms._replace(constant=2 * (prior.power or 0.0) * math.log((high - low) / 2))


def _unweighted_terms(prior: Prior, lower: float, upper: float) -> PriorTerms:
    precision = (prior.sd or 1.0) ** -2
    match prior.distribution:
        case "uniform":
            return PriorTerms()
        case "log_uniform":
            return PriorTerms(low_power=-1.0)
        case "normal":
            return PriorTerms(mean=prior.mean, precision=precision)
        case "lognormal":
            return PriorTerms(log_mode=math.log(prior.median or 1.0), log_precision=precision, low_power=-1.0)
        case "log_penalty":
            return PriorTerms(log_mode=math.log(prior.mode or 1.0), log_precision=precision)
        case "gamma":
            shape, rate = prior_shapes(prior, lower, upper)
            return PriorTerms(low_power=shape - 1, rate=rate)
    return _beta_terms(prior, lower, upper)


def prior_terms(prior: Prior | None, lower: float, upper: float) -> PriorTerms:
    """For a parameter with these bounds."""
    if prior is None:
        return PriorTerms()
    terms = _unweighted_terms(prior, lower, upper)
    scaled = ("precision", "log_precision", "low_power", "high_power", "rate", "constant")
    return terms._replace(on_log=float(prior.scale == "log"), **{k: getattr(terms, k) * prior.weight for k in scaled})


def check_prior(prior: Prior, lower: float, upper: float, place: str) -> None:
    name, on_log = prior.distribution, prior.scale == "log"
    if on_log and lower <= 0:
        raise InputError(f"{place}: a prior on the log scale needs a positive parameter. Set `lower` above 0.")
    low, high = _range(prior, lower, upper)
    if name in _NEED_POSITIVE and low <= 0:
        raise InputError(f"{place}: a {name} prior needs a positive parameter. Set `lower` above {on_log:d}.")
    first, last = _ends(prior, lower, upper)
    slack = 1e-8 * (high - low)  # for bounds that were rounded as they were written
    if first > low + slack or last < high - slack:
        raise InputError(f"{place}: its ends, {first:g} and {last:g}, must enclose the bounds, {low:g} and {high:g}.")
    if name.endswith(("beta", "gamma")) and min(prior_shapes(prior, lower, upper)) <= 0:
        raise InputError(
            f"{place}: no {name} distribution between {first:g} and {last:g} has this mean and sd. "
            "Put the mean inside the bounds, and make the sd smaller."
        )
