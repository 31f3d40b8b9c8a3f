"""The indices and compositions, one observation at a time."""

from dataclasses import replace
from typing import Any

import jax
import numpy as np
from jaxtyping import Array, PRNGKeyArray

from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.tables.records import Floats
from hakejax.models.base import AssessmentModel, Comparison
from hakejax.models.traits import Observations, Variables


class IndicesAndCompositions(Observations):
    def __init__(self, inputs: ModelInputs, model: AssessmentModel) -> None:
        self._model, years = jax.device_get(model), inputs.frame.years
        self._observed = np.asarray(model.indices.data.observed) > 0
        names = [
            f"index.{inputs.series[row]}.{years[model.indices.first + year]}"
            for row, year in np.argwhere(self._observed)
        ]
        self.labels = {"index_observation": list(names), "observation": names}
        self._sources = []
        for number, group in enumerate(inputs.structure.groups if inputs.structure else ()):
            samples, by = self._model.compositions[number].samples, group.kind.by
            for source, source_name in enumerate(group.names):
                rows, bins = samples.used[:, source].any(axis=1), samples.grouping[source].any(axis=0)
                name = f"{by}s.{source_name}".replace("/", "_")  # NetCDF reads a slash as a path
                sampled = years[model.compositions[number].window][rows]
                self.labels[f"{name}.year"] = sampled
                self.labels[f"{name}.bin"] = (inputs.frame.ages if by == "age" else inputs.frame.length_bins)[bins]
                self.labels["observation"] += [f"{name}.{year}" for year in sampled]
                self._sources.append((name, number, source, rows, bins))

    @staticmethod
    def arrays(model: AssessmentModel) -> tuple[Array, ...]:
        return model.indices.data.log_value, *(group.samples.proportions for group in model.compositions)

    @classmethod
    def predicted(cls, model: AssessmentModel, comparison: Comparison, key: PRNGKeyArray) -> tuple[Array, ...]:
        for_samples, for_rest = jax.random.split(key)
        keys = jax.random.split(for_samples, len(model.compositions))
        groups = zip(model.compositions, comparison.compositions, keys, strict=True)
        samples = tuple(group.resample(fit, own, keep_mean=True) for group, fit, own in groups)
        return cls.arrays(replace(model.resample(comparison, for_rest), compositions=samples))

    def variables(self, *arrays: Floats) -> Variables:
        log_indices, *proportions = arrays
        indices = log_indices.__array_namespace__().exp(log_indices[..., self._observed])
        variables: Variables = {"index": (("index_observation",), indices)}
        for name, number, source, rows, bins in self._sources:
            variables[name] = (
                (f"{name}.year", f"{name}.bin"),
                proportions[number][..., source, :][..., rows, :][..., bins],
            )
        return variables

    def expected(self, comparison: Comparison) -> tuple[Array, ...]:
        return comparison.indices.log_expected, *(fit.expected for fit in comparison.compositions)

    def log_likelihood(self, comparisons: Any) -> Variables:
        """A year's composition is one observation.

        An index has the density of its log at the drawn q, times its series' weight.
        """
        data, fit = self._model.indices.data, comparisons.indices
        density = -(np.log(2 * np.pi * fit.variance) + (data.log_value - fit.log_expected) ** 2 / fit.variance) / 2
        parts = [(data.weight[:, None] * density)[:, self._observed]]
        parts += [
            -comparisons.compositions[number].nll[:, rows, source] for _, number, source, rows, _ in self._sources
        ]
        return {"data": (("observation",), np.concatenate(parts, axis=1)), "index": (("index_observation",), parts[0])}
