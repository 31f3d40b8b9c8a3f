"""What the Laplace approximation needs of a model whose yearly states are random."""

import abc
from dataclasses import KW_ONLY
from typing import Self

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from hakejax.models.base import AssessmentModel, Comparison
from hakejax.models.chain import Chain
from hakejax.models.likelihoods.indices import Blocks

ByObservation = Float[Array, "row year"]  # a row for each age of each source of data
HALF_LOG_TWO_PI = float(np.log(2 * np.pi) / 2)


class StateComparison(Comparison):
    _: KW_ONLY
    log_predicted: ByObservation
    sd: ByObservation
    nll_by_observation: ByObservation  # given the younger ages of the same source and year
    correlations: list[Float[Array, "age age"] | None]  # of each source's errors


class StateSpaceModel(AssessmentModel):
    """Its vector has a block "states", by year and state. `compare` gives the joint density of them and the data.

    The states run a year past the last catch, whether or not any data see that year. Years that no data see add
    nothing to the marginal likelihood, so a peel only has to mask observations.
    """

    @abc.abstractmethod
    def chain(self, values: Blocks) -> Chain:
        """The joint density as a function of the states. It does not read `values["states"]`."""

    @abc.abstractmethod
    def simulate_states(self, values: Blocks, key: PRNGKeyArray) -> Float[Array, "year state"]:
        """A new history from the model's process. States that have no distribution are those of `values`."""

    @property
    @abc.abstractmethod
    def observations(self) -> tuple[ByObservation, ByObservation]:
        """The logs, and 1 where there is one."""

    @abc.abstractmethod
    def with_logs(self, logs: ByObservation) -> Self:
        """The same model with other values in the same cells."""

    @abc.abstractmethod
    def knowing_only(self, observed: np.ndarray) -> Self:
        """The model for one-step-ahead residuals: its states are proper, and stop at the last observation marked."""

    @abc.abstractmethod
    def shared_states(self) -> np.ndarray:
        """Weights by year, state and column. Beyond its own year's states, a quantity depends only on these sums."""


def state_prior_nll(states: Float[Array, "state year"], precision: Float[Array, " year"]) -> Float[Array, ""]:
    """Normal densities about zero, for the states of years whose precision is not zero."""
    constant = jnp.where(precision > 0, HALF_LOG_TWO_PI - jnp.log(jnp.where(precision > 0, precision, 1.0)) / 2, 0.0)
    return (precision[None] * states**2).sum() / 2 + len(states) * constant.sum()


def years_until_last(observed: np.ndarray) -> np.ndarray:
    """1 in the first year, and in every year up to the last that has an observation."""
    years = np.arange(observed.shape[1])
    return 1.0 * (years <= (years * observed.any(axis=0)).max())
