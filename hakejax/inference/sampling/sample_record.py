"""A sample as the groups that ArviZ reads."""

from typing import Any

import numpy as np
import xarray as xr

from hakejax.inference.fit_record import coordinates
from hakejax.inference.sampling.chains import Chains
from hakejax.inference.sampling.nuts import MAX_TREE_DEPTH
from hakejax.inference.sampling.outcomes import Outcomes, outcomes_of, predictions
from hakejax.inference.sampling.priors import prior_vectors
from hakejax.inputs.model.read import ModelInputs
from hakejax.models.base import AssessmentModel
from hakejax.models.kinds import traits_of
from hakejax.models.traits import Observations, Variables

_PRIOR_DRAWS = 500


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


def _observed(seen: Observations, model: AssessmentModel) -> xr.Dataset:
    dataset = xr.Dataset(seen.variables(*map(np.asarray, seen.arrays(model))))
    return dataset.assign_coords({axis: seen.labels[str(axis)] for axis in dataset.dims})


def _log_likelihood(seen: Observations, posterior: Outcomes, chains: int) -> xr.Dataset:
    """`arviz.loo` needs a group of one variable, and `arviz.loo_pit` an entry with the name and shape of its data.

    So the parts are coordinates, which can be looked up by name, and are not counted as variables.
    """
    dataset = _by_chain(seen.log_likelihood(posterior.comparison), seen.labels, chains)
    return dataset.set_coords([name for name in dataset.data_vars if name != "data"])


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
    """What is integrated out has no proper prior, so the prior's predictions take it from the data."""
    model, count, table = chains.model, len(chains.vectors), chains.parameters.table
    drawn = prior_vectors(chains.parameters, model, _PRIOR_DRAWS, seed)
    prior, seen = (
        outcomes_of(inputs, model, drawn, np.random.default_rng([seed, 3])),
        traits_of(model).observations(inputs),
    )
    fixed, closed = ({name for name in table if table[name].role == role} for role in ("fixed", "closed_form"))
    as_priors = deviations.penalties if (deviations := traits_of(model).deviation_prior(chains.parameters)) else ()
    penalties = {
        f"{name}_penalty": (("chain", "draw"), values[None])
        for name, values in prior.comparison.penalties.items()
        if name not in as_priors
    }
    return {
        "posterior": _quantities(inputs, posterior, fixed, count),
        "sample_stats": _sample_stats(chains),
        "log_likelihood": _log_likelihood(seen, posterior, count),
        "prior": _quantities(inputs, prior, fixed | closed, 1).assign(penalties),
        "prior_predictive": _by_chain(predictions(model, seen, prior, seed, 0), seen.labels, 1),
        "posterior_predictive": _by_chain(predictions(model, seen, posterior, seed, _PRIOR_DRAWS), seen.labels, count),
        "observed_data": _observed(seen, model),
    }
