"""The outlook of the state-space models, in which survival, F and biomass have errors of their own."""

from dataclasses import replace

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from hakejax.kernels.age_outlook import AgeOutlook, Carried, Disposal, year_ahead
from hakejax.kernels.chance import FromSpawners, FutureRecruitment, Resampled
from hakejax.kernels.dynamics import State, advance, pressure_of, recruit
from hakejax.kernels.history import in_year, recruits_of
from hakejax.kernels.production import Scalar
from hakejax.kernels.projection import ByStock, Plan, Projected, Shocks
from hakejax.models.age.averaging import mean_over
from hakejax.models.likelihoods.indices import Blocks
from hakejax.models.outlook.assumptions import Assumptions
from hakejax.models.outlook.production import ProductionOutlook, production_outlook
from hakejax.models.state_space.age_model import StateSpaceAgeModel
from hakejax.models.state_space.in_kernels import cells, in_kernels
from hakejax.models.state_space.process import FOLLOW_SPAWNERS, Process, log_recruits_from
from hakejax.models.state_space.production import StateSpaceProductionModel
from hakejax.models.state_space.year import Stock, rows, stock_at

RESAMPLED_YEARS = 10


class AsFitted(FutureRecruitment):
    """The model's own process of recruitment. What it carries from year to year is the log of the recruits."""

    parameters: Blocks
    sigma: Scalar
    kind: str = eqx.field(static=True)

    def next(self, before: ByStock, normal: ByStock | None) -> tuple[ByStock, FromSpawners]:
        error, given = 0.0 if normal is None else self.sigma * normal, self.parameters
        if self.kind in FOLLOW_SPAWNERS:
            return before, lambda ssb: jnp.exp(log_recruits_from(self.kind, given, ssb + 1e-30) + error)
        rho = 1.0 if self.kind == "random_walk" else given.get("rho", 0.0)
        level = jnp.log(given["level"].ravel()[-1]) if "level" in given else 0.0
        logs = level + rho * (before - level) + error
        return logs, lambda _: jnp.exp(logs)


class StateSpaceOutlook(AgeOutlook):
    surveyed: Int[Array, ""] = eqx.field(kw_only=True)  # years ahead whose surveys the fit has seen
    surveyed_recruits: Float[Array, "year stock"] = eqx.field(kw_only=True)  # by year ahead
    survival_sd: Float[Array, "stock sex age"] = eqx.field(kw_only=True)
    walk: Float[Array, "fleet stock sex age step"] = eqx.field(kw_only=True)  # from standard normals to log F

    @property
    def shock_sizes(self) -> tuple[int, int, int]:
        return 1, 0, self.survival_sd.size + self.walk.shape[-1]

    def step(self, state: Carried, ahead: Array | int, plan: Plan, shocks: Shocks | None) -> tuple[Carried, Projected]:
        year, start, drift, unseen = year_ahead(self.years, ahead), state.state, state.drift, ahead >= self.surveyed
        disposal = year_ahead(self.disposal, ahead)
        if shocks is not None:
            assert drift is not None
            survival, steps = jnp.split(shocks.process, [self.survival_sd.size])
            start = State(start.numbers * jnp.exp(unseen * self.survival_sd * survival[None, None]), start.spawned)
            drift = drift + (self.walk * steps[None, None, None, None]).sum(axis=-1)
            moved = jnp.exp(drift)
            year = replace(year, selectivity=year.selectivity * moved, selected_weight=year.selected_weight * moved)
            disposal = disposal and Disposal(disposal.landed * moved, disposal.discarded * moved)
        _, drawn = self.recruitment.next(state.deviation, None if shocks is None else shocks.recruitment)
        seen = year_ahead(self.surveyed_recruits, ahead)
        numbers = recruit(self.rules, year, start, lambda ssb: jnp.where(unseen, drawn(ssb), seen))
        pressure, projected = self.fish(year, disposal, numbers, plan, shocks)
        after = advance(self.rules, year, start, numbers, pressure)
        return Carried(after, jnp.log(recruits_of(numbers) + 1e-300), drift), projected


def walk_in_cells(stock: Stock, process: Process) -> Float[Array, "fleet stock sex age step"]:
    """Each fleet's steps are independent of the others'."""
    roots = process.fishing_roots()
    ends = np.cumsum([0, *map(len, roots)])
    by_fleet = [
        cells(stock, jnp.pad(rows(root, states), ((0, 0), (before, ends[-1] - after))))
        for root, states, before, after in zip(roots, stock.design.fishing_states, ends, ends[1:], strict=False)
    ]
    return jnp.moveaxis(jnp.stack(by_fleet), 1, -1)


def _stock_ahead(model: StateSpaceAgeModel, values: Blocks, stock: Stock, assumed: Assumptions) -> Stock:
    """The years ahead at recent F. Its numbers have no meaning."""
    states, chosen = values["states"], assumed.selectivity_years
    recent = states[model.last] if chosen is None else jnp.log(mean_over(jnp.exp(states), chosen)[0])
    if assumed.biology_ahead is None:
        schedules = jax.tree.map(lambda by_year: by_year[..., model.last[None]], stock.schedules)
    else:
        schedules = assumed.biology_ahead.schedules
        schedules = schedules._replace(mortality=schedules.mortality + values.get("M", 0.0))
    return stock_at(model.design, schedules, jnp.repeat(recent[:, None], schedules.mortality.shape[-1], axis=1))


def state_space_outlook(model: StateSpaceAgeModel, values: Blocks, assumed: Assumptions) -> StateSpaceOutlook:
    (chain, _, stock), past, last, rules = model.at(values), model.in_kernels(values), model.last, model.rules
    later = _stock_ahead(model, values, stock, assumed)
    ahead = in_kernels(rules, later, values, jnp.array(0))
    years, last_year, positions = ahead.years, in_year(past.years, last), jnp.arange(len(past.numbers))
    if assumed.survival_M == "next_year":
        last_year = replace(last_year, half_survival=years.half_survival[0])
        years = replace(years, half_survival=jnp.concatenate([years.half_survival[1:], years.half_survival[-1:]]))
    final = jnp.maximum(jnp.where(model.data.listed.any(axis=0), positions, 0).max(), last)
    spawned = stock.spawning_biomass()[jnp.maximum(last + 1 - np.arange(rules.recruitment_lag, 0, -1), 0), None]
    pressure = pressure_of(past.fishing[last], last_year.selectivity)
    survivors = advance(rules, last_year, State(past.numbers[last], spawned), past.numbers[last], pressure).numbers
    older = past.numbers[last + 1] * (np.arange(past.numbers.shape[-1]) > 0)[None, None]
    recruits, pool = recruits_of(past.numbers), assumed.recruitment_years
    if pool is None:
        pool = (positions <= final) & (positions > final - RESAMPLED_YEARS)
    own = AsFitted(chain.process.recruitment, values["N_sd"][0], model.design.recruitment)
    walk, disposal = walk_in_cells(stock, chain.process), None
    if assumed.biology_ahead is not None and (landed := assumed.biology_ahead.landed_weight) is not None:
        landed = years.selectivity * jnp.stack([cells(stock, own) for own in landed], axis=1)
        disposal = Disposal(landed, years.selected_weight - landed)
    start = State(jnp.where(final > last, older, survivors), spawned)
    return StateSpaceOutlook(
        Carried(start, jnp.log(recruits[last]), jnp.zeros(walk.shape[:-1])),
        years,
        own if assumed.on_the_curve else Resampled(recruits, pool / pool.sum()),
        ahead.fishing[0],
        loading=jnp.ones((1, len(model.fleets), 1)),
        loading_chance=jnp.ones((1, len(model.fleets))),
        rules=rules,
        disposal=disposal,
        surveyed=final - last,
        surveyed_recruits=recruits[jnp.minimum(last + 1 + positions, len(positions) - 1)],
        survival_sd=cells(stock, values["N_sd"][:, None])[0],
        walk=walk * (not assumed.steady_fishing),
        fbar=model.design.fbar,
    )


class StateSpaceProductionOutlook(ProductionOutlook):
    process_sd: Scalar

    @property
    def shock_sizes(self) -> tuple[int, int, int]:
        return 1, 0, 1

    def step(self, state: Scalar, ahead: Array | int, plan: Plan, shocks: Shocks | None) -> tuple[Scalar, Projected]:
        """The first year's biomass is a fitted state, which has its error already."""
        left, projected = super().step(state, ahead, plan, shocks)
        return left if shocks is None else left * jnp.exp(self.process_sd * shocks.process[0]), projected


def state_space_production_outlook(
    model: StateSpaceProductionModel, values: Blocks, assumed: Assumptions
) -> StateSpaceProductionOutlook:
    plain = production_outlook(model, values, assumed)
    return StateSpaceProductionOutlook(plain.production, plain.biomass, plain.recent_fishing, values["process_sd"])
