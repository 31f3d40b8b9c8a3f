"""What fitting, sampling and diagnostics must be told about a kind of model, since they know nothing of fish.

Each kind subclasses `Traits`, and `kinds.py` pairs the two. Marks are boolean arrays over `parameters.free`.
"""

import abc
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np
import xarray as xr
from jaxtyping import Array, Float, PRNGKeyArray

from hakejax.inputs.model.parameters import Parameters
from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.tables.records import Floats
from hakejax.models.base import AssessmentModel, Comparison
from hakejax.models.likelihoods.indices import Blocks

Move = dict[int, float]  # new values for some of the free parameters, by their position
Variables = dict[str, tuple[tuple[str, ...], Any]]  # by name: the axes and the values


class Start(NamedTuple):
    values: Floats  # of the free parameters
    handicap: float  # by how much its -lnL must be lower, for it to be preferred


class Valley(NamedTuple):
    """Starts along a narrow valley of the likelihood, in which there may be several minima."""

    along: int  # the free parameter that differs from place to place, in rising order
    starts: Floats  # by place, by trial there, and by free parameter


class Ridge(NamedTuple):
    """Marks for a curved ridge of the posterior, along which the targets follow other parameters."""

    targets: np.ndarray
    sources: np.ndarray  # followed along a curve
    linear: np.ndarray  # followed in a straight line


class DeviationPrior(NamedTuple):
    """The normal prior that some of a model's penalties stand for. Each deviation is alone or in an AR(1) series."""

    names: list[str]
    positions: np.ndarray
    known_sd: Floats  # zero where the sd and the autocorrelation are in the model's vector
    sigma_at: np.ndarray
    rho_at: np.ndarray
    lag: np.ndarray  # the steps from the column's deviation to the row's; negative if the row does not follow from it
    penalties: tuple[str, ...]  # the names of the penalties that it stands for
    is_exact: bool = True  # or those penalties differ from it by more than a constant

    def sd(self, vector: Any) -> Any:
        return self.known_sd + (self.known_sd == 0) * vector[self.sigma_at]

    def root(self, vector: Any) -> Any:
        """The covariance's lower triangular root, in JAX or NumPy. Each series is stationary."""
        rho, is_later = (self.known_sd == 0) * vector[self.rho_at], (self.lag == 1).any(axis=1)
        innovation = self.sd(vector) * (1 - is_later * rho**2) ** 0.5
        # The base of a zeroth power is moved off zero, where the power has no derivative.
        return (self.lag >= 0) * (rho[:, None] + (self.lag <= 0)) ** np.maximum(self.lag, 0) * innovation[None]


class Observations(abc.ABC):
    """A model's observations, picked out of its padded arrays and labelled. Comparisons have a row for each draw."""

    labels: dict[str, Any]  # of each axis that the variables have

    @staticmethod
    @abc.abstractmethod
    def arrays(model: AssessmentModel) -> tuple[Array, ...]:
        """The data that this model, or a resampled one, holds. It runs under `jit`."""

    @classmethod
    def predicted(cls, model: AssessmentModel, comparison: Comparison, key: PRNGKeyArray) -> tuple[Array, ...]:
        """New data in the form of `arrays`, to be set beside the real data. It runs under `jit`."""
        return cls.arrays(model.resample(comparison, key))

    @abc.abstractmethod
    def variables(self, *arrays: Floats | Array) -> Variables:
        """From `arrays`, which may have leading axes, and may be JAX's."""

    @abc.abstractmethod
    def expected(self, comparison: Comparison) -> tuple[Array, ...]:
        """What the model expects, in the form of `arrays`."""

    @abc.abstractmethod
    def log_likelihood(self, comparisons: Any) -> Variables:
        """The variable "data" has every observation. Any other has a part of it, shaped as the data of that name."""


def in_blocks(parameters: Parameters, *blocks: str) -> np.ndarray:
    """Marks the free parameters that lie in these blocks of the model's vector."""
    cut = parameters.positions()
    positions = {int(position) for block in blocks for position in np.ravel(cut.get(block, ()))}
    return np.array([bool(positions.intersection(parameter.positions)) for parameter in parameters.free], bool)


@dataclass(frozen=True)
class Traits(abc.ABC):
    """The defaults suit a model with one minimum, a plain posterior and no parameter in closed form."""

    model: Any

    method: ClassVar[str] = "dense"  # how it is fitted: a name in `inference/method.py`
    profiled: ClassVar[tuple[str, ...]] = ()  # the parameters that `diagnose` profiles unless told otherwise
    leading: ClassVar[tuple[str, ...]] = ()  # and those that its self-test follows
    status: ClassVar[tuple[str, ...]] = ("ssb", "depletion")  # the quantities by which a set of draws is judged
    decisive: ClassVar[tuple[str, ...]] = ()  # and those by which two minima are said to differ
    unsound: ClassVar[str] = "were impossible"  # completes "3 draws ...", where `is_sound` is false
    soundness_penalty: ClassVar[str] = ""  # the name of the penalty, if any, that keeps histories possible
    corner_advice: ClassVar[str] = ""  # what puts a corner in its likelihood, and what to do about it

    # The search for the best fit.

    def starts(self, parameters: Parameters, given: Floats) -> list[Start]:
        """The search begins at the best of these."""
        return [Start(given, 0.0)]

    def other_minima(self, parameters: Parameters, values: Floats) -> list[Move]:
        """Where else to look, having found a minimum at these values."""
        return []

    def valley(self, parameters: Parameters, values: Floats) -> Valley | None:
        """Where to look last, and throughout, having found a minimum at these values."""
        return None

    def variance_blocks(self) -> tuple[str, ...]:
        """The blocks that set the deviations' distribution. To estimate one, the deviations are integrated out."""
        return ()

    # Whether a fit makes sense.

    def is_sound(self, comparison: Comparison) -> Any:
        """Whether the history that these values give is possible; for each row, if the comparison has rows."""
        return np.all([np.isfinite(penalty) for penalty in comparison.penalties.values()], axis=0)

    def problems(self, inputs: ModelInputs, evaluation: Any) -> list[str]:
        """Why a fit with this evaluation cannot be used."""
        return []

    def cautions(self, inputs: ModelInputs, evaluation: Any, values: dict[str, float]) -> list[str]:
        """What else its user should know. `values` are the named quantities."""
        return []

    def at_limit(self, inputs: ModelInputs, values: dict[str, float]) -> dict[str, str]:
        """The named quantities that lie at the end of their range, and so have no CV; each with its caution."""
        return {}

    def size_changes(self, inputs: ModelInputs, evaluation: Any) -> dict[str, float]:
        """For each composition that the model reweights, what this fit would multiply its sample sizes by."""
        return {}

    def unsolved(self, inputs: ModelInputs, evaluation: Any) -> dict[str, str]:
        """Likewise, the named quantities whose defining equation has no solution."""
        return {}

    def is_minor(self, inputs: ModelInputs, name: str) -> bool:
        """Whether nobody asked for this quantity, so that its being at a limit earns only a note."""
        return False

    def closed_form_cvs(self, inputs: ModelInputs, comparison: Any) -> dict[str, float]:
        """The CV that each closed-form parameter would have if all others were known."""
        return {}

    def draw_cautions(self, inputs: ModelInputs, named: dict[str, Floats]) -> list[str]:
        """What a user should know about any set of draws, given the named quantities of each."""
        return []

    # Results.

    @abc.abstractmethod
    def fit_groups(
        self, inputs: ModelInputs, fit: xr.Dataset, vector: Floats, evaluation: Any
    ) -> dict[str, xr.Dataset]:
        """A result's groups: "fit", which is the one given with the model's own variables added, and any others."""

    @abc.abstractmethod
    def observations(self, inputs: ModelInputs) -> Observations: ...

    # The posterior.

    def integrated_positions(self, parameters: Parameters) -> np.ndarray:
        """Where the vector has parameters whose logs, if in closed form, are normal given the rest.

        The sampler integrates those out. It samples every other closed-form parameter.
        """
        return np.zeros(0, int)

    def integrated_logs(self, comparison: Comparison) -> tuple[Any, Any]:
        """The mean and precision of each of those logs. The precision is zero for one that is not in closed form."""
        return jnp.zeros(0), jnp.zeros(0)

    def with_shifted_logs(self, comparison: Comparison, shift: Any) -> Comparison:
        """The comparison's expectations, with those logs moved from their means."""
        return comparison

    def for_sampling(self) -> AssessmentModel:
        """The model that reads the sampled closed-form parameters from its vector, and no longer works them out."""
        return self.model

    def deviation_prior(self, parameters: Parameters) -> DeviationPrior | None:
        return None

    def ridges(self, parameters: Parameters) -> list[Ridge]:
        """The ridges that the sampler's warm-up learns, in turn."""
        return []

    def scale_positions(self, parameters: Parameters) -> np.ndarray:
        """Where the vector has scales that may be known far too sharply, given the rest, to be good coordinates."""
        return np.zeros(0, int)

    def log_relative_size(self, values: Blocks) -> Float[Array, " scale"]:
        """For each of those scales, the log of a better coordinate over it. Each depends on no other scale."""
        return jnp.zeros(0)

    def posterior_problems(self, comparisons: Any) -> tuple[list[str], list[str]]:
        """Problems and cautions, from a comparison with a row for each draw."""
        return [], []

    def prior_cautions(self, parameters: Parameters, vectors: Floats) -> list[str]:
        """Where a default prior, and not the data, has shaped these draws."""
        return []
