"""Parameters that count fish: unfished recruitment in place of K, and the first year's numbers at age."""

from dataclasses import replace

import numpy as np

from hakejax.inputs.model import defaults
from hakejax.inputs.model.frame import Frame
from hakejax.inputs.model.parameters import Default, prior
from hakejax.inputs.model.setting import ESTIMATE, Setting
from hakejax.inputs.model.stock_file import Growth, Stock
from hakejax.inputs.tables.records import Floats

_USUAL_Z = 0.4


def usual_numbers(frame: Frame, name: str, catch: Floats, weight: Floats) -> Floats:
    """By age, in a stock of ten times the largest catch. `weight` is by age, and zero where growth gives it."""
    stock = frame.spec.named_stocks[name]
    growth = (stock.female.growth if stock.female else None) or stock.growth
    if not weight.any() and growth is not None:
        parts = (
            (growth.l_inf, growth.a, growth.b)
            if isinstance(growth, Growth)
            else (growth.old_length, growth.a, growth.b)
        )
        length, a, b = ((part.value or part.start or 1.0) if isinstance(part, Setting) else part for part in parts)
        weight = a * (abs(length) * -np.expm1(-0.3 * (frame.ages + 0.5))) ** b
    survivors = np.exp(-_USUAL_Z * np.arange(len(frame.ages)))
    return survivors * 10 * catch.max() / ((survivors * weight).sum() or 1.0)


def count_default(setting: Setting, usual: float, reach: float) -> Default:
    return defaults.count(setting.start or (setting.prior.centre if setting.prior else None) or usual, reach)


def declare_initial_numbers(frame: Frame, name: str, stock: Stock, usual: Floats, spots: np.ndarray) -> None:
    """The first age is the year's recruits, so these start at the second."""
    key, older = f"{frame.stock_key(name)}.initial_numbers", frame.ages[1:]
    settings = [ESTIMATE] * len(older) if stock.initial_numbers == "estimate" else stock.initial_numbers
    assert isinstance(settings, list)
    if len(settings) != len(older):
        cause = f"{len(settings)} values are given. Ages {older[0]}-{older[-1]} need {len(older)}, one for each."
        raise frame.refusal(key, f"{cause} The first age is the year's recruits.")
    for age, setting, typical, spot in zip(older, settings, usual[1:], spots[1:], strict=True):
        parameter = f"{frame.stock_prefix(name)}initial_numbers.{age}"
        default = replace(count_default(setting, typical, 1e6), prior=prior("log_uniform"))
        frame.declared.add(parameter, setting, spot, default, f"{key}, age {age}")
