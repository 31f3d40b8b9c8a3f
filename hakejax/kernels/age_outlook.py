"""The future of stocks with ages, on the yearly step of the fit and the closed loop."""

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from hakejax.kernels.allocation import Taking, take_quotas
from hakejax.kernels.chance import AboutTheCurve, FutureRecruitment, curve_in_a_year, drawn_loading
from hakejax.kernels.dynamics import (
    Cells,
    Rules,
    State,
    Year,
    advance,
    exposure,
    pressure_of,
    recruit,
    spawning_biomass,
    total,
)
from hakejax.kernels.equilibrium import most_fishing
from hakejax.kernels.harvest import TINY, Harvest, catch_taken, take_catch
from hakejax.kernels.history import Tree, recruits_of
from hakejax.kernels.projection import ByFleet, ByStock, Outlook, Plan, Projected, Shocks


class Disposal(eqx.Module):
    """Selectivity times the mass that is landed, or thrown back, for each fish caught. Years may stack."""

    landed: Float[Array, "fleet stock sex age"]
    discarded: Float[Array, "fleet stock sex age"]


class Carried(eqx.Module):
    """From one year to the next."""

    state: State
    deviation: ByStock
    drift: Float[Array, "fleet stock sex age"] | None = None  # of log F, where F is a random walk


class ReplayedYears(eqx.Module):
    """The last years of the real fishery, by year, in some of which recruitment was not estimated."""

    years: Year
    catch: Float[Array, "year fleet stock"]
    capacity: Float[Array, "year stock"]
    random: Bool[Array, "year stock"]
    deviation: Float[Array, "year stock"]  # as fitted
    strength: Float[Array, "year stock"]


class Replay(eqx.Module):
    start: Carried
    years: ReplayedYears
    recruitment: AboutTheCurve

    def run(self, rules: Rules, normal: Float[Array, "year stock"]) -> Carried:
        def one_year(before: Carried, given: tuple[ReplayedYears, ByStock]) -> tuple[Carried, None]:
            past, (deviation, strength) = given[0], self.recruitment.deviate(before.deviation, given[1])
            strength = jnp.where(past.random, strength, past.strength)
            recruiter = curve_in_a_year(self.recruitment.curve, past.capacity, strength)
            numbers = recruit(rules, past.years, before.state, recruiter)
            pressure = take_catch(rules, past.years, numbers, past.catch).pressure
            state = advance(rules, past.years, before.state, numbers, pressure)
            return Carried(state, jnp.where(past.random, deviation, past.deviation)), None

        return jax.lax.scan(one_year, self.start, (self.years, normal))[0]


def fishing_of(pressure: Cells, fbar: tuple[int, int] | None) -> Float[Array, "*batch stock"]:
    """The one F that stands for all ages: their mean over the slice `fbar`, or else the highest."""
    return pressure[..., slice(*fbar)].mean(axis=(-2, -1)) if fbar else pressure.max(axis=(-2, -1))


def year_ahead(by_year: Tree, ahead: Int[Array, ""] | int) -> Tree:
    """The last year that is given serves for all later ones."""
    return jax.tree.map(lambda values: values[0 if len(values) == 1 else jnp.minimum(ahead, len(values) - 1)], by_year)


class AgeOutlook(Outlook):
    start: Carried
    years: Year  # by year ahead
    recruitment: FutureRecruitment
    recent_fishing: ByFleet  # what an effort of one stands for
    loading: Float[Array, "recent fleet stock"]  # how each fleet's F was shared among the stocks in each recent year
    loading_chance: Float[Array, "recent fleet"]
    rules: Rules = eqx.field(static=True)
    disposal: Disposal | None = None  # by year ahead
    replay: Replay | None = None
    start_sd: Float[Array, "stock age"] | None = None  # of a lognormal error in the first numbers
    fbar: tuple[int, int] | None = eqx.field(static=True, default=None)  # a slice of the ages, if F is their mean

    @property
    def replayed_years(self) -> int:
        return 0 if self.replay is None else len(self.replay.years.catch)

    @property
    def fishes_before_spawning(self) -> bool:
        return self.rules.spawning_time > 0

    @property
    def shock_sizes(self) -> tuple[int, int, int]:
        stocks, _, ages = self.start.state.numbers.shape
        return stocks, ages, 0

    def begin(self, replayed: Shocks | None, at_age: Float[Array, "stock age"] | None) -> Carried:
        start = self.start
        if replayed is not None and self.replay is not None:
            start = self.replay.run(self.rules, replayed.recruitment)
        if at_age is not None and self.start_sd is not None:
            numbers = start.state.numbers * jnp.exp(self.start_sd * at_age)[:, None]
            start = eqx.tree_at(lambda carried: carried.state.numbers, start, numbers)
        return start

    def _loading(self, shocks: Shocks | None) -> ByFleet:
        if shocks is None and self.loading.shape[-1] > 1:
            return (self.loading * self.loading_chance[..., None]).sum(axis=0)
        ratio = jnp.zeros(1) if shocks is None else shocks.ratio[None]
        return drawn_loading(self.loading, self.loading_chance, ratio)[0]

    def fish(
        self, year: Year, disposal: Disposal | None, numbers: Cells, plan: Plan, shocks: Shocks | None
    ) -> tuple[Cells, Projected]:
        """The pressure on each age, and the year's record."""
        rules, per_effort = self.rules, pressure_of(self.recent_fishing, year.selectivity)

        def under_quotas(quotas: Float[Array, " fleet"]) -> Taking:
            return take_quotas(rules, year, numbers, quotas, self._loading(shocks))

        def under_effort(effort: Float[Array, ""]) -> Taking:
            effort = jnp.minimum(effort, most_fishing(rules) / (per_effort.max() + TINY))
            harvest = Harvest(effort * self.recent_fishing, effort * per_effort, jnp.zeros(len(numbers)))
            return Taking(catch_taken(rules, year, numbers, harvest), harvest.pressure)

        taking = plan.choose(under_quotas, under_effort)
        pressure, landings, discards = taking.pressure, None, None
        if disposal is not None:
            exposed = (numbers * exposure(rules, year, pressure))[None]
            fishing = taking.catch / (total(year.selected_weight * exposed) + TINY)
            landings, discards = (fishing * total(mass * exposed) for mass in (disposal.landed, disposal.discarded))
        return pressure, Projected(
            ssb=spawning_biomass(rules, year, numbers, pressure),
            catch=taking.catch,
            fishing=fishing_of(pressure, self.fbar),
            fishing_per_effort=fishing_of(per_effort, self.fbar),
            recruits=recruits_of(numbers),
            numbers=numbers,
            landings=landings,
            discards=discards,
        )

    def step(self, state: Carried, ahead: Array | int, plan: Plan, shocks: Shocks | None) -> tuple[Carried, Projected]:
        year = year_ahead(self.years, ahead)
        deviation, recruiter = self.recruitment.next(state.deviation, None if shocks is None else shocks.recruitment)
        numbers = recruit(self.rules, year, state.state, recruiter)
        pressure, projected = self.fish(year, year_ahead(self.disposal, ahead), numbers, plan, shocks)
        return Carried(advance(self.rules, year, state.state, numbers, pressure), deviation), projected
