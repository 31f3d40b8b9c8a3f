"""The two-species closed loop under a trend rule, written by hand in Numba.

It does what hakejax's loop does for this study and no more, and gives each replicate's mean catch, AAV and final
depletion. It draws its own random numbers, so the two agree only in distribution.
"""

import math
from typing import Any

import numba
import numpy as np

MOST = 0.9
_inlined = numba.njit(fastmath={"reassoc", "contract", "arcp", "nsz"}, inline="always", error_model="numpy")


@_inlined
def _weighted_sum(weights: Any, values: Any) -> float:
    total = 0.0
    for cell in range(len(values)):
        total += weights[cell] * values[cell]
    return total


@_inlined
def _trend(logs: Any, last: int, window: int) -> float:
    count = times = values = squares = products = 0.0
    for time in range(window):
        value = logs[last - window + 1 + time]
        if not math.isnan(value):
            count, times, values = count + 1, times + time, values + value
            squares, products = squares + time * time, products + time * value
    return (count * products - times * values) / (count * squares - times * times)


@_inlined
def _in_turn(stock: Any, quotas: Any, fishing: Any, middle: Any, left: Any, caught: Any) -> None:
    """Equations 11-18 of the 2010 method."""
    left[:], caught[:] = middle, 0
    for fleet in stock.order:
        first, second = _weighted_sum(stock.mass[fleet, 0], left[0]), _weighted_sum(stock.mass[fleet, 1], left[1])
        on_first, on_second = fishing[fleet, 0], fishing[fleet, 1]
        if on_first > MOST and 0 < on_second <= MOST:
            on_second = (quotas[fleet] - MOST * first) / second
        elif on_second > MOST and 0 < on_first <= MOST:
            on_first = (quotas[fleet] - MOST * second) / first
        for species, wanted, biomass in ((0, on_first, first), (1, on_second, second)):
            caught[species] += min(wanted, MOST) * biomass
            for cell in range(middle.shape[1]):
                left[species, cell] *= 1 - min(wanted, MOST) * stock.selectivity[fleet, species, cell]


@numba.njit(parallel=True, fastmath={"reassoc", "contract", "arcp", "nsz"}, error_model="numpy")
def closed_loop(stock: Any, rule: Any, replicates: int, years: int, blocks: int) -> Any:
    out = np.empty((replicates, 3))
    fleets, _, cells = stock.mass.shape
    ages, past, series = cells // 2, rule.logs.shape[1] - years, len(rule.logs)
    for block in numba.prange(blocks):
        numbers, middle, left, seen = (
            np.empty((2, cells)),
            np.empty((2, cells)),
            np.empty((2, cells)),
            np.empty((2, cells)),
        )
        logs, fishing, quotas = rule.logs.copy(), np.empty((fleets, 2)), np.empty(fleets)
        caught, ssb = np.empty(2), np.empty(2)
        for replicate in range(block, replicates, blocks):
            numbers[:] = stock.numbers
            for species in range(2):
                for age in range(1, 4):
                    error = math.exp(stock.sigma_r[species] * np.random.randn())
                    numbers[species, age] *= error
                    numbers[species, ages + age] *= error
            tac, before, split, next_split = rule.tac, rule.catch, rule.splits[0], rule.splits[1]
            mean_catch = aav = 0.0
            for year in range(years):
                advised = 0.0
                for species in range(2):
                    ssb[species] = _weighted_sum(stock.fecundity[species], numbers[species])
                    sigma, slope = stock.sigma_r[species], 0.0
                    recruits = stock.alpha[species] * ssb[species] / (stock.beta[species] + ssb[species])
                    numbers[species, 0] = numbers[species, ages] = (
                        recruits * math.exp(sigma * (np.random.randn() - sigma / 2)) / 2
                    )
                    for index in range(series):
                        if rule.weights[species, index] > 0:
                            slope += rule.weights[species, index] * _trend(
                                logs[index], past + year - rule.lags[index], rule.window
                            )
                    gain = rule.gain if slope >= 0 else rule.gain_down
                    advised += (
                        tac
                        * (split if species == 0 else 1 - split)
                        * (1 + gain * (slope - rule.targets[year, species]))
                    )
                    for cell in range(cells):
                        middle[species, cell] = numbers[species, cell] * stock.half[species, cell]
                tac = min(max(advised, 0.9 * tac), 1.1 * tac)
                left[:], caught[:] = 0, 0
                for fleet in range(fleets):
                    quotas[fleet], ratio = tac * stock.shares[fleet], stock.ratio[fleet]
                    if stock.ratio_sd[fleet] > 0:
                        draw = np.random.randn()
                        while abs(draw) > 2:
                            draw = np.random.randn()
                        ratio = max(ratio + stock.ratio_sd[fleet] * draw, 0.0)
                    first = ratio * _weighted_sum(stock.mass[fleet, 0], middle[0]) if ratio > 0 else 0.0
                    second = _weighted_sum(stock.mass[fleet, 1], middle[1])
                    effort = quotas[fleet] / (first + second)
                    fishing[fleet, 0], fishing[fleet, 1] = effort * ratio, effort
                    caught[0] += effort * first
                    caught[1] += effort * second
                    for species in range(2):
                        for cell in range(cells):
                            left[species, cell] += fishing[fleet, species] * stock.selectivity[fleet, species, cell]
                too_much = False
                for species in range(2):
                    for cell in range(cells):
                        too_much |= left[species, cell] > MOST
                        left[species, cell] = middle[species, cell] * (1 - left[species, cell])
                if too_much:
                    _in_turn(stock, quotas, fishing, middle, left, caught)
                for species in range(2):
                    for cell in range(cells):
                        seen[species, cell] = (middle[species, cell] + left[species, cell]) / 2
                for index in range(series):
                    species = rule.species[index]
                    biomass = _weighted_sum(
                        rule.counted[index], seen[species] if rule.mid_year[index] else middle[species]
                    )
                    logs[index, past + year] = (
                        rule.log_q[index] + math.log(biomass) + rule.sd[index] * np.random.randn()
                    )
                for species in range(2):
                    for first_cell in (0, ages):
                        last = first_cell + ages - 1
                        for cell in range(first_cell, last):
                            numbers[species, cell + 1] = left[species, cell] * stock.half[species, cell]
                        numbers[species, last] += left[species, last] * stock.half[species, last]
                        numbers[species, first_cell] = 0
                catch = caught[0] + caught[1]
                mean_catch, aav = mean_catch + catch / years, aav + 100 * abs(catch / before - 1) / years
                before, split, next_split = catch, next_split, caught[0] / catch
            out[replicate, 0], out[replicate, 1], out[replicate, 2] = mean_catch, aav, ssb.sum() / stock.K
    return out
