"""Read how recruitment deviates: before the first year, about a mean of zero, with a bias ramp, or in regimes."""

from typing import NamedTuple

import numpy as np

from hakejax.inputs.model import defaults
from hakejax.inputs.model.arrays import Values
from hakejax.inputs.model.frame import Frame
from hakejax.inputs.model.stock_file import Stock
from hakejax.inputs.tables.records import Floats, Integers


class Recruits(NamedTuple):
    """The cohorts are those of the first year's older ages, from the oldest, and then one for each year."""

    deviates: Values  # cohort, stock
    bias: Values  # cohort, stock: the share of the full bias correction
    centred: Values | None  # cohort, stock: 1 for the deviations that sum to zero
    count: Values  # stock: how many times ln sigma_r enters the penalty, in place of the usual terms
    is_penalised: Values  # stock: whether it does so
    weight: Values  # stock


def _is_used(frame: Frame, stock: Stock) -> bool:
    is_early = stock.deviations is not None and stock.deviations[0] < frame.years[0]
    keys = stock.sum_to_zero or stock.bias_ramp or not stock.integrate_deviations or stock.deviation_weight != 1
    return bool(is_early or keys)


def _bias(stock: Stock, years: Integers) -> Floats:
    if (ramp := stock.bias_ramp) is None:
        return np.full(len(years), float(stock.bias_correction))
    first, full, last_full, last = ramp.years
    rising, falling = (years - first) / max(full - first, 1e-9), (last - years) / max(last - last_full, 1e-9)
    stages = [years <= first, years <= full, years <= last_full, years <= last]
    return ramp.most * np.select(stages, [0.0, rising, 1.0, falling])


def read_recruits(frame: Frame, deviates: Floats) -> Recruits | None:
    """`deviates` is by year and stock."""
    stocks, older = frame.spec.named_stocks, len(frame.ages) - 1
    if not any(_is_used(frame, stock) for stock in stocks.values()):
        return None
    years = np.arange(frame.years[0] - older, frame.years[-1] + 1)
    spots = frame.declared.block("early_deviations", (older, len(stocks)))
    deviates = np.vstack([np.zeros(spots.shape), deviates])
    centred = np.zeros_like(deviates)
    for number, (name, stock) in enumerate(stocks.items()):
        if stock.deviations:
            deviates[:older, number] = early = (years[:older] >= stock.deviations[0]) & (
                years[:older] <= stock.deviations[1]
            )
            names = [f"{frame.stock_prefix(name)}deviation.{year}" for year in years[:older][early]]
            frame.declared.deviations(names, spots[early, number], stock.deviation_phase)
        if span := stock.sum_to_zero:
            if not stock.deviations or span[0] < stock.deviations[0] or span[1] > stock.deviations[1]:
                raise frame.refusal(f"{frame.stock_key(name)}.sum_to_zero", "these years must lie within `deviations`.")
            centred[:, number] = deviates[:, number] * (years >= span[0]) * (years <= span[1])
    bias = deviates * np.stack([_bias(stock, years) for stock in stocks.values()], axis=1)
    is_penalised = np.array([not stock.integrate_deviations for stock in stocks.values()])
    weight = np.array([stock.deviation_weight for stock in stocks.values()])
    return Recruits(deviates, bias, centred if centred.any() else None, bias.sum(axis=0), is_penalised, weight)


def declare_regimes(frame: Frame) -> None:
    """Each block exists only if some stock uses it."""
    stocks = frame.spec.named_stocks
    for key, default in (
        ("regime", defaults.CHANGE),
        ("initial_regime", defaults.CHANGE),
        ("survival_fraction", defaults.SURVIVAL_FRACTION),
    ):
        if any(getattr(stock, key) for stock in stocks.values()):
            spots = frame.declared.block(key, (len(stocks),))
            for spot, (name, stock) in zip(spots, stocks.items(), strict=True):
                if setting := getattr(stock, key):
                    place = f"{frame.stock_key(name)}.{key}"
                    frame.declared.add(frame.stock_prefix(name) + key, setting, spot, default, place)
