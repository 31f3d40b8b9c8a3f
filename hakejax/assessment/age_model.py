"""The age-structured production model (Rademeyer 2003, chapter 4)."""

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from hakejax.assessment.compositions import Compositions
from hakejax.assessment.gear import Equipment, equip
from hakejax.assessment.indices import Blocks, Indices
from hakejax.assessment.model import Comparison, Model
from hakejax.assessment.status import stock_status
from hakejax.inputs.arrays import Biology, Curves, Fleets, Views, Weights
from hakejax.inputs.parameters import Layout
from hakejax.population.dynamics import Rules, State, Year, exposure, pressure_of, spawning_biomass, survival_until
from hakejax.population.equilibrium import as_one_fleet, per_recruit
from hakejax.population.harvest import TINY
from hakejax.population.history import History, Population, collapse_penalty, in_year, in_years, run_history
from hakejax.population.recruitment import StockRecruit, deviation_nll


class AgeModel(Model):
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
    normalised: Bool[Array, " stock"]  # whether the deviations' penalty has its terms in sigma_R and rho
    spawning_potential_ratio: Float[Array, ""]
    layout: Layout = eqx.field(static=True)
    rules: Rules = eqx.field(static=True)
    is_ricker: tuple[bool, ...] = eqx.field(static=True)
    growth_kind: str = eqx.field(static=True)
    lognormal_lengths: bool = eqx.field(static=True)
    fished_start: bool = eqx.field(static=True)

    def equip(self, values: Blocks) -> Equipment:
        return equip(values, self.biology, self.curves, self.fleets.walks, self.growth_kind, self.lognormal_lengths)

    def population(self, values: Blocks, equipment: Equipment) -> Population:
        biology = self.biology
        parametric = values["M_alpha"][..., None] + values["M_beta"][..., None] * biology.mortality_decline
        mortality = biology.mortality + parametric[None]
        selectivity = equipment.selectivity(self.fleets.gears)
        fecundity, catch_weight = equipment.weights(biology.fecundity)[:, 0], equipment.weights(self.fleets.weight)
        years = Year(mortality, jnp.exp(-mortality / 2), fecundity, selectivity, selectivity * catch_weight)
        first = in_year(years, 0)
        unfished = per_recruit(self.rules, first, jnp.zeros_like(parametric))
        recruits = values["K"] / spawning_biomass(self.rules, first, unfished, jnp.zeros_like(parametric))
        curve = StockRecruit(values["K"], recruits, values["h"], values["gamma"], self.is_ricker)
        correction = biology.deviates * (biology.bias_correction * values["sigma_r"] ** 2 / 2)[None]
        capacity = 1 + biology.shift * (values["K_ratio"] - 1)[None]
        start = self._start(values, first, curve, unfished)
        return Population(years, curve, capacity, jnp.exp(values["deviations"] - correction), start, self.rules)

    def _start(self, values: Blocks, first: Year, curve: StockRecruit, unfished: Array) -> State:
        """Unfished, or in equilibrium with a first F; then scaled to a first depletion, and varied by age."""
        numbers, ssb = curve.unfished_recruits[:, None, None] * unfished, curve.unfished_ssb
        if self.fished_start:
            pressure = pressure_of(values["initial_F"][None], as_one_fleet(first, self.first_mix).selectivity)
            numbers = per_recruit(self.rules, first, pressure)
            each = spawning_biomass(self.rules, first, numbers, pressure)
            sustained = jnp.maximum(curve.equilibrium_recruits(each) * each, 1e-4 * ssb)
            ssb = jnp.where(self.biology.initial_scaled > 0, values["initial_depletion"] * ssb, sustained)
            numbers = numbers * ((ssb / each)[:, None] * jnp.exp(values["initial_deviations"]))[:, None]
        older = numbers * (self.biology.ages > self.biology.ages[0])[None, None]
        return State(older, jnp.broadcast_to(ssb, (self.rules.recruitment_lag, len(ssb))))

    def _present(self, views: Views, years: Year, history: History) -> Float[Array, "year source stock sex age"]:
        """The fish in the sea when each source looks."""
        time, fished = (when.reshape(1, -1, 1, 1, 1) for when in (views.timing, views.fished))
        alive = survival_until(self.rules, years.mortality[:, None], history.harvest.pressure[:, None], time, fished)
        return history.numbers[:, None] * alive

    def index_biomass(self, equipment: Equipment, years: Year, history: History) -> Float[Array, "series year"]:
        """Equations 4.10-4.12, over the years of `indices.window`."""
        years, history = in_years((years, history), self.indices.window)
        counted = equipment.selectivity(self.index_views.gears) * equipment.weights(self.index_weights)
        return (counted * self._present(self.index_views, years, history)).sum(axis=(2, 3, 4)).T

    def _sampled(
        self, group: Compositions, equipment: Equipment, years: Year, history: History
    ) -> Float[Array, "year source bin"]:
        """Numbers in each bin, up to a factor (equations 4.18, 4.20 and 4.21)."""
        views = group.samples.views
        years, history = in_years((years, history), group.window)
        numbers = self._present(views, years, history)
        if any(group.kind.is_catch):
            caught = (history.numbers * exposure(self.rules, years, history.harvest.pressure))[:, None]
            if views.stocks.shape[1] > 1:
                fishing = (views.gears.fleet[None, :, :, None] * history.harvest.fishing[:, None]).sum(axis=2)
                caught = caught * (fishing + TINY)[..., None, None]
            numbers = jnp.where(jnp.array(group.kind.is_catch).reshape(1, -1, 1, 1, 1), caught, numbers)
        numbers = numbers * views.stocks[None, :, :, None, None]
        if group.kind.by == "length":
            selected = equipment.selected_lengths(views.gears, numbers)
        else:
            selected = (numbers * equipment.selectivity(views.gears)).sum(axis=(2, 3))
        return (selected[..., None] * group.samples.grouping[None]).sum(axis=2)

    def _penalties(self, values: Blocks, history: History) -> dict[str, Array]:
        deviates, sigma, rho = self.biology.deviates, jnp.where(self.normalised, values["sigma_r"], 1.0), values["rho"]
        count = deviates.sum(axis=0)
        scale = count * jnp.log(sigma) + jnp.maximum(count - 1, 0) * jnp.log(1 - rho**2) / 2
        squares = deviation_nll(values["deviations"], deviates, values["sigma_r"], rho)
        penalties = {
            "collapse": collapse_penalty(history.harvest.excess),
            "recruitment": (squares + jnp.where(self.normalised, scale, 0.0)).sum(),
        }
        if self.fished_start:
            precision = self.biology.initial_precision[:, None]
            penalties["initial_ages"] = (precision * values["initial_deviations"] ** 2).sum() / 2
        if walks := self.fleets.walks:
            steps = [values[f"walk.{number}"].ravel() / walk.sd for number, walk in enumerate(walks)]
            penalties["selectivity_walk"] = (jnp.concatenate(steps) ** 2).sum() / 2
        return penalties

    def compare(self, values: Blocks) -> Comparison:
        equipment = self.equip(values)
        population = self.population(values, equipment)
        history = run_history(population, self.fleets.catch)
        biomass = self.index_biomass(equipment.over(self.indices.window), population.years, history)
        compositions = tuple(
            group.compare(
                self._sampled(group, equipment.over(group.window), population.years, history), values[f"spread.{number}"]
            )
            for number, group in enumerate(self.compositions)
        )
        return Comparison(self.indices.compare(biomass, values), compositions, self._penalties(values, history))

    def derive(self, values: Blocks) -> dict[str, Array]:
        equipment = self.equip(values)
        population = self.population(values, equipment)
        history = run_history(population, self.fleets.catch)
        weight = equipment.weights(self.biology.weight)[:, 0]
        return stock_status(population, history, weight, self.last, self.last_fished, self.spawning_potential_ratio)
