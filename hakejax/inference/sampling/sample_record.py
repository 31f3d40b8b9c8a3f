"""A sample as the groups that ArviZ reads."""

from typing import Any

import jax
import numpy as np
import xarray as xr

from hakejax.inference.fit_record import coordinates
from hakejax.inference.sampling.chains import Chains
from hakejax.inference.sampling.nuts import MAX_TREE_DEPTH
from hakejax.inference.sampling.outcomes import Outcomes, index_log_likelihood, outcomes_of, predictions
from hakejax.inference.sampling.priors import prior_vectors
from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.tables.records import Floats
from hakejax.models.base import AssessmentModel

_PRIOR_DRAWS = 500
Variables = dict[str, tuple[tuple[str, ...], Any]]


def _storable(name: str) -> str:
    """NetCDF reads a slash as a path."""
    return name.replace("/", "_")


def _by_chain(variables: Variables, labels: dict[str, Any], chains: int) -> xr.Dataset:
    arrays = {
        _storable(name): (("chain", "draw", *axes), values.reshape(chains, -1, *values.shape[1:]))
        for name, (axes, values) in variables.items()
    }
    dataset = xr.Dataset(arrays, attrs={"inference_library": "numpyro"})
    labels = labels | {axis: np.arange(dataset.sizes[axis]) for axis in ("chain", "draw")}
    return dataset.assign_coords({axis: values for axis, values in labels.items() if axis in dataset.dims})


def _quantities(inputs: ModelInputs, outcomes: Outcomes, left_out: set[str], chains: int) -> xr.Dataset:
    variables: Variables = {name: ((), values) for name, values in outcomes.named.items() if name not in left_out}
    deviations = [parameter for parameter in inputs.parameters.free if parameter.role == "deviation"]
    if deviations:
        variables["deviations"] = ("deviation",), outcomes.vectors[:, [one.positions[0] for one in deviations]]
    known = inputs.frame.years <= inputs.frame.until  # nothing that depends on a later catch is
    for name, (axes, values) in outcomes.series.items():
        variables[f"{name}_by_year"] = axes, values[:, known]
    labels = {"year": inputs.frame.years[known], "deviation": [parameter.name for parameter in deviations]}
    return _by_chain(variables, coordinates(inputs) | labels, chains)


class _Observations:
    """Picks the observations out of the model's padded arrays, and labels them."""

    def __init__(self, inputs: ModelInputs, model: AssessmentModel) -> None:
        self._model, years = jax.device_get(model), inputs.frame.years
        self._observed = np.asarray(model.indices.data.observed) > 0
        names = [
            f"index.{inputs.series[row]}.{years[model.indices.first + year]}"
            for row, year in np.argwhere(self._observed)
        ]
        self.labels: dict[str, Any] = {"index_observation": list(names), "observation": names}
        self._sources = []
        for number, group in enumerate(inputs.structure.groups if inputs.structure else ()):
            samples, by = self._model.compositions[number].samples, group.kind.by
            for source, source_name in enumerate(group.names):
                rows, bins = samples.used[:, source].any(axis=1), samples.grouping[source].any(axis=0)
                name, sampled = _storable(f"{by}s.{source_name}"), years[model.compositions[number].window][rows]
                self.labels[f"{name}.year"] = sampled
                self.labels[f"{name}.bin"] = (inputs.frame.ages if by == "age" else inputs.frame.length_bins)[bins]
                self.labels["observation"] += [f"{name}.{year}" for year in sampled]
                self._sources.append((name, number, source, rows, bins))

    def variables(self, log_indices: Floats, *proportions: Floats) -> Variables:
        variables: Variables = {"index": (("index_observation",), np.exp(log_indices[..., self._observed]))}
        for name, number, source, rows, bins in self._sources:
            variables[name] = (
                (f"{name}.year", f"{name}.bin"),
                proportions[number][..., source, :][..., rows, :][..., bins],
            )
        return variables

    def data(self) -> xr.Dataset:
        proportions = (group.samples.proportions for group in self._model.compositions)
        dataset = xr.Dataset(self.variables(np.asarray(self._model.indices.data.log_value), *proportions))
        return dataset.assign_coords({axis: self.labels[str(axis)] for axis in dataset.dims})

    def log_likelihood(self, outcomes: Outcomes) -> Variables:
        """One variable, so that `az.loo` needs no name. A year's composition is one observation."""
        parts, fits = [index_log_likelihood(self._model, outcomes)[:, self._observed]], outcomes.comparison.compositions
        parts += [-fits[number].nll[:, rows, source] for _, number, source, rows, _ in self._sources]
        return {"data": (("observation",), np.concatenate(parts, axis=1))}


def _sample_stats(chains: Chains) -> xr.Dataset:
    trace = chains.trace
    statistics = {name: values for name, values in trace._asdict().items() if name != "position"}
    statistics |= {
        "lp": -trace.position.potential,
        "tree_depth": np.log2(trace.n_steps).astype(int) + 1,
        "reached_max_treedepth": trace.n_steps >= 2**MAX_TREE_DEPTH - 1,
    }
    return _by_chain({name: ((), values.ravel()) for name, values in statistics.items()}, {}, len(chains.vectors))


def arviz_groups(inputs: ModelInputs, chains: Chains, posterior: Outcomes, seed: int) -> dict[str, xr.Dataset]:
    """A closed-form q has no proper prior, so the prior's predictions take each index's level from its data."""
    model, count, table = chains.model, len(chains.vectors), chains.parameters.table
    drawn = prior_vectors(chains.parameters, model, _PRIOR_DRAWS, seed)
    prior, seen = outcomes_of(inputs, model, drawn, np.random.default_rng([seed, 3])), _Observations(inputs, model)
    fixed, closed = ({name for name in table if table[name].role == role} for role in ("fixed", "closed_form"))
    collapse = ("chain", "draw"), prior.comparison.penalties["collapse"][None]
    return {
        "posterior": _quantities(inputs, posterior, fixed, count),
        "sample_stats": _sample_stats(chains),
        "log_likelihood": _by_chain(seen.log_likelihood(posterior), seen.labels, count),
        "prior": _quantities(inputs, prior, fixed | closed, 1).assign(collapse_penalty=collapse),
        "prior_predictive": _by_chain(seen.variables(*predictions(model, prior, seed, 0)), seen.labels, 1),
        "posterior_predictive": _by_chain(
            seen.variables(*predictions(model, posterior, seed, _PRIOR_DRAWS)), seen.labels, count
        ),
        "observed_data": seen.data(),
    }
