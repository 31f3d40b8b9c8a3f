"""One stock in plain NumPy, written from the papers. It shares no code with the package. Arrays end in sex and age."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, stats


def logistic(x, midpoint, width):
    return 1 / (1 + np.exp(-(x - midpoint) / width))


def length_at(age, growth):
    return growth["l_inf"] * (1 - np.exp(-growth["kappa"] * (age - growth["t0"])))


def weight_at(age, growth):
    return growth["a"] * length_at(age, growth) ** growth["b"]


def length_shares(ages, growth, bins, lognormal):
    """By age and length bin. The end bins are open."""
    mean = length_at(ages, growth)[:, None]
    spread = stats.lognorm(growth["cv"], scale=mean) if lognormal else stats.norm(mean, growth["cv"] * mean)
    return np.diff(spread.cdf(np.concatenate([[-np.inf], bins[1:], [np.inf]])))


@dataclass
class Stock:
    K: float
    h: float
    M: np.ndarray
    fecundity: np.ndarray
    catch_weight: np.ndarray
    gamma: float | None = None  # for a Ricker curve
    baranov: bool = False
    spawning_time: float = 0.0
    lag: int = 0

    def left(self, pressure, time=1.0):
        if self.baranov:
            return np.exp(-(self.M + pressure) * time)
        return np.exp(-self.M * time) * (1 - pressure * time)

    def caught(self, numbers, pressure, own):
        """The numbers that a fleet with fishing `own` takes, when all fleets together exert `pressure`."""
        if self.baranov:
            return numbers * own / (self.M + pressure) * (1 - self.left(pressure))
        return numbers * np.exp(-self.M / 2) * own

    def ssb(self, numbers, pressure):
        return np.sum(numbers * self.left(pressure, self.spawning_time) * self.fecundity)

    def per_recruit(self, pressure):
        left, numbers = self.left(pressure), np.full(self.M.shape, 1 / len(self.M))
        for age in range(1, numbers.shape[1]):
            numbers[:, age] = numbers[:, age - 1] * left[:, age - 1]
        numbers[:, -1] /= 1 - left[:, -1]
        return numbers

    def ssb_per_recruit(self, pressure):
        return self.ssb(self.per_recruit(pressure), pressure)

    def yield_per_recruit(self, pressure):
        return np.sum(self.caught(self.per_recruit(pressure), pressure, pressure) * self.catch_weight)

    def recruits(self, ssb, capacity=1.0):
        K, h = self.K * capacity, self.h
        unfished = K / self.ssb_per_recruit(0.0)
        if self.gamma is None:
            return 4 * h * unfished * ssb / (K * (1 - h) + (5 * h - 1) * ssb)
        beta = np.log(5 * h) / (K**self.gamma * (1 - 5**-self.gamma))
        return unfished / K * np.exp(beta * K**self.gamma) * ssb * np.exp(-beta * ssb**self.gamma)

    def sustained_ssb(self, pressure):
        """By search, and not from the curve's algebra."""

        def surplus(ssb):
            return self.recruits(ssb) * self.ssb_per_recruit(pressure) / ssb - 1

        least = 1e-9 * self.K
        return optimize.brentq(surplus, least, 5 * self.K, xtol=1e-13) if surplus(least) > 0 else 0.0

    def sustained_yield(self, pressure):
        return self.sustained_ssb(pressure) / self.ssb_per_recruit(pressure) * self.yield_per_recruit(pressure)

    def fishing_for(self, numbers, selectivity, catch):
        fishing = np.zeros(len(catch))
        for _ in range(200 if self.baranov else 1):
            pressure = np.tensordot(fishing, selectivity, 1)
            reach = np.array([np.sum(self.caught(numbers, pressure, own) * self.catch_weight) for own in selectivity])
            fishing = catch / np.where(catch > 0, reach, 1.0)
        return fishing

    def older(self, numbers, pressure):
        left, older = numbers * self.left(pressure), np.zeros_like(numbers)
        older[:, 1:] = left[:, :-1]
        older[:, -1] += left[:, -1]
        return older

    def run(self, selectivity, catch, strength=1.0, capacity=1.0, start=None):
        """Numbers by year, and each fleet's F times its selectivity. `start` is the first numbers and their parents."""
        numbers, parents = start or (self.per_recruit(0.0) * self.K / self.ssb_per_recruit(0.0), self.K)
        selectivity = np.broadcast_to(selectivity, (*catch.shape, *self.M.shape))
        strength, capacity = (np.broadcast_to(values, len(catch)) for values in (strength, capacity))
        numbers, spawned, history, pressures = numbers.copy(), [parents] * self.lag, [], []
        for year in range(len(catch)):
            parents = spawned[year] if self.lag else self.ssb(numbers, 0.0)
            numbers[:, 0] = self.recruits(parents, capacity[year]) * strength[year] / len(numbers)
            by_fleet = self.fishing_for(numbers, selectivity[year], catch[year])[:, None, None] * selectivity[year]
            history.append(numbers)
            pressures.append(by_fleet)
            spawned.append(self.ssb(numbers, by_fleet.sum(axis=0)))
            numbers = self.older(numbers, by_fleet.sum(axis=0))
        return np.array(history), np.array(pressures)
