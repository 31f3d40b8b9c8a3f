"""Every replicate of every model in a forecast, moved on together a year at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Float

from hakejax.inputs.study.forecast import Request
from hakejax.inputs.tables.records import Floats
from hakejax.kernels.projection import Outlook, Plan, Projected, Shocks, split_shocks
from hakejax.models.base import AssessmentModel
from hakejax.models.outlook.assumptions import Assumptions
from hakejax.models.outlook.kinds import outlook_of
from hakejax.mse import pooling
from hakejax.mse.forecast.member import Member
from hakejax.mse.noise import draw_noise
from hakejax.runtime.backend import compiled
from hakejax.runtime.rows import map_rows

States = list[Any]  # of each model's replicates


class Order(NamedTuple):
    """What the fishery is told for a year: one of a total catch, each fleet's catch, or a multiple of recent F."""

    total: float | None = None
    by_fleet: Mapping[str, float] | None = None
    effort: float | None = None

    @property
    def catch(self) -> float | None:
        return self.total if self.by_fleet is None else sum(self.by_fleet.values())


def _outlook(shared: tuple[AssessmentModel, Assumptions], vector: Float[Array, " value"]) -> Outlook:
    model, assumed = shared
    return outlook_of(model, model.unpack(vector), assumed)


def outlooks_of(member: Member, assumed: Assumptions, replicates: int) -> Outlook:
    """On a leading axis of replicates, which take the draws in turn."""
    vectors = member.draws.vectors[:replicates]
    by_draw = map_rows(_outlook, (member.model, assumed), vectors)
    return jax.device_put(jax.tree.map(lambda values: values[np.arange(replicates) % len(vectors)], by_draw))


def _begin(years: int, outlooks: Outlook, replicates: Array, seed: Array, stocks: Array) -> tuple[Any, Shocks | None]:
    """The same random draws as the closed loop's, over so many `years`; or none if that is 0."""

    def one(outlook: Outlook, replicate: Array) -> tuple[Any, Shocks | None]:
        if not years:
            return outlook.begin(None, None), None
        (_, ages, processes), replayed = outlook.shock_sizes, outlook.replayed_years
        codes = np.arange(max(processes, 1), dtype=np.uint32) + (4 << 20)
        noise, at_age = draw_noise(seed, replicate, range(-replayed, years), max(ages, 1), stocks, codes, float)  # type: ignore[arg-type]
        before, ahead = split_shocks(Shocks(noise.recruitment, noise.ratio, noise.index[:, :processes]), replayed)
        return outlook.begin(before, at_age[:, :ages]), ahead

    return jax.vmap(one)(outlooks, replicates)


def _step(outlooks: Outlook, states: Any, shocks: Shocks | None, ahead: Array, plan: Plan) -> tuple[Any, Projected]:
    def one(outlook: Outlook, state: Any, shocks: Shocks | None) -> tuple[Any, Projected]:
        state, year = outlook.step(state, ahead, plan, jax.tree.map(lambda by_year: by_year[ahead], shocks))
        return state, replace(year, numbers=None)

    return jax.vmap(one)(outlooks, states, shocks)


@dataclass(frozen=True)
class _Replicates:
    fleets: list[str]
    shares: Floats
    outlooks: Outlook
    start: Any
    shocks: Shocks | None

    def plan(self, order: Order) -> Plan:
        quotas = (order.total or 0.0) * self.shares
        if order.by_fleet is not None:
            quotas = np.array([order.by_fleet.get(fleet, 0.0) for fleet in self.fleets], float)
        return Plan(quotas, np.array(order.effort or 0.0, float), np.array(order.effort is None))  # type: ignore[arg-type]


def _replicates(member: Member, request: Request, count: int) -> _Replicates:
    outlooks, stocks = outlooks_of(member, member.assumed, count), member.inputs.frame.stocks
    years = 0 if member.uncertainty == "none" else request.last_year + 1 - request.first_year
    codes = np.array([sorted(stocks).index(stock) for stock in stocks], np.uint32)
    start, shocks = compiled(_begin, (0,))(years, outlooks, np.arange(count), np.array(request.spec.seed), codes)
    return _Replicates(member.inputs.fleets, member.shares(request), outlooks, start, shocks)


class Futures:
    """Arrays have a leading axis of all the models' replicates, which `weights` weigh."""

    def __init__(self, members: Sequence[Member], request: Request) -> None:
        self.members, self.is_random = members, members[0].uncertainty != "none"
        self.count = request.spec.replicates if self.is_random else 1
        self._parts = [_replicates(member, request, self.count) for member in members]
        self.start: States = [part.start for part in self._parts]
        self.weights = np.repeat([member.weight / self.count for member in members], self.count)
        has_fleets = all(len(one.inputs.frame.ages) and one.inputs.fleets == self._parts[0].fleets for one in members)
        self.fleets = self._parts[0].fleets if has_fleets else None  # whose catches can be told apart
        self.references = {
            name: self.pooled([one.references[name] for one in members]) for name in members[0].references
        }

    def pooled(self, by_draw: Sequence[Floats]) -> Floats:
        """From an array by draw for each model."""
        return np.concatenate([values[np.arange(self.count) % len(values)] for values in by_draw])

    def quantiles(self, values: Floats | Array, levels: Sequence[float]) -> Floats:
        """With the levels in place of the replicates."""
        return np.apply_along_axis(pooling.quantiles, 0, values, self.weights, levels)

    def median(self, values: Floats | Array) -> Any:
        return self.quantiles(values, [0.5])[0]

    def chance(self, margin: np.ndarray | np.floating) -> Any:
        """That a margin is positive, among the replicates that have one."""
        known = np.tensordot(self.weights, ~np.isnan(margin), 1)
        return np.tensordot(self.weights, margin > 0, 1) / np.where(known > 0, known, np.nan)

    def step(self, states: States, ahead: int, order: Order) -> tuple[States, Projected]:
        moved, years = [], []
        for part, state in zip(self._parts, states, strict=True):
            state, year = compiled(_step)(part.outlooks, state, part.shocks, np.array(ahead), part.plan(order))
            year = jax.tree.map(np.asarray, year)
            moved.append(state)
            years.append(year if self.fleets else _all_fleets(year))
        fields = {name: [getattr(year, name) for year in years] for name in Projected.__dataclass_fields__}
        shared = {
            name: np.concatenate(parts) for name, parts in fields.items() if all(one is not None for one in parts)
        }
        return moved, Projected(**shared)  # type: ignore[arg-type]


def _all_fleets(year: Projected) -> Projected:
    by_fleet = {name: getattr(year, name) for name in ("catch", "landings", "discards")}
    return replace(year, **{name: one.sum(axis=1, keepdims=True) for name, one in by_fleet.items() if one is not None})
