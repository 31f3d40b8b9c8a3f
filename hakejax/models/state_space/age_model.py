"""The state-space catch-at-age model of Nielsen and Berg (2014)."""

from dataclasses import replace
from itertools import pairwise
from typing import Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int, PRNGKeyArray

from hakejax.inputs.model.parameters import Layout
from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.model.state_space.arrays import Design, Schedules, SourceData
from hakejax.kernels.dynamics import Rules, pressure_of
from hakejax.models.age.reference import reference_spans
from hakejax.models.base import Comparison
from hakejax.models.chain import Chain, Window, window_of
from hakejax.models.fishing_impact import spawning_potential
from hakejax.models.likelihoods.compositions import Compositions
from hakejax.models.likelihoods.indices import Blocks, IndexFit, Indices
from hakejax.models.state_space.base import (
    ByObservation,
    StateComparison,
    StateSpaceModel,
    state_prior_nll,
    years_until_last,
)
from hakejax.models.state_space.in_kernels import InKernels, Spans, in_kernels, recruitment_curve
from hakejax.models.state_space.observation import Source, source_at
from hakejax.models.state_space.process import Process, process_at, span_of
from hakejax.models.state_space.simulation import simulate_states
from hakejax.models.state_space.status import stock_status
from hakejax.models.state_space.unfished import unfished_ssb
from hakejax.models.state_space.year import ByAge, ByYear, Stock, stock_at

ROUNDING = 0.1
_WIDE_SD = 10.0  # of the first year's log numbers and log F, in one-step-ahead residuals only


class AgeChain(Chain):
    schedules: Schedules
    process: Process
    sources: list[Source]
    prior_precision: ByYear
    span: int = eqx.field(static=True, kw_only=True)

    def stock(self, window: Window) -> Stock:
        return stock_at(self.process.design, self.schedules, window[0])

    def nll(self, window: Window) -> Float[Array, ""]:
        stock = self.stock(window)
        total = sum(self.process.nll(stock, window).values()) + state_prior_nll(window[0], self.prior_precision)
        for source in self.sources:
            predicted = source.log_predicted(stock)
            total += source.nll(predicted).sum() + source.nll_of_empty_cells(predicted)
        return total

    def correction(self, window: Window) -> Float[Array, ""]:
        """The volume of each missing value cancels its density."""
        linked = [source for source in self.sources if source.link is not None]
        parts = (source.nll_of_empty_cells(source.log_predicted(self.stock(window))) for source in linked)
        return -sum(parts, jnp.zeros(()))


class StateSpaceAgeModel(StateSpaceModel):
    """A year's states are its log numbers at age, and then each fleet's log F."""

    schedules: Schedules
    data: SourceData  # every source's rows, one above another
    indices: Indices  # the surveys summed over age
    active: ByYear
    prior_precision: ByYear
    last: Int[Array, ""]  # the position of the last catch year
    spawning_potential_ratio: Float[Array, ""]
    reference_spans: Spans
    rounding: Float[Array, ""] | None  # of a hockey stick's corner, in log spawning biomass
    design: Design = eqx.field(static=True)
    fleets: tuple[str, ...] = eqx.field(static=True)
    rules: Rules = eqx.field(static=True)  # of equilibria and projections
    layout: Layout = eqx.field(static=True)
    compositions: tuple[Compositions, ...] = eqx.field(default=(), kw_only=True)

    @property
    def rows(self) -> list[slice]:
        """Of each source, in `data`."""
        ends = np.cumsum([0, *(len(kind.ages) for kind in self.design.sources)])
        return [slice(first, last) for first, last in pairwise(ends.tolist())]

    def _source_data(self, number: int) -> SourceData:
        *by_row, timing = self.data
        return SourceData._make([*(values[self.rows[number]] for values in by_row), timing[number]])

    def chain(self, values: Blocks) -> AgeChain:
        schedules, kinds = self.schedules, self.design.sources
        if "M" in values:
            schedules = schedules._replace(mortality=schedules.mortality + values["M"])
        sources = [source_at(values, number, kind, self._source_data(number)) for number, kind in enumerate(kinds)]
        process = process_at(values, self.design, self.active, self.rounding)
        return AgeChain(schedules, process, sources, self.prior_precision, span=span_of(self.design))

    def at(self, values: Blocks) -> tuple[AgeChain, Window, Stock]:
        chain = self.chain(values)
        window = window_of(values["states"], chain.span)
        return chain, window, chain.stock(window)

    def in_kernels(self, values: Blocks) -> InKernels:
        return in_kernels(self.rules, self.at(values)[2], values, self.last, self.reference_spans)

    def compare(self, values: Blocks) -> StateComparison:
        chain, window, stock = self.at(values)
        fleets, predicted = len(self.fleets), [source.log_predicted(stock) for source in chain.sources]
        pairs = list(zip(chain.sources, predicted, strict=True))
        nll = [source.nll(logs) for source, logs in pairs]
        catches = {f"catch.{name}": nll[number].sum() for number, name in enumerate(self.fleets)}
        summing = [self.data.summing[rows] for rows in self.rows[fleets:]]
        totals = [_total(source, logs, each) for (source, logs), each in zip(pairs[fleets:], summing, strict=True)]
        log_expected, variance = (jnp.stack(part) for part in zip(*totals, strict=True))
        by_series, idle = jnp.stack([part.sum(axis=0) for part in nll[fleets:]]), jnp.zeros(len(totals))
        return StateComparison(
            indices=IndexFit(jnp.zeros_like(variance), log_expected, variance, by_series, idle, idle, idle),
            compositions=(),
            penalties=catches | chain.process.nll(stock, window),
            log_predicted=jnp.concatenate(predicted),
            sd=jnp.exp(jnp.concatenate([source.log_sd_at(logs) for source, logs in pairs])),
            nll_by_observation=jnp.concatenate(nll),
            correlations=[source.correlation for source in chain.sources],
        )

    def derive(self, values: Blocks) -> dict[str, Array]:
        stock = self.at(values)[2]
        return stock_status(stock, self.in_kernels(values), values, self.last, self.spawning_potential_ratio)

    def impact(self, values: Blocks) -> dict[str, Array]:
        shared = self.in_kernels(values)
        pressure = pressure_of(shared.fishing, shared.years.selectivity)
        return {
            "spawning_potential_by_year": spawning_potential(self.rules, shared.years, pressure),
            "unfished_ssb_by_year": unfished_ssb(self.at(values)[2], values)[:, None],
        }

    def detail(self, values: Blocks) -> dict[str, Array]:
        chain, window, stock = self.at(values)
        spawners = jnp.linspace(1e-9, 1.2, 61) * stock.spawning_biomass().max()
        return {
            "fishing": jnp.moveaxis(jnp.stack(stock.fishing), -1, 0),
            "mortality": stock.schedules.mortality[:, self.last],
            "process_residuals": chain.process.residuals(stock, window).T,
            "curve_ssb": spawners,
            "curve_recruits": recruitment_curve(stock, values, self.last, spawners),
        }

    def resample(self, comparison: Comparison, key: PRNGKeyArray) -> Self:
        """New observation errors, in the same cells. The states stay as they are."""
        assert isinstance(comparison, StateComparison)
        noise, data = jax.random.normal(key, self.data.log_value.shape), self.data
        errors = [
            noise[rows] if matrix is None else jnp.linalg.cholesky(matrix) @ noise[rows]
            for rows, matrix in zip(self.rows, comparison.correlations, strict=True)
        ]
        logs = data.observed * (comparison.log_predicted + comparison.sd * jnp.concatenate(errors))
        weighed = jnp.exp(logs) * data.observed * data.summing
        totals = jnp.stack([weighed[rows].sum(axis=0) for rows in self.rows[len(self.fleets) :]])
        log_totals = jnp.log(jnp.where(totals > 0, totals, 1.0))
        return eqx.tree_at(lambda model: model.indices.data.log_value, self.with_logs(logs), log_totals)

    def simulate_states(self, values: Blocks, key: PRNGKeyArray) -> Float[Array, "year state"]:
        chain = self.chain(values)
        return simulate_states(chain.process, chain.schedules, values["states"][0], key)

    @property
    def observations(self) -> tuple[ByObservation, ByObservation]:
        return self.data.log_value, self.data.observed

    def with_logs(self, logs: ByObservation) -> Self:
        return replace(self, data=self.data._replace(log_value=logs))

    def with_corner(self, rounding: float) -> Self:
        return self if self.rounding is None else replace(self, rounding=np.array(rounding))  # type: ignore[arg-type]

    def knowing_only(self, observed: np.ndarray) -> Self:
        active, data = years_until_last(observed), self.data._replace(observed=observed, listed=observed)
        prior_precision = np.where(np.arange(len(active)) == 0, _WIDE_SD**-2, 1 - active)
        return replace(self.with_corner(ROUNDING), data=data, active=active, prior_precision=prior_precision)  # type: ignore[arg-type]

    def shared_states(self) -> np.ndarray:
        """The last catch year's states, which set the reference points, and the mean of log recruitment."""
        (years, states), last = dict(self.layout)["states"], int(self.last)
        weights = np.zeros((years, states, states + 1))
        weights[last, :, :states], weights[: last + 1, 0, states] = np.eye(states), 1 / (last + 1)
        spans = [span for span in self.reference_spans[1:] if span is not None]  # or these years' F sets them
        fishing = np.eye(states)[:, self.design.ages :]
        return np.concatenate([weights, *(np.multiply.outer(np.asarray(span), fishing) for span in spans[:1])], axis=2)


def _total(source: Source, log_predicted: ByAge, summing: ByAge) -> tuple[ByYear, ByYear]:
    """The log of a survey's expected sum over the ages that it saw, and that log's variance to first order."""
    unseen = source.observed.sum(axis=0, keepdims=True) == 0
    parts = jnp.exp(log_predicted) * summing * jnp.where(unseen, 1.0, source.observed)
    shares = parts / parts.sum(axis=0, keepdims=True)
    variance = (shares[:, None] * shares[None] * source.covariance(log_predicted)).sum(axis=(0, 1))
    return jnp.log(parts.sum(axis=0)), variance


def build_age_model(inputs: ModelInputs, like: object = None) -> StateSpaceAgeModel:
    given, frame = inputs.state_space, inputs.frame
    assert given is not None
    *by_row, timing = zip(*given.sources, strict=True)
    last, never = frame.until - int(frame.years[0]), np.zeros(len(inputs.series), bool)
    before = given.schedules.F_before_spawning[..., last].mean(axis=0)
    spawning_time = round(float(np.average(before, weights=given.schedules.fecundity[:, last])), 9)
    lag = max(given.design.recruitment_lag, int(spawning_time > 0))
    rules = Rules(baranov=True, spawning_time=spawning_time, recruitment_lag=lag)
    arrays = {
        "schedules": given.schedules,
        "data": SourceData._make([*map(np.concatenate, by_row), np.array(timing)]),
        "indices": Indices(inputs.indices, never, never, 0),  # type: ignore[arg-type]
        "active": np.ones(len(frame.years)),
        "prior_precision": np.zeros(len(frame.years)),
        "last": np.array(last),
        "reference_spans": tuple(reference_spans(frame)),
        "rounding": np.array(ROUNDING) if given.design.recruitment == "hockey_stick" else None,
        "spawning_potential_ratio": np.array(inputs.spec.spawning_potential_ratio),
    }
    return StateSpaceAgeModel(
        **jax.device_put(arrays),
        design=given.design,
        fleets=tuple(inputs.fleets),
        rules=like.rules if isinstance(like, StateSpaceAgeModel) else rules,
        layout=inputs.parameters.layout,
    )
