"""What fitting, sampling and diagnostics need of a model, whether or not it has ages."""

import abc
import math
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from hakejax.inputs.model.parameters import Layout
from hakejax.models.likelihoods.compositions import CompositionFit, Compositions
from hakejax.models.likelihoods.indices import Blocks, IndexFit, Indices
from hakejax.models.likelihoods.measurements import MeasurementFit


class Comparison(eqx.Module):
    """A model set against its data, at one set of parameter values."""

    indices: IndexFit
    compositions: tuple[CompositionFit, ...]
    penalties: dict[str, Float[Array, ""]]  # "collapse", the deviations' own distributions, and any catches' error
    catch: Float[Array, "year fleet stock"] | None = None  # what the fleets took, if their catches have error
    samples: tuple[CompositionFit, ...] = ()  # the compositions that have a row for each sample
    measurements: tuple[MeasurementFit, ...] = ()

    @property
    def nll(self) -> Float[Array, ""]:
        fits: tuple[Any, ...] = (*self.compositions, *self.samples, *self.measurements)
        from_data = self.indices.nll.sum() + sum(fit.nll.sum() for fit in fits)
        return from_data + sum(self.penalties.values())


class AssessmentModel(eqx.Module):
    """Data are arrays, so a peel, a bootstrap sample or a variant of the same shape needs no new compilation."""

    indices: eqx.AbstractVar[Indices]
    compositions: eqx.AbstractVar[tuple[Compositions, ...]]
    layout: eqx.AbstractVar[Layout]

    def unpack(self, vector: Float[Array, " value"]) -> Blocks:
        parts = jax.lax.split(vector, [math.prod(shape) for _, shape in self.layout])
        return {name: part.reshape(shape) for (name, shape), part in zip(self.layout, parts, strict=True)}

    @abc.abstractmethod
    def compare(self, values: Blocks) -> Comparison: ...

    @abc.abstractmethod
    def derive(self, values: Blocks) -> dict[str, Array]:
        """Series and reference points. Names end in "_by_year" or start with "fleet_"; the last axis is the stock."""

    def impact(self, values: Blocks) -> dict[str, Array]:
        """Spawning potential and unfished biomass, by year, for a model with ages. A plain fit does without them."""
        return {}

    def detail(self, values: Blocks) -> dict[str, Array]:
        """What reports plot beside those."""
        return {}

    def resample(self, comparison: Comparison, key: PRNGKeyArray) -> Self:
        """The same model with data drawn from it (appendix B2)."""
        first, *rest = jax.random.split(key, 1 + len(self.compositions))
        indices = self.indices.resample(comparison.indices, jax.random.normal(first, jnp.shape(comparison.indices.nll)))
        groups = zip(self.compositions, comparison.compositions, rest, strict=True)
        compositions = tuple(group.resample(fit, key) for group, fit, key in groups)
        resampled = eqx.tree_at(lambda model: model.indices, self, indices)
        return eqx.tree_at(lambda model: model.compositions, resampled, compositions) if compositions else resampled
