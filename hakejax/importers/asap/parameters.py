"""Turn ASAP's guesses, phases and penalties into the model file's parameters and selectivity curves."""

from typing import Any

import numpy as np

from hakejax.importers.asap.data_file import Guess, Shape
from hakejax.importers.draft import LOW, Draft, Settings
from hakejax.inputs.tables.records import Floats

UNSTATED_CV = 100.0  # what ASAP puts in place of a CV of zero or less
NO_EMPHASIS = 1e-4  # stands for a lambda of 0, and keeps a deviation that no data inform finite
_NEAR_ZERO = 0.01  # stands for a curve's lower bound of 0 where that has no meaning


def log_sd(cv: Any, emphasis: float) -> Any:
    """Of a penalty with this CV, or these CVs, once its lambda is allowed for."""
    return np.sqrt(np.log1p(np.where(cv > 0, cv, UNSTATED_CV) ** 2) / emphasis)


def setting(guess: Guess, **bounds: float) -> Any:
    """The guess of an estimated parameter may be a fitted value, so it is kept only as the centre of a penalty."""
    if not guess.is_estimated:
        return guess.held
    if guess.is_penalised:
        prior = {"distribution": "log_penalty", "mode": guess.value, "sd": log_sd(guess.cv, guess.emphasis)}
        return bounds | {"prior": prior}
    return bounds | {"prior": "uniform"}


def log_setting(guess: Guess, **bounds: float) -> Any:
    """For a parameter that ASAP estimates as its log."""
    if not guess.is_estimated:
        return guess.held
    prior: Settings = {"distribution": "uniform"}
    if guess.is_penalised:
        prior = {"distribution": "normal", "mean": np.log(guess.value), "sd": log_sd(guess.cv, guess.emphasis)}
    return bounds | {"prior": prior | {"scale": "log"}}


def unselected(shape: Shape, ages: int) -> np.ndarray:
    """The ages at which the curve is fixed at zero."""
    if shape.option > 1:
        return np.zeros(ages, bool)
    return np.array([not guess.is_estimated and guess.held == 0 for guess in shape.guesses])


def _logistic(shape: Shape, ages: int) -> Settings:
    curve: Settings = {"form": "logistic" if shape.option == 2 else "double_logistic"}
    for key, guess in zip(("midpoint", "width", "falling_midpoint", "falling_width"), shape.guesses, strict=False):
        curve[key] = setting(guess, lower=_NEAR_ZERO if guess.is_penalised or "width" in key else 0, upper=ages)
    return curve


def curve(draft: Draft, name: str, shape: Shape, seen: np.ndarray, counts: Floats, has_scale: bool) -> Settings:
    """`seen` marks the ages that matter, and `counts` are the samples by year and age that the curve must explain.

    `has_scale` says that something else, such as a fixed catchability, tells how high the curve is.
    """
    if shape.option > 1:
        return _logistic(shape, len(draft.ages))
    values = [setting(guess, upper=1) if matters else 0 for guess, matters in zip(shape.guesses, seen, strict=True)]
    pinned = (
        guess.is_penalised if guess.is_estimated else guess.held > 0
        for guess, matters in zip(shape.guesses, seen, strict=True)
        if matters
    )
    free = np.array([isinstance(value, dict) for value in values])
    if not has_scale and not any(pinned) and free.any():
        full = int(np.argmax(free * (1 + np.nansum(counts / counts.sum(axis=1, keepdims=True), axis=0))))
        values = ["estimate" if is_free else value for is_free, value in zip(free, values, strict=True)]
        values[full] = 1
        draft.note(f"Nothing sets the scale of the selectivity '{name}', so age {full + 1} is fixed at 1.", LOW)
        return {"form": "by_age", "values": values}
    return {"form": "by_age", "rescale": False, "values": values}
