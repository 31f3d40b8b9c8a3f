"""Declare the parameters of a user's function."""

import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any

from hakejax.inputs.model.frame import Frame
from hakejax.inputs.model.own_function import FunctionUse
from hakejax.inputs.model.parameters import Default, prior
from hakejax.inputs.model.setting import Setting

_REACH = 100  # the default bounds, in multiples of the start


def _start(function: Callable[..., Any], name: str, setting: Setting) -> float | None:
    argument = inspect.signature(function).parameters.get(name)
    centre = (setting.prior.median or setting.prior.mean) if setting.prior else None
    middle = None if setting.lower is None or setting.upper is None else (setting.lower + setting.upper) / 2
    guesses = (setting.value, setting.start, centre, argument and argument.default, middle)
    return next((float(guess) for guess in guesses if isinstance(guess, int | float)), None)


def _default(start: float, lower: float | None) -> Default:
    """Nothing is known of the parameter but its start. A positive one is taken to stay so, unless `lower` says not."""
    size, anywhere = abs(start) or 1.0, (-math.inf, math.inf)
    if start > 0 and (lower is None or lower > 0):
        return Default(size, start / _REACH, start * _REACH, prior("lognormal", median=start, sd=1.0), domain=anywhere)
    weak = prior("normal", mean=start, sd=2 * size)
    return Default(size, start - _REACH * size, start + _REACH * size, weak, domain=anywhere)


def declare_function(
    frame: Frame, role: str, prefix: str, function: Callable[..., Any], settings: Mapping[str, Setting], key: str
) -> None:
    """Its parameters are named `prefix.NAME`."""
    uses = frame.declared.functions.setdefault(role, [])
    use = FunctionUse(function, tuple(settings), f"own.{role}.{len(uses)}", f"{frame.file}, {key}")
    uses.append(use)
    for (name, setting), spot in zip(settings.items(), frame.declared.block(use.block, (len(settings),)), strict=True):
        start = _start(function, name, setting)
        if start is None and setting.same_as is None:
            raise frame.refusal(f"{key}.{name}", 'a parameter of your own needs a start. Write {"start": ...}.')
        if setting.value is None and setting.same_as is None:
            setting = setting.model_copy(update={"start": start})
        frame.declared.add(f"{prefix}.{name}", setting, spot, _default(start or 0.0, setting.lower), f"{key}.{name}")
