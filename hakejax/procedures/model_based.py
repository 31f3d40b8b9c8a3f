"""Rules that read the catch from a refitted model (Rademeyer 2003, chapters 11 and 12)."""

import dataclasses

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from hakejax.kernels.dynamics import Year, survival_until, total
from hakejax.kernels.equilibrium import Equilibrium, as_one_fleet, equilibrium, maximum_sustainable_yield
from hakejax.kernels.harvest import TINY
from hakejax.kernels.history import History, Population, in_year, run_history
from hakejax.models.age.model import AgeModel
from hakejax.models.age.pattern_schedules import AnySchedules
from hakejax.models.likelihoods.indices import Blocks
from hakejax.models.production import ProductionModel
from hakejax.procedures.base import Advice, Observations, Scalar
from hakejax.procedures.controls import Schedule
from hakejax.procedures.hockey_stick import HockeyStick, ending_at
from hakejax.procedures.refit import RefitRule, known_catch


class ProductionRule(RefitRule):
    """The catch under an f(0.n) strategy, applied to the coming year's mean biomass (section 12.1)."""

    strategy: Scalar | HockeyStick
    form: str = eqx.field(static=True)

    def with_catch(self, model: ProductionModel, observations: Observations) -> ProductionModel:
        return dataclasses.replace(model, catch=known_catch(observations.catch))

    def catch_from(self, model: ProductionModel, values: Blocks, position: Array, year: Array) -> Advice:
        if isinstance(self.strategy, HockeyStick):
            return self.strategy.advice(model, values, position)
        production, biomass, _ = model.run(values)
        now, fishing = biomass[position], production.fishing_at_slope(self.strategy)
        surplus = production.surplus(now)
        catch = fishing * (2 * now + surplus) / (2 + fishing)
        steps = {"K": production.capacity, "r": production.rate, "biomass": now, "surplus": surplus}
        return Advice(
            catch, steps | {"f_msy": production.fishing_at_msy, "fishing": fishing, f"{self.form}_catch": catch}
        )


class MultipleOfMsy(eqx.Module):
    msy_multiple: Schedule
    exponent: Schedule


class AgeModelRule(RefitRule):
    """The Namibian OMP: lambda (B / B_MSY)^beta MSY, in last year's exploitable biomass (equation 11.2)."""

    strategy: MultipleOfMsy | HockeyStick
    fleet_shares: Float[Array, "year fleet"] | None  # None if the model's fleets are those whose catches are reported

    def with_catch(self, model: AgeModel, observations: Observations) -> AgeModel:
        if self.fleet_shares is None:
            assert observations._catch_by_fleet is not None
            catch = known_catch(observations._catch_by_fleet)
        else:
            catch = known_catch(observations.catch)[:, None] * self.fleet_shares
        return eqx.tree_at(lambda model: model.fleets.catch, model, catch[..., None])

    def catch_from(self, model: AgeModel, values: Blocks, position: Array, year: Array) -> Advice:
        if isinstance(strategy := self.strategy, HockeyStick):
            return strategy.advice(model, values, position)
        counts_mass = model.fleets.mean_weight is None and "catch_multiplier" not in values
        is_plain = counts_mass and model.reference.is_plain
        model = model if is_plain else ending_at(model, position - 1)
        schedules = model.schedules(values)
        population = model.population(values, schedules)
        rules, last = population.rules, in_year(population.years, position - 1)
        whole_history = run_history(population, model.fleets.catch)
        history = in_year(whole_history, position - 1)
        alive = survival_until(rules, last.mortality, history.harvest.pressure, 0.5, 0.5)
        if is_plain:
            together = as_one_fleet(last, _mix_of_latest_catch(model.fleets.catch, last, history))
            msy = maximum_sustainable_yield(
                rules, together, population.curve.shifted(population.capacity[position - 1])
            )
        else:
            together, msy = _msy_as_in_the_fit(model, schedules, population, whole_history)
        exploitable = total(together.selected_weight[0] * history.numbers * alive)[0]
        catch = (
            strategy.msy_multiple.at(year)
            * (exploitable / msy.exploitable[0]) ** strategy.exponent.at(year)
            * msy.catch[0]
        )
        size = population.curve.unfished_ssb[0]
        steps = {"K": size, "h": values["h"][0], "msy": msy.catch[0], "exploitable_msy": msy.exploitable[0]}
        return Advice(catch, steps | {"exploitable": exploitable, "model_catch": catch})


def _mix_of_latest_catch(catch: Array, year: Year, history: History) -> Float[Array, "fleet stock"]:
    """The F that gives each fleet its share of the latest catch, in this year."""
    if len(year.selectivity) == 1:
        return jnp.ones((1, 1))
    exploitable = total(year.selected_weight * (history.numbers * year.half_survival)[None])
    latest = jnp.where(catch.sum(axis=(1, 2)) > 0, jnp.arange(len(catch)), 0).max()
    return catch[latest] / (exploitable + TINY)


def _msy_as_in_the_fit(
    model: AgeModel, schedules: AnySchedules, population: Population, history: History
) -> tuple[Year, Equilibrium]:
    """The fleets as one, and their equilibrium at the fit's F(MSY). It counts only the landings, as a TAC does."""
    rules, mix = population.rules, model.reference.mix(history, model.last_fished)
    year, curve = model.reference_conditions(schedules, population, history)
    curve = curve.shifted(population.capacity[model.last])
    fishing = model.reference.at_msy(rules, as_one_fleet(year, mix), curve).fishing
    landed, _ = model.reference_conditions(schedules, dataclasses.replace(population, dead_weight=None), history)
    together = as_one_fleet(landed, mix)
    return together, equilibrium(rules, together, curve, fishing)
