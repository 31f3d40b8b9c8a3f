"""The age-structured production model (Rademeyer 2003, chapter 4)."""

import dataclasses
from typing import Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from hakejax.inputs.model.arrays import Biology, Curves, Fleets, Views, Weights
from hakejax.inputs.model.parameters import Layout
from hakejax.kernels.dynamics import Rules, Year, escapement, exposure, spawning_biomass
from hakejax.kernels.equilibrium import per_recruit
from hakejax.kernels.given_fishing import GivenFishing
from hakejax.kernels.harvest import TINY, catch_taken
from hakejax.kernels.history import History, Population, collapse_penalty, in_year, in_years, run_history
from hakejax.kernels.own_curve import OwnCurve
from hakejax.kernels.recruitment import StockRecruit, deviation_nll
from hakejax.models.age.initial import InitialOptions, first_year
from hakejax.models.age.initial_numbers import InitialNumbers
from hakejax.models.age.own_functions import OwnFunctions
from hakejax.models.age.schedules import BySource, Schedules, schedules_at
from hakejax.models.age.status import stock_status
from hakejax.models.base import AssessmentModel, Comparison
from hakejax.models.likelihoods.catches import catch_terms, resampled_catches
from hakejax.models.likelihoods.compositions import Compositions
from hakejax.models.likelihoods.indices import Blocks, Indices
from hakejax.models.likelihoods.own_terms import OwnTerm, own_terms_at

_CATCH_STREAM = 2**30  # apart from the keys of the other data


class AgeModel(AssessmentModel):
    biology: Biology
    curves: Curves
    fleets: Fleets
    index_views: Views
    index_weights: Weights
    indices: Indices
    compositions: tuple[Compositions, ...]
    first_mix: Float[Array, "fleet stock"]  # how the fleets shared the first catch
    last: Int[Array, ""]  # the position of the last catch year
    last_fished: Int[Array, " stock"]
    usual_years: Float[Array, "year stock"]  # 1 in the last few years with a catch of ordinary size
    normalised: Bool[Array, " stock"]  # whether the deviations' penalty has its terms in sigma_R and rho
    spawning_potential_ratio: Float[Array, ""]
    unfished_year: Int[Array, ""] | None  # the position of the year whose biology K and h refer to, if not the first
    by_recruits: tuple[bool, ...] = eqx.field(static=True)  # by stock: whether the block "K" holds R0
    initial_numbers: InitialNumbers | None = eqx.field(static=True)
    all_fishing_given: bool = eqx.field(static=True)
    fbar_ages: tuple[int, int] = eqx.field(static=True)  # a slice of the ages
    layout: Layout = eqx.field(static=True)
    rules: Rules = eqx.field(static=True)
    is_ricker: tuple[bool, ...] = eqx.field(static=True)
    estimates_growth: bool = eqx.field(static=True)
    lognormal_lengths: bool = eqx.field(static=True)
    initial: InitialOptions = eqx.field(static=True)
    own: OwnFunctions = eqx.field(static=True)
    terms: tuple[OwnTerm, ...] = eqx.field(default=(), static=True, kw_only=True)

    def schedules(self, values: Blocks) -> Schedules:
        return schedules_at(
            values,
            self.biology,
            self.curves,
            self.fleets.walks,
            self.estimates_growth,
            self.lognormal_lengths,
            self.own,
        )

    def population(self, values: Blocks, schedules: Schedules) -> Population:
        return self._population(values, schedules)[0]

    def _population(self, values: Blocks, schedules: Schedules) -> tuple[Population, Float[Array, " stock"]]:
        """With the depletion that `initial_F` sustains."""
        biology = self.biology
        parametric = values["M_alpha"][..., None] + values["M_beta"][..., None] * biology.mortality_decline
        mortality = biology.mortality + parametric[None]
        for function, cells in zip(self.own.mortality, biology.own_mortality, strict=True):
            mortality = mortality + (cells[..., None] * function.at(biology.ages, values)[None, None])[None]
        selectivity = schedules.selectivity(self.fleets.curve_map)
        fecundity, catch_weight = schedules.weights(biology.fecundity)[:, 0], schedules.weights(self.fleets.weight)
        years = Year(mortality, jnp.exp(-mortality / 2), fecundity, selectivity, selectivity * catch_weight)
        first = in_year(years, 0)
        ssb, recruits = self._unfished(
            values["K"], in_year(years, 0 if self.unfished_year is None else self.unfished_year)
        )
        own = tuple(OwnCurve(values[function.use.block], function, stock) for stock, function in self.own.recruitment)
        steepness = values["h"]
        for one in own:  # only to describe the curve
            steepness = one.replacing(steepness, jnp.clip(jax.lax.stop_gradient(one(jnp.array(0.2))), 0.21, 1.0))
        curve = StockRecruit(ssb, recruits, steepness, values["gamma"], self.is_ricker, own)
        correction = biology.deviates * (biology.bias_correction * values["sigma_r"] ** 2 / 2)[None]
        capacity = 1 + biology.shift * (values["K_ratio"] - 1)[None]
        strength = jnp.exp(values["deviations"] - correction)
        recruiter, catch = curve.in_years(capacity[:1], strength[:1]), self.fleets.catch[0]
        errors = self.fleets.errors
        given = None if errors is None else GivenFishing(values["fishing"], errors.estimated, self.all_fishing_given)
        at_first = in_year(given, 0)
        start = first_year(
            self.rules, self.initial, values, biology, first, curve, recruiter, catch, self.first_mix, at_first
        )
        state = start.state
        if self.initial_numbers:
            state = self.initial_numbers.start(self.rules, first, state, values["initial_numbers"], catch, at_first)
        if start.recruit_factor is not None:
            strength = jnp.concatenate([strength[:1] * start.recruit_factor[None], strength[1:]])
        return Population(years, curve, capacity, strength, state, self.rules, given), start.sustained

    def _unfished(self, size: Float[Array, " stock"], year: Year) -> tuple[Array, Array]:
        """Spawning biomass and recruitment, from whichever of the two is the parameter."""
        idle = jnp.zeros_like(year.mortality)
        ssb_each = spawning_biomass(self.rules, year, per_recruit(self.rules, year, idle), idle)
        ssb = jnp.where(np.array(self.by_recruits), size * ssb_each, size) if any(self.by_recruits) else size
        return ssb, ssb / ssb_each

    def _present(self, views: Views, years: Year, history: History) -> tuple[BySource, BySource]:
        """The fish in the sea when each source looks, as what fishing leaves and the share that nature leaves."""
        time, fished = (when.reshape(1, -1, 1, 1, 1) for when in (views.timing, views.fished))
        # The gradient of a stack is a few vector sums; that of a broadcast is a slow strided one.
        numbers, pressure = (jnp.stack([cells] * time.size, 1) for cells in (history.numbers, history.harvest.pressure))
        uncaught = numbers * escapement(self.rules, pressure * fished)
        return uncaught, jnp.exp(-years.mortality[:, None] * time)

    def index_biomass(self, schedules: Schedules, years: Year, history: History) -> Float[Array, "series year"]:
        """Equations 4.10-4.12, over the years of `indices.window`."""
        years, history = in_years((years, history), self.indices.window)
        uncaught, surviving = self._present(self.index_views, years, history)
        counted = schedules.selectivity(self.index_views.curve_map, surviving * schedules.weights(self.index_weights))
        return (counted * uncaught).sum(axis=(2, 3, 4)).T

    def _sampled(
        self, group: Compositions, schedules: Schedules, years: Year, history: History
    ) -> Float[Array, "year source bin"]:
        """Numbers in each bin, up to a factor (equations 4.18, 4.20 and 4.21)."""
        views, is_catch = group.samples.views, np.array(group.kind.is_catch).reshape(1, -1, 1, 1, 1)
        years, history = in_years((years, history), group.window)
        numbers, surviving = self._present(views._replace(fished=views.fished * ~is_catch.ravel()), years, history)
        if is_catch.any():
            surviving = jnp.where(is_catch, exposure(self.rules, years, history.harvest.pressure)[:, None], surviving)
        if is_catch.any() and views.stocks.shape[1] > 1:
            fishing = (views.curve_map.fleet[None, :, :, None] * history.harvest.fishing[:, None]).sum(axis=2)
            numbers = numbers * jnp.where(is_catch, (fishing + TINY)[..., None, None], 1.0)
        surviving = surviving * views.stocks[None, :, :, None, None]
        if group.kind.by == "length":
            selected = schedules.selected_lengths(views.curve_map, numbers * surviving)
        else:
            selected = (numbers * schedules.selectivity(views.curve_map, surviving)).sum(axis=(2, 3))
        return group.gather(selected)

    def _penalties(self, values: Blocks, history: History) -> dict[str, Array]:
        deviates, sigma, rho = self.biology.deviates, jnp.where(self.normalised, values["sigma_r"], 1.0), values["rho"]
        count = deviates.sum(axis=0)
        scale = count * jnp.log(sigma) + jnp.maximum(count - 1, 0) * jnp.log(1 - rho**2) / 2
        deviations, own_sd = values["deviations"], self.biology.deviation_sd
        if own_sd is not None:
            deviations = deviations * jnp.where(own_sd > 0, values["sigma_r"][None] / (own_sd + (own_sd == 0)), 1.0)
        squares = deviation_nll(deviations, deviates, values["sigma_r"], rho)
        penalties = {
            "collapse": collapse_penalty(history.harvest.excess),
            "recruitment": (squares + jnp.where(self.normalised, scale, 0.0)).sum(),
        }
        if any(self.initial):
            precision = self.biology.initial_precision[:, None]
            penalties["initial_ages"] = (precision * values["initial_deviations"] ** 2).sum() / 2
        if walks := self.fleets.walks:
            steps = [values[f"walk.{number}"].ravel() / walk.sd for number, walk in enumerate(walks)]
            penalties["selectivity_walk"] = (jnp.concatenate(steps) ** 2).sum() / 2
        return penalties

    def compare(self, values: Blocks) -> Comparison:
        schedules = self.schedules(values)
        population = self.population(values, schedules)
        history = run_history(population, self.fleets.catch)
        biomass = self.index_biomass(schedules.over(self.indices.window), population.years, history)
        compositions = tuple(
            group.compare(
                self._sampled(group, schedules.over(group.window), population.years, history),
                values[f"spread.{number}"],
            )
            for number, group in enumerate(self.compositions)
        )
        penalties, catch = self._penalties(values, history) | own_terms_at(self.terms, self, values), None
        if self.initial_numbers and any(self.initial_numbers.sd):
            penalties["initial_numbers"] = self.initial_numbers.penalty(population, history)
        if self.fleets.errors is not None:
            catch = catch_taken(self.rules, population.years, history.numbers, history.harvest)
            penalties |= catch_terms(self.fleets.errors, catch, values["fishing"])
        return Comparison(self.indices.compare(biomass, values), compositions, penalties, catch)

    def resample(self, comparison: Comparison, key: PRNGKeyArray) -> Self:
        resampled = super().resample(comparison, key)
        if self.fleets.errors is None or comparison.catch is None:
            return resampled
        noise = jax.random.normal(jax.random.fold_in(key, _CATCH_STREAM), self.fleets.catch.shape)
        errors = resampled_catches(self.fleets.errors, comparison.catch, noise)
        return dataclasses.replace(resampled, fleets=self.fleets._replace(errors=errors))

    def derive(self, values: Blocks) -> dict[str, Array]:
        schedules = self.schedules(values)
        population, sustained = self._population(values, schedules)
        history = run_history(population, self.fleets.catch)
        weight = schedules.weights(self.biology.weight)[:, 0]
        status = stock_status(
            population,
            history,
            weight,
            self.last,
            self.last_fished,
            self.usual_years,
            self.spawning_potential_ratio,
            slice(*self.fbar_ages),
        )
        deviates = self.biology.deviates
        mean_strength = (deviates * population.strength).sum(axis=0) / jnp.maximum(deviates.sum(axis=0), 1)
        status["deviation_by_year"] = values["deviations"]
        if any(self.by_recruits):
            status["K"] = population.curve.unfished_ssb
        if self.fleets.errors is not None:
            status["fitted_catch_by_year"] = catch_taken(self.rules, population.years, history.numbers, history.harvest)
            status["fleet_fishing_by_year"] = history.harvest.fishing
        return status | {"check_initial_depletion": sustained, "check_mean_strength": mean_strength}

    def detail(self, values: Blocks) -> dict[str, Array]:
        schedules = self.schedules(values)
        population = self.population(values, schedules)
        curve = population.curve
        spawners = jnp.linspace(0.0, 1.5, 61)[:, None] * curve.unfished_ssb[None] + TINY
        return {
            "mortality": in_year(population.years.mortality, self.last),
            "selectivity": schedules.selectivity(self.fleets.curve_map),
            "index_selectivity": schedules.over(self.indices.window).selectivity(self.index_views.curve_map)[-1],
            "curve_ssb": spawners,
            "curve_recruits": curve.in_years(jnp.ones_like(spawners), jnp.ones_like(spawners))(spawners),
        }
