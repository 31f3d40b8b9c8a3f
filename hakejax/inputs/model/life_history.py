"""Find each stock's and sex's own settings, and its weight and fecundity at age."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from hakejax.inputs.model.arrays import Weights
from hakejax.inputs.model.frame import Frame, stack_by_year
from hakejax.inputs.model.size_file import MaturityCurve
from hakejax.inputs.model.stock_file import Ogive
from hakejax.inputs.model.value_file import ByAge, BySex
from hakejax.inputs.tables.records import Floats

# Weight by year, stock, sex and age, as a table and a share of the growth curve; and the time of year.
WeightUse = tuple[Floats, Floats, float]


def trait_of(frame: Frame, stock: str, sex: str, name: str) -> tuple[Any, str]:
    """A sex's own setting or else the stock's, with its key."""
    settings, key = frame.spec.named_stocks[stock], frame.stock_key(stock)
    own = getattr(getattr(settings, sex, None), name, None)
    return (getattr(settings, name), f"{key}.{name}") if own is None else (own, f"{key}.{sex}.{name}")


def by_cell(frame: Frame, values: Callable[[str, str], Floats]) -> Floats:
    return stack_by_year([stack_by_year([values(stock, sex) for sex in frame.sexes]) for stock in frame.stocks])


def distinct_traits(frame: Frame, name: str) -> Iterator[tuple[Any, str, str, tuple[int, list[int]]]]:
    """Each setting of a trait once: with its key, the prefix of its parameters, and the stock and sexes it serves."""
    for number, stock in enumerate(frame.stocks):
        found = [trait_of(frame, stock, sex, name) for sex in frame.sexes]
        for key in dict.fromkeys(key for _, key in found):
            sexes = [position for position, (_, other) in enumerate(found) if other == key]
            sex = key.removeprefix(f"{frame.stock_key(stock)}.").removesuffix(name)
            yield found[sexes[0]][0], key, frame.stock_prefix(stock) + sex, (number, sexes)


def weight_at(frame: Frame, timing: float, override: tuple[Any, str] = (None, ""), own: str = "") -> WeightUse:
    """The weights at a time of year: `override`, the trait named `own`, the nearest table, or the growth curve."""

    def table(stock: str, sex: str) -> tuple[ByAge | None, str]:
        names = [own] * bool(own) + ["weight" if timing < 0.25 else "mid_year_weight"]
        if trait_of(frame, stock, sex, "growth")[0] is None:
            names.append("weight")
            if trait_of(frame, stock, sex, "weight")[0] is None:
                raise frame.refusal(frame.stock_key(stock), "weights at age are missing. Give `growth` or `weight`.")
        given, key = override
        if isinstance(given, BySex):
            if sex == "both":
                raise frame.refusal(key, "the model has one sex. Give one set of weights.")
            given, key = getattr(given, sex), f"{key}.{sex}"
        choices = [(given, key), *(trait_of(frame, stock, sex, name) for name in names)]
        return next((choice for choice in choices if choice[0] is not None), (None, ""))

    def values(stock: str, sex: str) -> Floats:
        given, key = table(stock, sex)
        return np.zeros((1, len(frame.ages))) if given is None else frame.by_age(given, key)

    share = by_cell(frame, lambda stock, sex: np.full((1, len(frame.ages)), float(table(stock, sex)[0] is None)))
    return by_cell(frame, values), share, timing


def scaled(use: WeightUse, factor: Floats) -> WeightUse:
    return use[0] * factor, use[1] * factor, use[2]


def as_weights(uses: Sequence[WeightUse]) -> Weights:
    tables, shares, timings = zip(*uses, strict=True)
    return Weights(stack_by_year(tables), stack_by_year(shares), np.array(timings))


def fecundity_at(frame: Frame, timing: float) -> WeightUse:
    """Weight times maturity. Only females count where there are two sexes, and age 0 never does."""

    def maturity(stock: str, sex: str) -> Floats:
        given, key = trait_of(frame, stock, sex, "maturity")
        if sex == "male":
            return np.zeros((1, len(frame.ages)))
        if given is None:
            raise frame.refusal(key, "this key is required. Write, for example, `maturity = { age = 4 }`.")
        if isinstance(given, Ogive):
            past = frame.ages - given.age
            mature = (1 + np.tanh(past / given.width / 2)) / 2 if given.width else past >= 0
            values = np.array([mature], float)
        elif isinstance(given, MaturityCurve):  # its parameters give the rest
            values = np.array([frame.ages >= given.first_age], float)
        else:
            values = frame.by_age(given, key)
        if values.max() > 1:
            raise frame.refusal(key, f"maturity reaches {values.max():g}. Give proportions, from 0 to 1.")
        if not (values * (frame.ages > 0)).any(axis=1).all():
            raise frame.refusal(key, f"no fish of ages 1-{frame.ages[-1]} is mature. Lower it, or add ages.")
        return values * (frame.ages > 0)

    return scaled(weight_at(frame, timing, own="spawning_weight"), by_cell(frame, maturity))
