"""Read the biology that goes by length: growth between two ages, maturity and fecundity."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hakejax.inputs.model import defaults
from hakejax.inputs.model.arrays import Values
from hakejax.inputs.model.frame import Frame
from hakejax.inputs.model.life_history import distinct_traits, trait_of
from hakejax.inputs.model.parameters import Default
from hakejax.inputs.model.setting import Setting
from hakejax.inputs.model.size_file import Fecundity, GrowthBetweenAges, LorenzenMortality, MaturityCurve
from hakejax.inputs.model.variation import SIZE_BLOCKS, first_alike, is_among, year_patterns

# Each parameter's key, and its name among the estimates.
_GROWTH = {"young_length": "young_length", "old_length": "old_length", "kappa": "kappa", "shape": "growth_shape"}
_GROWTH |= {"a": "weight_a", "b": "weight_b", "cv": "length_cv", "old_cv": "old_length_cv"}
_CURVE_BLOCKS = ("l_inf", "kappa", "t0", "growth.young_length", "growth.old_length", "growth.kappa", "growth.shape")
_SHARED_KEYS = ("form", "young_age", "old_age", "spread", "spread_by", "added_sd", "plus_group", "birth_time")


class Sizes(NamedTuple):
    """Years with the same growth, weights at length, maturity and fecundity form one period."""

    period_of_year: Values  # of length one if there is one period
    year_of_period: Values
    growth_changed: Values | None  # year: 1 from the first change in the growth curve on
    logistic_maturity: Values | None  # over age or length, stock: 1 where it is logistic over that
    maturity_at_length: Values | None  # stock, length


def growth_between_ages(frame: Frame) -> GrowthBetweenAges | None:
    """The first stock's, whose keys other than parameters all stocks and sexes share."""
    found = [(growth, key) for growth, key, _, _ in distinct_traits(frame, "growth")]
    first = next((growth for growth, _ in found if isinstance(growth, GrowthBetweenAges)), None)
    for growth, key in found if first else ():
        if not isinstance(growth, GrowthBetweenAges):
            raise frame.refusal(key, "another stock or sex grows between two ages. Give every one its `young_length`.")
        for name in _SHARED_KEYS:
            if getattr(growth, name) != getattr(first, name):
                raise frame.refusal(f"{key}.{name}", "it must be the same for every stock and sex. Make them agree.")
        if frame.spec.lengths is None:
            raise frame.refusal(key, "growth between two ages needs a [lengths] table. Add one.")
    return first


def fecundity_form(frame: Frame) -> str | None:
    forms = {fecundity.form: key for fecundity, key, _, _ in distinct_traits(frame, "fecundity") if fecundity}
    if len(forms) > 1:
        raise frame.refusal(f"{list(forms.values())[1]}.form", "every stock's fecundity must have the same form.")
    return next(iter(forms), None)


def _about(frame: Frame, setting: Setting, key: str) -> Default:
    """Nothing general can be said of the size of these parameters, so each needs a start."""
    guess = setting.start if setting.value is None else setting.value
    if guess is None and setting.same_as is None and setting.offset_from is None:
        raise frame.refusal(key, "give a value, or `{ start = ... }` to estimate it.")
    if guess is not None and guess <= 0:
        return defaults.real(guess, guess - 5, guess + 5, 2.0)
    return replace(defaults.near(guess or 1.0), domain=(-np.inf, np.inf))


def _declare(frame: Frame, name: str, setting: Setting, spots: Any, key: str) -> None:
    frame.declared.add(name, setting, spots, _about(frame, setting, key), key)


def _declare_growth(frame: Frame) -> None:
    spots = {key: frame.declared.block(f"growth.{key}", frame.cells[:2], 1.0) for key in _GROWTH}
    for growth, key, prefix, cell in distinct_traits(frame, "growth"):
        for part, name in _GROWTH.items():
            where = spots[part][cell]
            if part == "cv" and growth.old_cv is None:
                where = np.append(where, spots["old_cv"][cell])
            if (setting := getattr(growth, part)) is not None:
                least = min(value for value in (setting.value, setting.start, 1) if value is not None)
                if part not in ("young_length", "shape") and setting.offset_from is None and least <= 0:
                    raise frame.refusal(f"{key}.{part}", "it must be above 0. Correct it.")
                _declare(frame, prefix + name, setting, where, f"{key}.{part}")


def _maturity(frame: Frame) -> tuple[Values | None, Values | None]:
    curves = [trait_of(frame, stock, frame.sexes[0], "maturity") for stock in frame.stocks]
    if not any(isinstance(curve, MaturityCurve) for curve, _ in curves):
        return None, None
    spots, bins = frame.declared.block("maturity", (2, len(frame.stocks))), len(frame.length_bins)
    logistic, at_length = np.zeros((2, len(frame.stocks))), np.ones((len(frame.stocks), bins))
    for number, (stock, (curve, key)) in enumerate(zip(frame.stocks, curves, strict=True)):
        if not isinstance(curve, MaturityCurve):
            continue
        if curve.over == "length" and not bins:
            raise frame.refusal(key, 'maturity at length needs a [lengths] table. Add one, or set `over = "age"`.')
        if curve.at_length is not None:
            if len(curve.at_length) != bins or not any(curve.at_length):
                raise frame.refusal(f"{key}.at_length", f"give a value for each of the {bins} length bins, not all 0.")
            at_length[number] = curve.at_length
            continue
        logistic[int(curve.over == "length"), number] = 1
        for part, spot in zip(("midpoint", "slope"), spots[:, number], strict=True):
            _declare(frame, f"{frame.stock_prefix(stock)}maturity_{part}", getattr(curve, part), spot, f"{key}.{part}")
    by_length = any(isinstance(curve, MaturityCurve) and curve.over == "length" for curve, _ in curves)
    return logistic, at_length if by_length else None


def _declare_fecundity(frame: Frame, form: str) -> None:
    spots = frame.declared.block("fecundity", (2, len(frame.stocks)))
    for number, stock in enumerate(frame.stocks):
        fecundity, key = trait_of(frame, stock, frame.sexes[0], "fecundity")
        if fecundity is None or frame.spec.lengths is None:
            raise frame.refusal(key, f"fecundity ({form}) needs a [lengths] table, and must be given for every stock.")
        if trait_of(frame, stock, frame.sexes[0], "spawning_weight")[0] is not None:
            raise frame.refusal(key, "`spawning_weight` also says what a spawner counts for. Give one of the two.")
        for part, spot in zip("ab", spots[:, number], strict=True):
            name = f"{frame.stock_prefix(stock)}fecundity_{part}"
            _declare(frame, name, getattr(fecundity, part), spot, f"{key}.{part}")


def _patterns(frame: Frame, names: tuple[str, ...]) -> np.ndarray:
    spots = [where.ravel() for block, where in frame.declared.blocks().items() if is_among(block, names)]
    return year_patterns(frame, np.concatenate(spots))


def has_sizes(frame: Frame) -> bool:
    """Whether the model uses any of the biology that only a model with selection patterns works out."""
    forms = GrowthBetweenAges, MaturityCurve, Fecundity, LorenzenMortality
    traits = (distinct_traits(frame, name) for name in ("growth", "maturity", "fecundity", "M"))
    return any(isinstance(given, forms) for found in traits for given, *_ in found)


def read_sizes(frame: Frame) -> Sizes:
    if growth_between_ages(frame):
        _declare_growth(frame)
    logistic, at_length = _maturity(frame)
    if form := fecundity_form(frame):
        _declare_fecundity(frame, form)
    changed = np.maximum.accumulate(_patterns(frame, _CURVE_BLOCKS) > 0)
    # Once growth has changed, the cohorts' sizes differ in every year.
    alike = first_alike(np.column_stack([_patterns(frame, SIZE_BLOCKS), changed * frame.years]))
    years, periods = np.unique(alike, return_inverse=True)
    return Sizes(
        periods if len(years) > 1 else periods[:1], years, 1.0 * changed if changed.any() else None, logistic, at_length
    )
