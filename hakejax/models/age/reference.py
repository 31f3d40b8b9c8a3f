"""The biology, selectivity and mix of fleets that reference points rest on, and what stands for MSY."""

import dataclasses

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from hakejax.inputs.model.arrays import Values
from hakejax.inputs.model.frame import Frame
from hakejax.inputs.model.read import ModelInputs
from hakejax.kernels.dynamics import Rules, Year, pressure_of, spawning_biomass
from hakejax.kernels.equilibrium import (
    Equilibrium,
    equilibrium,
    f_0_1,
    f_at_spawning_potential,
    first_zero,
    maximum_sustainable_yield,
    most_fishing,
    per_recruit,
)
from hakejax.kernels.harvest import TINY
from hakejax.kernels.history import History, Population, in_year
from hakejax.kernels.recruitment import StockRecruit
from hakejax.runtime.arithmetic import unfused

Mix = Float[Array, "fleet stock"]


class Reference(eqx.Module):
    """Each of the first three weighs the years, and is None for the last one alone."""

    biology: Float[Array, " year"] | None = None
    selectivity: Float[Array, " year"] | None = None
    fishing: Float[Array, " year"] | None = None
    bycatch_years: Float[Array, "year fleet"] | None = None  # weigh the F of a fleet that lands nothing
    bycatch_fishing: Float[Array, " fleet"] | None = None  # or it is this; NaN for the other fleets
    target: Float[Array, ""] | None = None
    shares: Float[Array, " fleet"] | None = None  # the fleets' relative F, if it is given
    msy: str = eqx.field(static=True, default="maximum")
    keeps_steepness: bool = eqx.field(static=True, default=False)
    by_year: bool = eqx.field(static=True, default=False)  # whether a fit reports the impact of fishing in each year
    is_large: bool = eqx.field(static=True, default=False)  # as one kernel with its model, it takes minutes to compile

    @property
    def is_plain(self) -> bool:
        """Whether MSY is the largest yield, with the biology and the fishery of the last year."""
        chosen = (self.biology, self.selectivity, self.fishing, self.shares, self.bycatch_fishing)
        return all(one is None for one in chosen) and self.msy == "maximum" and not self.keeps_steepness

    def bycatch(self, history: History) -> Mix | None:
        """The F that the fleets which land nothing keep, whatever the others do."""
        if self.bycatch_years is None or self.bycatch_fishing is None:
            return None
        recent = (self.bycatch_years[..., None] * history.harvest.fishing).sum(axis=0)
        return recent + jnp.nan_to_num(self.bycatch_fishing)[:, None]

    def directed(self, fishing: Mix) -> Mix:
        if self.bycatch_fishing is None:
            return fishing
        return fishing * jnp.broadcast_to(jnp.isnan(self.bycatch_fishing)[:, None], fishing.shape)

    def mix(self, history: History, last_fished: Int[Array, " stock"]) -> Mix:
        """By default, each fleet's F in the last year in which the stock was fished."""
        fishing = history.harvest.fishing
        if self.shares is not None:
            return self.directed(jnp.broadcast_to(self.shares[:, None], fishing.shape[1:]))
        latest = (fishing * (jnp.arange(len(fishing))[:, None] == last_fished[None])[:, None]).sum(axis=0)
        if self.fishing is None:
            return self.directed(latest)
        mean = self.directed((self.fishing[:, None, None] * fishing).sum(axis=0))
        return jnp.where(mean.any(axis=0, keepdims=True), mean, self.directed(latest))

    def year(self, population: Population, history: History, last: Array, catch_weight: Array | None) -> Year:
        """Its catch is all the fish that die of fishing. `catch_weight` is by year, whatever is selected."""

        def mean(by_year: Array, weights: Array | None) -> Array:
            if weights is None or len(by_year) == 1:
                return in_year(by_year, last)
            return jnp.tensordot(weights, by_year, 1)

        years = population.years
        dead = years.selected_weight if population.dead_weight is None else population.dead_weight
        mortality, selectivity = mean(years.mortality, self.biology), mean(years.selectivity, self.selectivity)
        half_survival = in_year(years.half_survival, last) if self.biology is None else jnp.exp(-mortality / 2)
        dead = mean(dead, self.selectivity)
        if catch_weight is not None and len(catch_weight) > 1:
            dead = dead * (mean(catch_weight, self.biology) + TINY) / (mean(catch_weight, self.selectivity) + TINY)
        return Year(mortality, half_survival, mean(years.fecundity, self.biology), selectivity, dead)

    def conditions(
        self, population: Population, history: History, last: Array, catch_weight: Array | None
    ) -> tuple[Year, StockRecruit]:
        """That year with any bycatch among its natural deaths, and the recruitment curve at the first year's K."""
        year, curve = self.year(population, history, last, catch_weight), population.curve
        if self.is_large:
            year = dataclasses.replace(year, fecundity=unfused(year.fecundity))
        if self.keeps_steepness:
            idle = jnp.zeros_like(year.mortality)
            each = spawning_biomass(population.rules, year, per_recruit(population.rules, year, idle), idle)
            curve = dataclasses.replace(curve, unfished_ssb=curve.unfished_recruits * each)
        if (bycatch := self.bycatch(history)) is not None:
            year = with_bycatch(population.rules, year, bycatch)
        return year, curve

    def at_msy(self, rules: Rules, year: Year, curve: StockRecruit) -> Equilibrium:
        """For a year with one fleet."""
        if self.msy == "maximum":
            return maximum_sustainable_yield(rules, year, curve)
        assert self.target is not None
        if self.msy == "depletion":
            upper, wanted = jnp.full(len(year.mortality), most_fishing(rules)), self.target * curve.unfished_ssb
            fishing = first_zero(lambda fishing: equilibrium(rules, year, curve, fishing).ssb / wanted - 1, upper)
        else:
            fishing = f_0_1(rules, year) if self.msy == "f_0_1" else f_at_spawning_potential(rules, year, self.target)
        found = equilibrium(rules, year, curve, fishing)
        return Equilibrium(*(jnp.where(found.ssb > 0, part, 0.0) for part in dataclasses.astuple(found)))


def with_bycatch(rules: Rules, year: Year, fishing: Float[Array, "*year fleet stock"]) -> Year:
    """To the other fleets, the fish that these kill are as good as dead of natural causes."""
    pressure = pressure_of(fishing, year.selectivity)
    mortality = year.mortality + (pressure if rules.baranov else -jnp.log1p(-pressure))
    return dataclasses.replace(year, mortality=mortality, half_survival=jnp.exp(-mortality / 2))


def span_weights(frame: Frame, span: list[int] | None, key: str) -> np.ndarray | None:
    """A peel moves the span of years back with its end."""
    if span is None:
        return None
    frame.check_years(span, key)
    inside = frame.within([max(year - (frame.last_catch_year - frame.until), frame.years[0]) for year in span])
    return inside / inside.sum()


def reference_spans(frame: Frame) -> list[np.ndarray | None]:
    """The weights of the years for biology, for selectivity and for the mix of fleets."""
    keys = ("biology_years", "selectivity_years", "fishing_years")
    return [span_weights(frame, getattr(frame.spec.reference_points, key), f"reference_points.{key}") for key in keys]


def reference_of(inputs: ModelInputs) -> Reference:
    frame, spec, settings = inputs.frame, inputs.spec, inputs.spec.reference_points
    years, fixed = np.zeros((len(frame.years), len(inputs.fleets))), np.full(len(inputs.fleets), np.nan)
    for number, name in enumerate(inputs.fleets):
        if (fleet := spec.fleets.get(name)) and fleet.lands_nothing:
            given = fleet.bycatch_F
            fixed[number] = given if isinstance(given, float) else 0.0
            if not isinstance(given, float):
                years[:, number] = span_weights(frame, given or [frame.last_catch_year] * 2, f"fleets.{name}.bycatch_F")
    bycatch = (None, None) if np.isnan(fixed).all() else (years, fixed)
    targets = {"maximum": None, "depletion": np.array(settings.depletion)}
    target = targets.get(settings.msy, np.array(spec.spawning_potential_ratio))
    shares = np.array([settings.fleet_F.get(name, 0.0) for name in inputs.fleets]) if settings.fleet_F else None
    spans, is_large = reference_spans(frame), inputs.structure is not None and inputs.structure.patterns is not None
    if shares is not None:  # the mix is then no longer the last year's
        spans[2] = np.zeros(len(frame.years))
    arrays: dict[str, Values] = dict(zip(("biology", "selectivity", "fishing"), spans, strict=True))
    arrays |= {"bycatch_years": bycatch[0], "bycatch_fishing": bycatch[1], "target": target, "shares": shares}
    return Reference(
        **arrays, msy=settings.msy, keeps_steepness=settings.keep_steepness, by_year=settings.by_year, is_large=is_large
    )
