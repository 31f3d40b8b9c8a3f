"""The truth of a simulation: a fitted model at one draw of its parameters, ready to be run on."""

from functools import partial

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.study.read import Study
from hakejax.inputs.study.study_file import Projection
from hakejax.kernels.age_outlook import fishing_of
from hakejax.kernels.dynamics import (
    Cells,
    Rules,
    State,
    Year,
    escapement,
    exposure,
    pressure_of,
    spawning_biomass,
    survival_until,
    total,
)
from hakejax.kernels.equilibrium import as_one_fleet
from hakejax.kernels.harvest import catch_taken
from hakejax.kernels.history import in_year, in_years, recruits_of, run_history
from hakejax.kernels.recruitment import StockRecruit
from hakejax.models.age.future import (
    recent_loading,
    residual_spread,
    state_in,
    values_for,
    with_future_bycatch,
    with_lasting_regime,
    with_past_bycatch,
)
from hakejax.models.age.model import AgeModel
from hakejax.models.age.pattern_schedules import AnySchedules
from hakejax.models.likelihoods.indices import lognormal_observation
from hakejax.models.likelihoods.student import student_from_normal
from hakejax.models.variation import by_year
from hakejax.mse.process_error import ProcessError

ByStock = Float[Array, " stock"]


class YearSchedule(eqx.Module):
    """A year's biology and selectivity, and what the continuing series make of one fish before any is caught."""

    year: Year
    counted: Float[Array, "series stock sex age"]


class Truth(eqx.Module):
    """The real state of things, by year. No procedure sees it."""

    ssb: Float[Array, "year stock"]
    recruits: Float[Array, "year stock"]
    removals: Float[Array, "year fleet stock"]
    exploitable: Float[Array, "year fleet stock"]  # at mid-year
    capacity: Float[Array, "year stock"]
    fishing: Float[Array, "year stock"] | None = None  # as a forecast measures it


class IndexQuirks(eqx.Module):
    """Each is by continuing series, or None if no index has it."""

    whole_year: Array | None = None
    power: Array | None = None
    extra_sd: Array | None = None
    freedom: Array | None = None
    mean_unbiased: Array | None = None

    def observation(self, log_q: Array, variance: Array, sampling_variance: Array, noise: Array) -> Array:
        """The log of catchability with the observation's error, by year and series."""
        if self.extra_sd is not None:
            sampling_variance = (jnp.sqrt(sampling_variance + 1e-30) + self.extra_sd[None]) ** 2
        variance = variance[None] + sampling_variance + 1e-30
        log_q = log_q if self.mean_unbiased is None else log_q - self.mean_unbiased[None] * variance / 2
        noise = noise if self.freedom is None else student_from_normal(noise, self.freedom[None])
        return lognormal_observation(log_q, jnp.sqrt(variance), noise)

    def log_seen(self, rules: Rules, schedule: YearSchedule, numbers: Cells, pressure: Cells, fished: Array) -> Array:
        left = escapement(rules, pressure[None] * fished[:, None, None, None])
        if self.whole_year is not None:
            over_year = exposure(rules, schedule.year, pressure) / schedule.year.half_survival
            left = jnp.where(self.whole_year[:, None, None, None] > 0, over_year[None], left)
        seen = jnp.log(total(schedule.counted * (numbers[None] * left)).sum(axis=1) + 1e-30)
        return seen if self.power is None else seen * (1 + self.power)


class OperatingModel(eqx.Module):
    """It starts a few years back where those years' recruitment, or their late data, are still to be simulated."""

    start: State
    replayed: YearSchedule  # by year
    future: YearSchedule  # by projected year; a leading axis of one serves every year
    curve: StockRecruit
    sigma_r: ByStock
    rho: ByStock
    bias_correction: ByStock
    fitted_deviations: Float[Array, "1+replayed stock"]
    fitted_strength: Float[Array, "replayed stock"]
    loading: Float[Array, "recent fleet stock"]  # how each fleet's F was shared among the stocks in each recent year
    loading_chance: Float[Array, "recent fleet"]  # of a future year's repeating it: its share of the fleet's catch
    log_q: Float[Array, " series"]  # in the first catch year, on the latest vessel's scale
    q_trend: Float[Array, " series"]
    index_variance: Float[Array, " series"]  # apart from sampling error
    fished: Float[Array, " series"]
    ssb_msy: ByStock  # at the first year's K
    past: Truth
    rules: Rules = eqx.field(static=True)
    catch_has_error: bool = eqx.field(static=True, default=False)  # or its data are not the mass landed
    quirks: IndexQuirks = eqx.field(default=IndexQuirks())
    f_msy: ByStock | None = None
    fbar: tuple[int, int] | None = eqx.field(static=True, default=None)  # a slice of the ages, if F is their mean
    process: ProcessError | None = None  # a state-space model's

    def catch_to_replay(self, recorded: Float[Array, "replayed fleet stock"]) -> Array:
        """The recorded catches or, if those have error, the ones that this model estimates."""
        return self.past.removals[len(self.past.removals) - len(recorded) :] if self.catch_has_error else recorded


class Conditions(eqx.Module):
    """How a study makes an operating model of a fitted one."""

    model: AgeModel
    longer: AgeModel | None  # the same model over the projected years too, if its file sets anything for them
    recent: Int[Array, " recent"]  # the positions of the years that give the fleets' F ratios
    sigma_r: ByStock  # NaN to keep the model's
    from_residuals: Bool[Array, ""]
    continuing: Float[Array, "series all_series"]
    replay: tuple[int, int] = eqx.field(static=True)  # the positions of the first replayed and first projected year
    mean_fishing: bool = eqx.field(static=True, default=False, kw_only=True)
    catch: Float[Array, "year fleet stock"] | None = eqx.field(default=None, kw_only=True)  # if the model has no fleets


def first_random_years(projection: Projection, inputs: ModelInputs) -> np.ndarray:
    """For each stock, the first year whose recruitment is drawn at random: by default, the first with no estimate."""
    first_year = inputs.frame.last_catch_year + 1
    if inputs.parameters.has_states:  # a survey after the last catch year may have seen that year's recruits
        return np.array([max(first_year, inputs.state_space.final_year + 1 if inputs.state_space else 0)])
    if projection.random_recruitment_from is not None or projection.uncertain_ages:
        return np.full(len(inputs.frame.stocks), projection.random_recruitment_from or first_year)
    spans = [stock.deviations for stock in inputs.spec.named_stocks.values()]
    return np.array([span[1] + 1 if span else first_year for span in spans])


def late_data(study: Study) -> np.ndarray:
    """By year and continuing series: past observations that have not come in yet, and so must be simulated."""
    model, names = study.model, study.continuing
    observed = model.indices.observed[[model.series.index(name) for name in names]].T > 0
    due = model.frame.years[:, None] >= study.first_year - np.array([[study.lag(name) for name in names]])
    return due & ~observed


def first_replayed_year(study: Study, variants: list[ModelInputs]) -> int:
    """One year for all of a study's variants, so that they share a compilation and their random draws."""
    late = study.model.frame.years[late_data(study).any(axis=1)]
    return int(
        min(study.first_year, *late, *(first_random_years(study.spec.projection, inputs).min() for inputs in variants))
    )


def conditions_for(
    study: Study, inputs: ModelInputs, model: AgeModel, longer: AgeModel | None, first_replayed: int
) -> Conditions:
    projection, first, stocks = study.spec.projection, int(inputs.frame.years[0]), inputs.frame.stocks
    return Conditions(
        model,
        longer,
        study.recent_years(inputs),  # type: ignore[arg-type]
        np.full(len(stocks), np.nan if projection.sigma_r is None else projection.sigma_r),  # type: ignore[arg-type]
        np.array(projection.sigma_r_from_residuals),  # type: ignore[arg-type]
        np.eye(len(inputs.series))[[inputs.series.index(name) for name in study.continuing]],  # type: ignore[arg-type]
        (first_replayed - first, study.first_year - first),
        mean_fishing=inputs.spec.fbar_ages is not None,
        catch=inputs.catch if inputs.spec.production else None,  # type: ignore[arg-type]
    )


def _of_continuing(conditions: Conditions, by_series: Array, axis: int = 0) -> Array:
    return jnp.moveaxis(jnp.tensordot(conditions.continuing, by_series, (1, axis)), 0, axis)


def _schedule(
    conditions: Conditions, model: AgeModel, schedules: AnySchedules, years: Year, span: slice
) -> YearSchedule:
    """Over the years in `span`. Whatever is the same in every year has a leading axis of one."""
    views, years = model.index_views, in_years(years, span)
    counted = model.index_mass(schedules.over(model.indices.window))
    if len(counted) > 1:
        counted = counted[np.maximum(np.arange(span.start, span.stop) - model.indices.first, 0)]
    surviving = jnp.exp(-years.mortality[:, None] * views.timing.reshape(1, -1, 1, 1, 1))
    return YearSchedule(years, _of_continuing(conditions, counted * surviving, 1))


def mid_year_exploitable(
    rules: Rules, year: Year, numbers: Cells, pressure: Cells
) -> Float[Array, "*batch fleet stock"]:
    alive = numbers * survival_until(rules, year.mortality, pressure, 0.5, 0.5)
    return total(year.selected_weight * alive[..., None, :, :, :])


def condition(conditions: Conditions, vector: Float[Array, " value"]) -> OperatingModel:
    """From a completed vector. Unless the model file says otherwise, the future is like the last catch year."""
    model, (start, end) = conditions.model, conditions.replay
    values, rules = model.unpack(vector), model.rules
    schedules = model.schedules(values)
    population = model.population(values, schedules)
    history = run_history(population, model.fleets.catch)
    usual_year, usual_curve = model.reference_conditions(schedules, population, history)
    population = with_lasting_regime(model, values, population)
    years, numbers, pressure = population.years, history.numbers, history.harvest.pressure
    ssb = spawning_biomass(rules, years, numbers, pressure)
    removals, exploitable = (
        catch_taken(rules, years, numbers, history.harvest),
        mid_year_exploitable(rules, years, numbers, pressure),
    )
    fbar = model.fbar_ages if conditions.mean_fishing else None
    directed = pressure_of(model.reference.directed(history.harvest.fishing), years.selectivity)
    past = Truth(ssb, recruits_of(numbers), removals, exploitable, population.capacity, fishing_of(directed, fbar))

    replayed = _schedule(conditions, model, schedules, with_past_bycatch(model, years, history), slice(start, end))
    if longer := conditions.longer:
        padded = values_for(longer, values)
        planned = longer.schedules(padded)
        projected = slice(end, len(longer.fleets.catch))
        future = _schedule(
            conditions,
            longer,
            planned,
            with_future_bycatch(model, longer.population(padded, planned).years, history),
            projected,
        )
    else:
        future = _schedule(
            conditions, model, schedules, with_future_bycatch(model, years, history), slice(end - 1, end)
        )
    together = as_one_fleet(usual_year, model.reference.mix(history, model.last_fished))
    msy = model.reference.at_msy(rules, together, usual_curve)
    loading, loading_chance = recent_loading(model, history, conditions.recent)
    given = jnp.where(jnp.isnan(conditions.sigma_r), values["sigma_r"], conditions.sigma_r)
    log_q = (
        jnp.log(in_year(by_year(values, "q"), end - 1)) + values["calibration"] * model.indices.data.calibrated[:, -1]
    )
    if "depletion" in model.index_units:
        log_q = log_q - jnp.log(model.index_scale(population.curve)) * (1 + values.get("q_power", 0.0))
    options = model.index_views.whole_year, values.get("q_power"), values.get("extra_sd")
    quirks = jax.tree.map(
        partial(_of_continuing, conditions), (*options, model.indices.freedom, model.indices.mean_unbiased)
    )
    return OperatingModel(
        start=state_in(population, history, ssb, start),
        replayed=jax.tree.map(lambda yearly: jnp.broadcast_to(yearly, (end - start, *yearly.shape[1:])), replayed),
        future=future,
        curve=population.curve,
        sigma_r=jnp.where(conditions.from_residuals, residual_spread(model, values), given),
        rho=values["rho"],
        bias_correction=model.biology.bias_correction,
        fitted_deviations=jnp.pad(values["deviations"], ((1, 0), (0, 0)))[start : end + 1],
        fitted_strength=population.strength[start:end],
        loading=loading,
        loading_chance=loading_chance,
        log_q=_of_continuing(conditions, log_q),
        q_trend=_of_continuing(conditions, values["q_trend"]),
        index_variance=_of_continuing(conditions, values["sigma"] ** 2 + values["additional_sd"] ** 2),
        fished=_of_continuing(conditions, model.index_views.fished),
        ssb_msy=msy.ssb,
        f_msy=msy.fishing * fishing_of(together.selectivity[0], fbar),
        fbar=fbar,
        past=jax.tree.map(lambda yearly: yearly[:end], past),
        rules=rules,
        catch_has_error=model.fleets.errors is not None or population.counted is not None,
        quirks=IndexQuirks(*quirks),
    )
