"""The closed loop, for one replicate (Rademeyer 2003, section 11.2.3.1; Rademeyer and Butterworth 2010a)."""

import dataclasses
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from hakejax.kernels.age_outlook import fishing_of
from hakejax.kernels.allocation import Taking, take_quotas
from hakejax.kernels.chance import drawn_loading, innovation, strength_of
from hakejax.kernels.dynamics import Cells, Rules, State, advance, recruit, spawning_biomass
from hakejax.kernels.harvest import catch_taken, take_catch
from hakejax.kernels.history import in_year, recruits_of
from hakejax.kernels.recruitment import Recruiter
from hakejax.mse.noise import Noise, draw_noise
from hakejax.mse.operating_model import OperatingModel, Truth, YearSchedule, mid_year_exploitable
from hakejax.mse.process_error import YearlyErrors
from hakejax.mse.scenarios import Circumstances, Yearly
from hakejax.procedures.base import Procedure, Record, Scalar


class Run(eqx.Module):
    """One replicate, from the first catch year to the end of the projection. Past TACs are the catches."""

    truth: Truth
    catch: Float[Array, "year stock"]  # as reported
    tac: Float[Array, " year"]
    log_index: Float[Array, "year series"]
    fallbacks: Int[Array, ""]  # years in which the procedure failed
    ambiguous: Int[Array, ""]  # years in which two minima of its model fitted about equally, with different TACs


class _Drivers(eqx.Module):
    """What chance and the scenario hold for each simulated year, whatever the procedure does."""

    yearly: Yearly
    recruiter: Recruiter
    capacity: Float[Array, "year stock"]
    log_q: Float[Array, "year series"]  # with the observation's error
    loading: Float[Array, "year fleet stock"]
    tac_factor: Float[Array, " year"]
    errors: YearlyErrors | None

    def begin(self, rules: Rules, schedule: YearSchedule, state: State) -> tuple[YearSchedule, Cells]:
        """One year's schedule, and the numbers at its start."""
        if self.errors is None:
            return schedule, recruit(rules, schedule.year, state, self.recruiter)
        numbers = self.errors.begin(rules, schedule.year, state, self.recruiter)
        return dataclasses.replace(schedule, year=self.errors.drifted(schedule.year)), numbers


def _strength(model: OperatingModel, yearly: Yearly, noise: Noise) -> Float[Array, "year stock"]:
    """Lognormal, with equation 4.22's autocorrelation carried on from the last fitted deviation."""
    sigma, future = (
        model.sigma_r[None] * yearly.sigma_factor,
        ((0, len(yearly.position) - len(model.fitted_strength)), (0, 0)),
    )

    def follow(before: Array, year: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        random, shock, fitted = year
        deviation = jnp.where(random, model.rho * before + shock, fitted)
        return deviation, deviation

    shocks = innovation(sigma, model.rho[None], noise.recruitment)
    fitted = jnp.pad(model.fitted_deviations[1:], ((0, len(shocks) + 1 - len(model.fitted_deviations)), (0, 0)))
    _, deviations = jax.lax.scan(follow, model.fitted_deviations[0], (yearly.random, shocks, fitted))
    drawn = strength_of(deviations, sigma, model.bias_correction[None])
    return jnp.where(yearly.random, drawn, jnp.pad(model.fitted_strength, future)) * yearly.recruitment_factor


def _drivers(model: OperatingModel, circumstances: Circumstances, noise: Noise) -> _Drivers:
    yearly, past = circumstances.yearly, model.past.capacity
    replayed = len(model.fitted_strength)
    fitted = jnp.concatenate(
        [past[len(past) - replayed :], jnp.repeat(past[-1:], len(yearly.position) - replayed, axis=0)]
    )
    capacity = fitted * yearly.capacity_factor
    recruiter = model.curve.in_years(capacity, _strength(model, yearly, noise))
    log_q = model.log_q[None] + model.q_trend[None] * yearly.position[:, None].astype(past.dtype) + yearly.log_bias
    return _Drivers(
        yearly,
        dataclasses.replace(recruiter, shape=jnp.broadcast_to(recruiter.shape, capacity.shape)),
        capacity,
        model.quirks.observation(log_q, model.index_variance, yearly.variance, noise.index),
        drawn_loading(model.loading, model.loading_chance, noise.ratio),
        1 + circumstances.tac_error * noise.tac,
        None if model.process is None or noise.process is None else model.process.by_year(noise.process),
    )


def _observable(circumstances: Circumstances, catch: Float[Array, "fleet stock"]) -> Bool[Array, " series"]:
    """A fleet that caught nothing has no catch rate."""
    return jnp.array(
        [sum(catch[pair] for pair in pairs) > 0 if pairs else True for pairs in circumstances.catches_behind], bool
    )


def _observe(
    model: OperatingModel,
    circumstances: Circumstances,
    schedule: YearSchedule,
    drivers: _Drivers,
    numbers: Cells,
    taking: Taking,
    record: Record,
) -> Record:
    """Enter this year's observations in the record, where the continuing series come first."""
    seen = drivers.log_q + model.quirks.log_seen(model.rules, schedule, numbers, taking.pressure, model.fished)
    seen = jnp.where(_observable(circumstances, taking.catch), seen, jnp.nan)
    corner = drivers.yearly.position, jnp.zeros_like(drivers.yearly.position)
    real = jax.lax.dynamic_slice(record.log_index, corner, (1, len(seen)))
    row = jnp.where(drivers.yearly.simulated[None], seen[None], real)
    return dataclasses.replace(record, log_index=jax.lax.dynamic_update_slice(record.log_index, row, corner))


def _finish_year(
    model: OperatingModel,
    circumstances: Circumstances,
    schedule: YearSchedule,
    drivers: _Drivers,
    state: State,
    numbers: Cells,
    taking: Taking,
    record: Record,
) -> tuple[State, Record, Truth]:
    rules, year, pressure = model.rules, schedule.year, taking.pressure
    exploitable = mid_year_exploitable(rules, year, numbers, pressure)
    ssb = spawning_biomass(rules, year, numbers, pressure)
    fishing = None if model.past.fishing is None else fishing_of(pressure, model.fbar)
    truth = Truth(ssb, recruits_of(numbers), taking.catch, exploitable, drivers.capacity, fishing)
    return (
        advance(rules, year, state, numbers, pressure),
        _observe(model, circumstances, schedule, drivers, numbers, taking, record),
        truth,
    )


def _replay(
    model: OperatingModel, circumstances: Circumstances, drivers: _Drivers, record: Record
) -> tuple[State, Record, Truth]:
    """The last years of the real fishery again, with this replicate's recruitment."""
    catch = model.catch_to_replay(circumstances.replayed_catch)

    def one_year(
        carried: tuple[State, Record], given: tuple[YearSchedule, _Drivers, Array]
    ) -> tuple[tuple[State, Record], Truth]:
        (state, record), (schedule, drivers, catch) = carried, given
        schedule, numbers = drivers.begin(model.rules, schedule, state)
        harvest = take_catch(model.rules, schedule.year, numbers, catch)
        taking = Taking(catch_taken(model.rules, schedule.year, numbers, harvest), harvest.pressure)
        state, record, truth = _finish_year(model, circumstances, schedule, drivers, state, numbers, taking, record)
        return (state, record), truth

    if not len(catch):
        return model.start, record, jax.tree.map(lambda by_year: by_year[:0], model.past)
    (state, record), truth = jax.lax.scan(one_year, (model.start, record), (model.replayed, drivers, catch))
    return state, record, truth


def _implement(circumstances: Circumstances, advised: Scalar, previous: Scalar, was_cut: Array) -> Scalar:
    """Reluctant managers cut the TAC only when advised to for a second year running (section 11.3.2)."""
    return jnp.where(circumstances.reluctant & (advised < previous) & ~was_cut, previous, advised)


def _as_float(tree: Any, dtype: Any) -> Any:
    return jax.tree.map(lambda leaf: leaf.astype(dtype) if eqx.is_inexact_array(leaf) else leaf, tree)


def run_loop(
    model: OperatingModel,
    circumstances: Circumstances,
    procedure: Procedure,
    record: Record,
    seed: Array,
    replicate: Array,
    softness: Scalar | None = None,
) -> Run:
    """The model's precision is that of the whole loop, but a procedure always works in double precision."""
    rules, dtype = model.rules, model.sigma_r.dtype
    replayed, years = len(model.fitted_strength), len(circumstances.yearly.position)
    ages, codes = model.start.numbers.shape[-1], (circumstances.stock_codes, circumstances.series_codes)
    steps, process_size = range(-replayed, years - replayed), model.process.size if model.process else 0
    noise, start_noise = draw_noise(seed, replicate, steps, ages, *codes, dtype, process_size)
    drivers = _drivers(model, circumstances, noise)
    before, ahead = (
        jax.tree.map(lambda by_year, part=part: by_year[part], drivers)
        for part in (slice(replayed), slice(replayed, None))
    )
    state, record, again = _replay(model, circumstances, before, record)
    if circumstances.uncertain_ages is not None:  # equation 1; the recruits to come have their own deviation
        error = jnp.exp(model.sigma_r[:, None] * circumstances.uncertain_ages[None] * start_noise)
        state = State(state.numbers * error[:, None], state.spawned)
    looks_first = 0 in record.lags[: len(model.log_q)]

    def known(record: Record, position: Array, previous: Scalar) -> Any:
        return _as_float(record, float).as_known_in(record.first_year + position, previous.astype(float), softness)

    changing, constant = eqx.partition(model.future, lambda by_year: len(by_year) > 1)
    constant = in_year(constant, 0)

    def one_year(carried: Any, given: tuple[_Drivers, YearSchedule]) -> tuple[Any, Any]:
        state, record, memory, previous, was_cut = carried
        drivers, schedule = given[0], eqx.combine(given[1], constant)
        (schedule, numbers), position = drivers.begin(rules, schedule, state), drivers.yearly.position
        # A series with no lag is made before fishing starts. The others' entries are hidden, and replaced below.
        unfished = Taking(jnp.zeros_like(drivers.loading), jnp.zeros_like(numbers))
        early = _observe(model, circumstances, schedule, drivers, numbers, unfished, record) if looks_first else record
        memory, advice = procedure.step(memory, known(early, position, previous))
        advised = advice.tac.astype(dtype)
        tac = _implement(circumstances, advised, previous, was_cut) * drivers.tac_factor
        quotas = tac * drivers.yearly.removals_factor * circumstances.fleet_shares
        taking = take_quotas(rules, schedule.year, numbers, quotas, drivers.loading)
        state, record, truth = _finish_year(model, circumstances, schedule, drivers, state, numbers, taking, early)
        reported = taking.catch / jnp.maximum(drivers.yearly.removals_factor, 1e-30)
        carried = state, record.with_catch(position, reported), memory, tac, advised < previous
        return carried, (truth, reported.sum(axis=0), tac, jnp.asarray(advice.failed), advice._ambiguous)

    previous = circumstances.previous_tac
    memory = procedure.init(known(record, in_year(ahead.yearly.position, 0), previous))
    start: Any = (state, record, memory, previous, jnp.array(False))
    (_, record, *_), (future, catch, tac, failed, ambiguous) = jax.lax.scan(one_year, start, (ahead, changing))
    fitted = jax.tree.map(lambda by_year: by_year[: len(by_year) - replayed], model.past)
    history = circumstances.reported_history
    return Run(
        jax.tree.map(lambda *spans: jnp.concatenate(spans), fitted, again, future),
        jnp.concatenate([history, catch]),
        jnp.concatenate([history[:-1].sum(axis=1), previous[None], tac]),
        record.log_index,
        failed.sum(),
        ambiguous.sum(),
    )
