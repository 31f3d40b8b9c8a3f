"""A production model with error in its dynamics as well as in its indices (Meyer and Millar 1999)."""

from dataclasses import replace
from typing import Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from hakejax.inputs.model.read import ModelInputs
from hakejax.kernels.history import collapse_penalty
from hakejax.kernels.production import Production
from hakejax.models.chain import Chain, Window, earlier, window_of
from hakejax.models.likelihoods.indices import Blocks, IndexFit, Indices
from hakejax.models.production import ProductionModel
from hakejax.models.state_space.base import HALF_LOG_TWO_PI, ByObservation, StateComparison, StateSpaceModel

ByYear = Float[Array, " year"]


class ProductionChain(Chain):
    production: Production
    catch: ByYear
    log_start: Float[Array, ""]
    process_sd: Float[Array, ""]
    timing: Float[Array, " series"]
    log_value: ByObservation
    log_catchability: ByObservation
    variance: ByObservation
    weight: ByObservation  # zero where there is no observation
    span: int = eqx.field(default=2, static=True, kw_only=True)

    def log_expected(self, log_biomass: Float[Array, "1 year"], log_next: Float[Array, "1 year"]) -> ByObservation:
        timing = self.timing[:, None]
        return self.log_catchability + jnp.log((1 - timing) * jnp.exp(log_biomass) + timing * jnp.exp(log_next))

    def index_nll(self, log_expected: ByObservation) -> ByObservation:
        squares = (self.log_value - log_expected) ** 2 / self.variance
        return self.weight * ((squares + jnp.log(self.variance)) / 2 + HALF_LOG_TWO_PI)

    def errors(self, window: Window) -> tuple[ByYear, ByYear, ByYear]:
        """In standard deviations: of the first year's biomass, and of each next year's. Then the catch beyond reach."""
        (now,), (after,), years = *window, np.arange(len(self.catch))
        expected, excess = self.production.step(jnp.exp(now), self.catch)
        first, following = (now - self.log_start) * (years == 0), (after - jnp.log(expected)) * (years < years[-1])
        return first / self.process_sd, following / self.process_sd, excess

    def penalties(self, window: Window) -> dict[str, Float[Array, ""]]:
        first, following, excess = self.errors(window)
        constant = len(self.catch) * (jnp.log(self.process_sd) + HALF_LOG_TWO_PI)
        return {"collapse": collapse_penalty(excess), "process": (first**2 + following**2).sum() / 2 + constant}

    def nll(self, window: Window) -> Float[Array, ""]:
        return self.index_nll(self.log_expected(*window)).sum() + sum(self.penalties(window).values())


class StateSpaceProductionModel(ProductionModel, StateSpaceModel):
    """A year's one state is the log of the biomass at its start."""

    def run(self, values: Blocks) -> tuple[Production, Float[Array, " year+1"], ByYear]:
        production, biomass = Production(values["K"], values["r"], values["shape"]), jnp.exp(values["states"][:, 0])
        expected, excess = production.step(biomass, self.catch)
        return production, jnp.concatenate([biomass, expected[-1:]]), excess

    def chain(self, values: Blocks) -> ProductionChain:
        data = self.indices.data
        drift = values["q_trend"][:, None] * data.elapsed + values["calibration"][:, None] * data.calibrated
        variance = data.known_variance + (values["additional_sd"] ** 2 + values["sigma"] ** 2)[:, None]
        return ProductionChain(
            production=Production(values["K"], values["r"], values["shape"]),
            catch=self.catch,
            log_start=jnp.log(values["K"] * values["initial_depletion"]),
            process_sd=values["process_sd"],
            timing=self.timing,
            log_value=data.log_value,
            log_catchability=jnp.log(values["q"])[:, None] + drift,
            variance=jnp.where(variance > 0, variance / data.precision, 1.0),
            weight=data.weight[:, None] * data.observed,
        )

    def compare(self, values: Blocks) -> StateComparison:
        chain, logs = self.chain(values), jnp.log(self.run(values)[1])[None]
        expected = chain.log_expected(logs[:, :-1], logs[:, 1:])
        nll, log_q = chain.index_nll(expected), jnp.log(values["q"])
        fit = IndexFit(chain.log_catchability, expected, chain.variance, nll, log_q, 0 * log_q, values["sigma"])
        penalties = chain.penalties(window_of(values["states"], chain.span))
        return StateComparison(
            indices=fit,
            compositions=(),
            penalties=penalties,
            log_predicted=expected,
            sd=jnp.sqrt(chain.variance),
            nll_by_observation=nll,
            correlations=[None] * len(nll),
        )

    def detail(self, values: Blocks) -> dict[str, Array]:
        first, following, _ = self.chain(values).errors(window_of(values["states"], 2))
        return {"process_residuals": (first + earlier(following, 1))[:, None]}

    def simulate_states(self, values: Blocks, key: PRNGKeyArray) -> Float[Array, "year state"]:
        chain = self.chain(values)

        def step(log_expected: Array, year: tuple[Array, Array]) -> tuple[Array, Array]:
            error, catch = year
            return jnp.log(chain.production.step(jnp.exp(log_expected + error), catch)[0]), log_expected + error

        errors = chain.process_sd * jax.random.normal(key, self.catch.shape)
        return jax.lax.scan(step, chain.log_start, (errors, self.catch))[1][:, None]

    @property
    def observations(self) -> tuple[ByObservation, ByObservation]:
        return self.indices.data.log_value, self.indices.data.observed

    def with_logs(self, logs: ByObservation) -> Self:
        return replace(self, indices=replace(self.indices, data=self.indices.data._replace(log_value=logs)))

    def knowing_only(self, observed: np.ndarray) -> Self:
        """Later catches are dropped too, since the penalty on a collapse would tell of the earlier biomass."""
        years = np.arange(observed.shape[1])
        catch = np.asarray(self.catch) * (years <= (years * observed.any(axis=0)).max())
        indices = replace(self.indices, data=self.indices.data._replace(observed=observed))
        return replace(self, indices=indices, catch=catch)

    def shared_states(self) -> np.ndarray:
        """The biomass in the last catch year and the next."""
        return np.eye(len(self.catch))[:, None, int(self.last) : int(self.last) + 2]


def build_production_model(inputs: ModelInputs) -> StateSpaceProductionModel:
    never, frame = np.zeros(len(inputs.series), bool), inputs.frame
    arrays = {
        "catch": inputs.catch.sum(axis=(1, 2)),
        "timing": inputs.timing,
        "indices": Indices(inputs.indices, never, never, 0),  # type: ignore[arg-type]
        "last": np.array(frame.until - frame.years[0]),
    }
    return StateSpaceProductionModel(**jax.device_put(arrays), layout=inputs.parameters.layout)
