"""A project's assessment as an ordinary NumPyro model, for users to run their own way or to extend."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jaxtyping import Array, Float

from hakejax.inference.fit import with_settled_weights
from hakejax.inference.sampling.density import integrated_volume, sampled_parameters
from hakejax.inference.sampling.priors import distribution_of
from hakejax.inputs.model.read import ModelInputs, read_model
from hakejax.inputs.project import Project
from hakejax.models.base import AssessmentModel
from hakejax.models.build import build_model
from hakejax.models.kinds import traits_of
from hakejax.models.quantities import Evaluation, named_quantities


@jax.jit
def _likelihood(model: AssessmentModel, vector: Float[Array, " value"]) -> tuple[Array, Array, Array, Array]:
    """The log likelihood with q integrated out, the log of the chance of the catches, and log q's mean and precision.

    The deviations' own penalties are left out, because their site has them as its prior.
    """
    comparison = model.compare(model.unpack(vector))
    indices = comparison.indices
    nll = indices.nll.sum() + sum(fit.nll.sum() for fit in comparison.compositions)
    nll += integrated_volume(model, comparison)
    return -nll, -comparison.penalties["collapse"], indices.log_q, indices.log_q_precision


@jax.jit
def _derive(model: AssessmentModel, vector: Float[Array, " value"]) -> dict[str, Array]:
    return model.derive(model.unpack(vector))


def _derived_places(inputs: ModelInputs, model: AssessmentModel) -> dict[str, tuple[str, int]]:
    """Where each named quantity sits in `derive`'s arrays, found by having `named_quantities` name their entries."""
    vector = inputs.parameters.vector()
    shapes = jax.eval_shape(_derive, model, vector)
    labels = {
        key: np.array([f"{entry} {key}" for entry in range(shape.size)]).reshape(1, *shape.shape)
        for key, shape in shapes.items()
    }
    labelled: Any = labels, None, (), {}
    named = named_quantities(inputs, vector[None], Evaluation(*labelled))
    found = {name: str(label[0]).split() for name, label in named.items() if name not in inputs.parameters.table}
    return {name: (key, int(entry)) for name, (entry, key) in found.items()}


def numpyro_model(
    project: Project | str | Path, *, variant: str | None = None, fix: Mapping[str, float] | None = None
) -> Callable[[], dict[str, Array]]:
    """The posterior that `sample` draws from, as a NumPyro model function that takes no arguments.

    Each parameter is a site of its own name, and the deviations are one site, `deviations`. A closed-form q is
    integrated out, then drawn from its conditional by way of the site `q_noise`. The function returns the parameters,
    the reference points and the series (`ssb_by_year` and so on) by name, and records them as sites too.
    """
    inputs = with_settled_weights(read_model(project, variant).fixing(fix))
    inputs.frame.project._check_frames_used()
    traits = traits_of(build_model(inputs))
    parameters, model = sampled_parameters(inputs.parameters, traits.model), traits.for_sampling()
    estimated = [parameter for parameter in parameters.free if parameter.role == "estimated"]
    closed = [parameter for parameter in parameters.table.values() if parameter.role == "closed_form"]
    deviations, places, cut = traits.deviation_prior(parameters), _derived_places(inputs, model), parameters.positions()
    closed_series = np.array([parameter.positions[0] - cut["q"][0] for parameter in closed], int)
    filled = np.array([position for parameter in estimated for position in parameter.positions], int)
    owners = np.repeat(np.arange(len(estimated)), [len(parameter.positions) for parameter in estimated])
    start = parameters.vector()
    correlated = deviations is not None and (start[cut["rho"]].any() or parameters.flags("estimated", "rho").any())

    def assessment() -> dict[str, Array]:
        named: dict[str, Any] = {one.name: numpyro.sample(one.name, distribution_of(one)) for one in estimated}
        vector = jnp.asarray(start).at[filled].set(jnp.array(list(named.values()))[owners])
        if deviations:
            named["deviations"] = numpyro.sample(
                "deviations",
                dist.MultivariateNormal(jnp.zeros(len(deviations.names)), scale_tril=deviations.root(vector))
                if correlated
                else dist.Normal(0.0, deviations.sd(vector)).to_event(1),
            )
            vector = vector.at[deviations.positions].set(named["deviations"])
        from_data, from_catches, log_q, precision = _likelihood(model, vector)
        numpyro.factor("data", from_data)
        numpyro.factor("catches", from_catches)
        derived = _derive(model, vector)
        recorded = {name: derived[key].ravel()[entry] for name, (key, entry) in places.items()}
        recorded |= {name: values for name, values in derived.items() if name.endswith("_by_year")}
        if closed:
            noise = numpyro.sample("q_noise", dist.Normal().expand([len(closed)]).to_event(1))
            q = jnp.exp(log_q[closed_series] + noise / jnp.sqrt(precision[closed_series]))
            recorded |= {parameter.name: q[number] for number, parameter in enumerate(closed)}
        fixed = {name: jnp.asarray(one.value) for name, one in parameters.table.items() if one.role == "fixed"}
        return fixed | named | {name: numpyro.deterministic(name, value) for name, value in recorded.items()}

    return assessment
