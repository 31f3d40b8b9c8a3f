"""The indices and compositions, one observation at a time."""

from dataclasses import replace
from typing import Any

import jax
import numpy as np
from jaxtyping import Array, PRNGKeyArray

from hakejax.inputs.model.read import AgeStructure, ModelInputs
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
        self._by_row: list[tuple[str, int, np.ndarray, int | None]] = []  # with its group, its rows and its bins
        if inputs.structure:
            self._label_rows(inputs.structure, inputs.frame.sexes)

    def _label_rows(self, structure: AgeStructure, sexes: list[str]) -> None:
        groups: list[Any] = [*structure.samples, *structure.measurements]
        for number, group in enumerate(groups):
            is_sample = number < len(structure.samples)
            kind, owners = (f"{group.by}s", group.rows.source) if is_sample else (group.family, group.source)
            for place, source in enumerate(group.sources):
                name = f"{kind}.{source.name}".replace("/", "_")
                self.labels[f"{name}.row"] = rows = [f"{year}.{row}" for row, year in enumerate(source.years, 1)]
                self.labels |= {f"{name}.sex": sexes, f"{name}.bin": source.bins} if is_sample else {}
                self.labels["observation"] += [f"{name}.{row}" for row in rows]
                self._by_row.append(
                    (name, number, np.flatnonzero(owners == place), len(source.bins) if is_sample else None)
                )

    @staticmethod
    def arrays(model: AssessmentModel) -> tuple[Array, ...]:
        by_row = [group.rows.proportions for group in getattr(model, "samples", ())]
        by_row += [group.observed.value for group in getattr(model, "measurements", ())]
        return model.indices.data.log_value, *(group.samples.proportions for group in model.compositions), *by_row

    @classmethod
    def predicted(cls, model: AssessmentModel, comparison: Comparison, key: PRNGKeyArray) -> tuple[Array, ...]:
        for_samples, for_rest = jax.random.split(key)
        keys = jax.random.split(for_samples, len(model.compositions))
        groups = zip(model.compositions, comparison.compositions, keys, strict=True)
        samples = tuple(group.resample(fit, own, keep_mean=True) for group, fit, own in groups)
        return cls.arrays(replace(model.resample(comparison, for_rest), compositions=samples))

    def variables(self, *arrays: Floats | Array) -> Variables:
        log_indices, *proportions = arrays
        indices = log_indices.__array_namespace__().exp(log_indices[..., self._observed])
        variables: Variables = {"index": (("index_observation",), indices)}
        for name, number, source, rows, bins in self._sources:
            variables[name] = (
                (f"{name}.year", f"{name}.bin"),
                proportions[number][..., source, :][..., rows, :][..., bins],
            )
        for name, number, rows, count in self._by_row:
            values = proportions[len(self._model.compositions) + number]
            axes = tuple(f"{name}.{axis}" for axis in (("row", "sex", "bin") if count else ("row",)))
            variables[name] = axes, values[..., rows, :, :count] if count else values[..., rows]
        return variables

    def expected(self, comparison: Comparison) -> tuple[Array, ...]:
        fits: tuple[Any, ...] = (*comparison.compositions, *comparison.samples, *comparison.measurements)
        return comparison.indices.log_expected, *(fit.expected for fit in fits)

    def log_likelihood(self, comparisons: Any) -> Variables:
        """A year's composition is one observation.

        An index has the density of its log at the drawn q, times its series' weight.
        """
        data, fit = self._model.indices.data, comparisons.indices
        density = -(np.log(2 * np.pi * fit.variance) + (data.log_value - fit.log_expected) ** 2 / fit.variance) / 2
        if (freedom := self._model.indices.freedom) is not None:
            from scipy.stats import t

            scaled = (data.log_value - fit.log_expected) / np.sqrt(fit.variance)
            heavy = t.logpdf(scaled, np.where(freedom > 0, freedom, 1)[:, None]) - np.log(fit.variance) / 2
            density = np.where(freedom[:, None] > 0, heavy, density)
        parts = [(data.weight[:, None] * density)[:, self._observed]]
        parts += [
            -comparisons.compositions[number].nll[:, rows, source] for _, number, source, rows, _ in self._sources
        ]
        by_row = *comparisons.samples, *comparisons.measurements
        parts += [-by_row[number].nll[:, rows] for _, number, rows, _ in self._by_row]
        return {"data": (("observation",), np.concatenate(parts, axis=1)), "index": (("index_observation",), parts[0])}
