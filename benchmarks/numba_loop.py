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


@numba.njit(error_model="numpy")
def _within_limit(stock: Any, quotas: Any, loading: Any, middle: Any, left: Any, caught: Any) -> None:
    """The fleets side by side, from one limit to the next. It is seldom needed."""
    biomass, fleets = stock.mass * middle, len(quotas)
    allowance, taken, to_go = np.zeros((fleets, 2)), np.zeros_like(middle), 1.0
    for fleet in range(fleets):
        for species in range(2):
            selectivity = stock.selectivity[fleet, species]
            allowance[fleet, species] = (
                MOST * (biomass[fleet, species] * selectivity).sum() / (selectivity.max() + 1e-30)
            )
    caught[:] = 0
    while to_go > 0:
        is_open = taken < MOST - 1e-10
        unused, exploitable = allowance - (biomass * taken).sum(axis=2), (biomass * is_open).sum(axis=2)
        at_limit = is_open.sum(axis=1) < middle.shape[1]
        fishing, pace = loading * ~(at_limit & (unused <= 1e-10 * allowance)), np.zeros_like(middle)
        for fleet in range(fleets):
            fishing[fleet] *= quotas[fleet] / ((fishing[fleet] * exploitable[fleet]).sum() + 1e-30)
            pace += fishing[fleet].reshape(2, 1) * stock.selectivity[fleet] * is_open
        using = (biomass * pace).sum(axis=2) * (at_limit & (fishing > 0))
        until_full = np.where(pace > 0, (MOST - taken) / pace, 1.0).min()
        share = min(to_go, until_full, np.where(using > 0, unused / using, 1.0).min())
        caught += share * (fishing * exploitable).sum(axis=0)
        taken, to_go = taken + share * pace, to_go - share
    left[:] = middle * (1 - taken)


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
                draw = np.random.random()
                for fleet in range(fleets):
                    quotas[fleet], recent = tac * stock.shares[fleet], 0
                    for edge in range(len(stock.edges) - 1):
                        recent += draw >= stock.edges[edge, fleet]
                    on_first, on_second = stock.loading[recent, fleet, 0], stock.loading[recent, fleet, 1]
                    first = on_first * _weighted_sum(stock.mass[fleet, 0], middle[0]) if on_first > 0 else 0.0
                    second = on_second * _weighted_sum(stock.mass[fleet, 1], middle[1])
                    effort = quotas[fleet] / (first + second)
                    fishing[fleet, 0], fishing[fleet, 1] = effort * on_first, effort * on_second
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
                    _within_limit(stock, quotas, fishing, middle, left, caught)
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
