"""Turn each catch option into what the fishery is told, solving for its target, and follow it through the years."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from hakejax.errors import InputError
from hakejax.inputs.study.amounts import Amount, HockeyStick
from hakejax.inputs.study.forecast import Request
from hakejax.inputs.study.forecast_file import Option
from hakejax.inputs.tables.records import Floats
from hakejax.kernels.control_rule import ControlRule, effort_for
from hakejax.kernels.projection import Projected
from hakejax.mse.forecast.futures import Futures, Order, States

SHORT = 1 - 1e-6  # a catch below this share of what was asked has fallen short
_GROWTH, _MOST_GROWTHS = 3.0, 20
Orders = Callable[[States, int], Order]  # from the states at the start of a year, and how far ahead it is


class Course(NamedTuple):
    years: list[Projected]
    orders: list[Order]
    end: States
    miss: str = ""  # why the option cannot be met


@dataclass
class Fishery:
    """The futures at the start of some year, with the biomasses and catches that options may name."""

    futures: Futures
    request: Request
    states: States
    ahead: int
    references: dict[str, Floats]  # by replicate and stock
    last_catch: float
    previous_tac: float

    def level(self, amount: Amount) -> Floats:
        """By replicate and stock."""
        base = np.ones_like(self.references["limit"]) if amount.of is None else self.references[amount.of]
        return amount.times * base

    def _stocks(self, option: Option) -> np.ndarray:
        return np.array([option.stock in (None, stock) for stock in self.futures.members[0].inputs.frame.stocks])

    def run(self, orders: Orders, years: int) -> Course:
        states, course, told = self.states, [], []
        for ahead in range(self.ahead, self.ahead + years):
            told.append(orders(states, ahead))
            states, year = self.futures.step(states, ahead, told[-1])
            course.append(year)
        return Course(course, told, states)

    def constant(self, order: Order, years: int) -> Course:
        return self.run(lambda *_: order, years)

    def follow(self, option: Option, years: int, place: str) -> Course:
        """An F or a rule applies afresh in each year. Any other option becomes a catch, which is then held."""
        if option.fishing or option.rule:
            return self._by_fishing(option, years)
        order, miss = self._catch_of(option, place)
        course = self.constant(order, years)
        taken = self.futures.median(course.years[0].catch.sum(axis=(1, 2)))
        if not miss and not taken >= SHORT * order.catch:  # type: ignore[operator]
            miss = f"the fleets can take only {taken:.4g} of {order.catch:.4g}"
        return course._replace(miss=miss)

    def _catch_of(self, option: Option, place: str) -> tuple[Order, str]:
        if isinstance(catch := option.catch, dict):
            return Order(by_fleet=catch), ""
        if catch is not None:
            msy = np.nan_to_num(self.futures.median(self.references["msy"].sum(axis=1)))
            miss = "the model has no MSY" if catch.of == "msy" and not msy else ""
            return Order(catch.times * {None: 1.0, "last_catch": self.last_catch, "msy": msy}[catch.of]), miss
        if option.tac_change is not None:
            return Order(self.previous_tac * (1 + option.tac_change)), ""
        return self._solved(self._margin(option, place))

    def _margin(self, option: Option, place: str) -> Callable[[float], float]:
        """How far a constant catch stays inside the option's target. It falls as the catch rises."""
        futures, stocks = self.futures, self._stocks(option)
        years = 2 if option.by is None else option.by + 1 - self.request.first_year - self.ahead
        if option.risk and not futures.is_random:
            raise InputError(f'{place}: a risk needs futures that vary. Choose an `uncertainty` other than "none".')

        def margin(catch: float) -> float:
            course = self.constant(Order(catch), years if option.landings is None else 1).years
            if option.landings is not None:
                landed = course[0].catch if course[0].landings is None else course[0].landings
                return option.landings - futures.median(landed.sum(axis=(1, 2)))
            ssb = np.asarray(course[-1].ssb)[:, stocks]
            if option.risk:  # a quantile, unlike a count of replicates, moves smoothly with the catch
                over_limit = (ssb / self.references["limit"][:, stocks]).min(axis=1)
                return futures.quantiles(over_limit, [option.risk])[0] - 1
            assert option.ssb is not None
            if option.ssb.of is None:
                return futures.median(ssb.sum(axis=1)) - option.ssb.times
            if option.ssb.of == "current":
                target = option.ssb.times * np.asarray(course[0].ssb)
            else:
                target = self.level(option.ssb)
            return futures.median(ssb.sum(axis=1)) - futures.median(target[:, stocks].sum(axis=1))

        return margin

    def _solved(self, margin: Callable[[float], float]) -> tuple[Order, str]:
        def taken(catch: float) -> float:
            return self.futures.median(self.constant(Order(catch), 1).years[0].catch.sum(axis=(1, 2)))

        if not (with_none := margin(0.0)) >= 0:
            return Order(0.0), "it is missed even with no catch" if with_none < 0 else "the model has no such level"
        low, high = 0.0, float(self.futures.members[0].catch.sum(axis=(1, 2)).mean())
        for _ in range(_MOST_GROWTHS):
            if margin(high) <= 0:
                return Order(brentq(margin, low, high, xtol=1e-10 * high, rtol=1e-10)), ""
            if taken(high) < high / _GROWTH**2:
                break
            low, high = high, high * _GROWTH
        return Order(taken(high)), "the fleets cannot catch enough to reach it"

    def _by_fishing(self, option: Option, years: int) -> Course:
        """One multiple of recent F serves all replicates, so that each keeps its own error and the median is met."""
        futures, stocks, given = self.futures, self._stocks(option), option.rule
        fishing = futures.median(self.level(given.fishing if given else option.fishing))  # type: ignore[arg-type]
        rule = None if given is None else self._rule(given, fishing)

        def orders(states: States, ahead: int) -> Order:
            def wanted(effort: float) -> float:
                year = futures.step(states, ahead, Order(effort=effort))[1]
                target = fishing if rule is None else rule(futures.median(year.ssb))  # type: ignore[arg-type]
                return float(effort_for(target, futures.median(year.fishing_per_effort) * stocks))  # type: ignore[arg-type]

            most = wanted(0.0)
            if rule is not None and np.isfinite(most) and wanted(most) < most:  # fishing comes before spawning
                most = brentq(lambda effort: wanted(effort) - effort, 0.0, most, xtol=1e-10 * most)
            return Order(effort=most if np.isfinite(most) else np.nan)

        course = self.run(orders, years)
        first, effort = course.years[0], course.orders[0].effort
        reached, asked = (futures.median(one).max() for one in (first.fishing, effort * first.fishing_per_effort))  # type: ignore[operator, arg-type]
        if np.isnan(asked):
            return course._replace(miss="the model has no such reference point, or the fleets do not fish that stock")
        return course._replace(miss="" if reached >= SHORT * asked else f"F can reach only {reached:.3g}")

    def _rule(self, rule: HockeyStick, fishing: Floats) -> ControlRule:
        trigger, cutoff = (self.futures.median(self.level(amount)) for amount in (rule.trigger, rule.cutoff))
        return ControlRule(fishing, trigger, cutoff, rule.ramp == "catch")  # type: ignore[arg-type]

    def pass_through(self, option: Option) -> Course:
        """Move on by a year, whose catch then stands for the previous TAC."""
        course = self.follow(option, 1, self.request.place("intermediate"))
        self.states, self.ahead = course.end, self.ahead + 1
        self.previous_tac = self.futures.median(course.years[0].catch.sum(axis=(1, 2)))
        return course
