"""The age-structured production model (Rademeyer 2003, chapter 4)."""

import dataclasses
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from hakejax.inputs.model.arrays import Biology, Curves, Fleets, Views, Weights
from hakejax.inputs.model.occasions import Occasions
from hakejax.inputs.model.parameters import Layout
from hakejax.inputs.model.recruits import Recruits
from hakejax.inputs.model.structure import PatternsAndSizes
from hakejax.inputs.model.variation import Variation
from hakejax.kernels.dynamics import Rules, Year, escapement, exposure
from hakejax.kernels.harvest import TINY, catch_taken
from hakejax.kernels.history import History, Population, collapse_penalty, in_year, in_years, run_history
from hakejax.kernels.recruitment import StockRecruit
from hakejax.models.age.initial import InitialOptions
from hakejax.models.age.initial_numbers import InitialNumbers
from hakejax.models.age.own_functions import OwnFunctions
from hakejax.models.age.pattern_schedules import AnySchedules, pattern_schedules
from hakejax.models.age.population import population_of
from hakejax.models.age.recruits import initial_regime_penalty, recruitment_penalty, with_centred_deviations
from hakejax.models.age.reference import Reference
from hakejax.models.age.sampled import compare_rows
from hakejax.models.age.schedules import BySource, schedules_at
from hakejax.models.age.sizes import SizeRules
from hakejax.models.age.status import stock_status
from hakejax.models.base import AssessmentModel, Comparison
from hakejax.models.fishing_impact import fishing_impact
from hakejax.models.likelihoods.catches import catch_terms, resampled_catches
from hakejax.models.likelihoods.compositions import Compositions
from hakejax.models.likelihoods.indices import Blocks, Indices
from hakejax.models.likelihoods.measurements import Measurements
from hakejax.models.likelihoods.own_terms import OwnTerm, own_terms_at
from hakejax.models.likelihoods.sample_rows import RowCompositions
from hakejax.models.variation import variation_penalties, with_variation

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
    reference: Reference = eqx.field(default=Reference(), kw_only=True)
    variation: Variation | None = eqx.field(default=None, kw_only=True)
    recruits: Recruits | None = eqx.field(default=None, kw_only=True)
    added_spawners: Float[Array, " stock"] | None = eqx.field(default=None, kw_only=True)
    initial_regime_weight: Float[Array, " stock"] | None = eqx.field(default=None, kw_only=True)
    patterns: PatternsAndSizes | None = eqx.field(default=None, kw_only=True)
    occasions: Occasions | None = eqx.field(default=None, kw_only=True)
    samples: tuple[RowCompositions, ...] = eqx.field(default=(), kw_only=True)
    measurements: tuple[Measurements, ...] = eqx.field(default=(), kw_only=True)
    size_rules: SizeRules | None = eqx.field(default=None, static=True, kw_only=True)
    index_units: tuple[str, ...] = eqx.field(default=(), static=True, kw_only=True)
    by_survival: tuple[bool, ...] = eqx.field(default=(), static=True, kw_only=True)  # by stock
    landed_from: int | None = eqx.field(default=None, static=True, kw_only=True)  # later catches are the mass landed
    terms: tuple[OwnTerm, ...] = eqx.field(default=(), static=True, kw_only=True)

    def unpack(self, vector: Float[Array, " value"]) -> Blocks:
        values = with_variation(super().unpack(vector), vector, self.variation)
        return with_centred_deviations(values, self.recruits)

    def schedules(self, values: Blocks) -> AnySchedules:
        biology, curves, own = self.biology, self.curves, self.own
        if self.patterns is not None and self.size_rules is not None:
            table, sizes = self.patterns
            return pattern_schedules(values, table, sizes, self.size_rules, biology, curves, self.fleets, own)
        return schedules_at(
            values, biology, curves, self.fleets.walks, self.estimates_growth, self.lognormal_lengths, own
        )

    def population(self, values: Blocks, schedules: AnySchedules) -> Population:
        return population_of(self, values, schedules)[0]

    def reference_conditions(
        self, schedules: AnySchedules, population: Population, history: History
    ) -> tuple[Year, StockRecruit]:
        """The year and the recruitment curve, at the first year's K, that reference points rest on."""
        differ = self.reference.biology is not None or self.reference.selectivity is not None
        weights = schedules.weights(self.fleets.weight) if differ else None
        return self.reference.conditions(population, history, self.last, weights)

    def _present(self, views: Views, years: Year, history: History) -> tuple[BySource, BySource]:
        """The fish in the sea at each source's time: what fishing leaves, and the share that survives M."""
        time, fished = (when.reshape(1, -1, 1, 1, 1) for when in (views.timing, views.fished))
        # The gradient of a stack is a few vector sums; that of a broadcast is a slow strided one.
        numbers, pressure = (jnp.stack([cells] * time.size, 1) for cells in (history.numbers, history.harvest.pressure))
        uncaught = numbers * escapement(self.rules, pressure * fished)
        return uncaught, jnp.exp(-years.mortality[:, None] * time)

    def _is_in(self, *units: str) -> np.ndarray:
        return np.isin(np.array(self.index_units, str), units)

    def index_mass(self, schedules: AnySchedules, factor: BySource | None = None) -> BySource:
        """What one fish in the sea adds to each index, times `factor`. `schedules` are over the indices' years."""
        seen, weights = self.index_views.curve_map, self.index_weights
        mass, spawns = schedules.selected_mass(seen, weights, factor), self._is_in("spawning_biomass", "depletion")
        if self.patterns is None or not spawns.any():
            return mass
        eggs = schedules.selectivity(seen, schedules.fecundity(weights) * (1.0 if factor is None else factor))
        return jnp.where(spawns.reshape(1, -1, 1, 1, 1), eggs, mass)

    def index_scale(self, curve: StockRecruit) -> Float[Array, " series"]:
        """What each index's fish are divided by."""
        return jnp.where(self._is_in("depletion"), self.index_views.stocks @ curve.unfished_ssb, 1.0)

    def index_biomass(
        self, values: Blocks, schedules: AnySchedules, population: Population, history: History
    ) -> Float[Array, "series year"]:
        """Equations 4.10-4.12, over the years of `indices.window`."""
        views, window = self.index_views, self.indices.window
        if not len(views.timing):
            return jnp.ones(self.indices.data.observed.shape)
        years, history = in_years((population.years, history), window)
        if views.whole_year is None:
            uncaught, surviving = self._present(views, years, history)
        else:
            uncaught, surviving = self._present(views._replace(fished=views.fished * ~views.whole_year), years, history)
            over_year = exposure(self.rules, years, history.harvest.pressure)[:, None]
            surviving = jnp.where(views.whole_year.reshape(1, -1, 1, 1, 1), over_year, surviving)
        seen = (self.index_mass(schedules.over(window), surviving) * uncaught).sum(axis=(2, 3, 4)).T
        if "depletion" in self.index_units:
            seen = seen / self.index_scale(population.curve)[:, None]
        if (chosen := self._is_in("fishing")).any():
            fishing = jnp.einsum("vf,vs,yfs->vy", views.curve_map.fleet, views.stocks, history.harvest.fishing)
            seen = jnp.where(chosen[:, None], fishing + TINY, seen)
        if (chosen := self._is_in("recruitment_deviation")).any():
            seen = jnp.where(chosen[:, None], jnp.exp(views.stocks @ values["deviations"][window].T), seen)
        return seen

    def _sampled(
        self, group: Compositions, schedules: AnySchedules, years: Year, history: History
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
        deviates, own_sd = self.biology.deviates, self.biology.deviation_sd
        penalties = {
            "collapse": collapse_penalty(history.harvest.excess),
            "recruitment": recruitment_penalty(values, deviates, own_sd, self.normalised, self.recruits),
        } | variation_penalties(values)
        if any(self.initial[:4]):
            precision = self.biology.initial_precision[:, None]
            penalties["initial_ages"] = (precision * values["initial_deviations"] ** 2).sum() / 2
        if walks := self.fleets.walks:
            steps = [values[f"walk.{number}"].ravel() / walk.sd for number, walk in enumerate(walks)]
            penalties["selectivity_walk"] = (jnp.concatenate(steps) ** 2).sum() / 2
        return penalties

    def compare(self, values: Blocks) -> Comparison:
        return self.compare_with_history(values)[0]

    def compare_with_history(self, values: Blocks) -> tuple[Comparison, Population, History]:
        schedules = self.schedules(values)
        population, start = population_of(self, values, schedules)
        history = run_history(population, self.fleets.catch)
        biomass = self.index_biomass(values, schedules, population, history)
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
            catch = catch_taken(self.rules, population.counted_years, history.numbers, history.harvest)
            penalties |= catch_terms(self.fleets.errors, catch, values["fishing"])
        if self.initial_regime_weight is not None:
            mortality = population.years.mortality[0]
            penalties["initial_regime"] = initial_regime_penalty(values, mortality, self.initial_regime_weight)
        by_row = compare_rows(self, values, schedules, population.years, history, start.catch)
        comparison = Comparison(self.indices.compare(biomass, values), compositions, penalties, catch, *by_row)
        return comparison, population, history

    def resample(self, comparison: Comparison, key: PRNGKeyArray) -> Self:
        resampled = super().resample(comparison, key)
        groups: list[Any] = [
            *zip((*self.samples, *self.measurements), (*comparison.samples, *comparison.measurements), strict=True)
        ]
        if groups:
            drawn = [
                group.resample(fit, jax.random.fold_in(key, _CATCH_STREAM + 1 + n))
                for n, (group, fit) in enumerate(groups)
            ]
            samples, measurements = tuple(drawn[: len(self.samples)]), tuple(drawn[len(self.samples) :])
            resampled = dataclasses.replace(resampled, samples=samples, measurements=measurements)
        if self.fleets.errors is None or comparison.catch is None:
            return resampled
        noise = jax.random.normal(jax.random.fold_in(key, _CATCH_STREAM), self.fleets.catch.shape)
        errors = resampled_catches(self.fleets.errors, comparison.catch, noise)
        return dataclasses.replace(resampled, fleets=self.fleets._replace(errors=errors))

    def derive(self, values: Blocks) -> dict[str, Array]:
        schedules = self.schedules(values)
        population, start = population_of(self, values, schedules)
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
            self.reference,
            *self.reference_conditions(schedules, population, history),
        )
        deviates = self.biology.deviates
        mean_strength = (deviates * population.strength).sum(axis=0) / jnp.maximum(deviates.sum(axis=0), 1)
        status["deviation_by_year"] = values["deviations"]
        if any(self.by_recruits):
            status["K"] = population.curve.unfished_ssb
        if self.fleets.errors is not None:
            status["fitted_catch_by_year"] = catch_taken(
                self.rules, population.counted_years, history.numbers, history.harvest
            )
            status["fleet_fishing_by_year"] = history.harvest.fishing
        if self.reference.by_year:
            status |= fishing_impact(population, history)
        return status | {"check_initial_depletion": start.sustained, "check_mean_strength": mean_strength}

    def impact(self, values: Blocks) -> dict[str, Array]:
        population = self.population(values, self.schedules(values))
        return fishing_impact(population, run_history(population, self.fleets.catch))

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
