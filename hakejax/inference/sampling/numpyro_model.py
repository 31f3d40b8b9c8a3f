"""A project's assessment as an ordinary NumPyro model, for users to run their own way or to extend."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax.typing import ArrayLike
from jaxtyping import Array, Float, PRNGKeyArray

from hakejax.errors import InputError, suggest
from hakejax.inference.fit import with_settled_weights
from hakejax.inference.sampling.density import integrated_volume, sampled_parameters
from hakejax.inference.sampling.priors import distribution_of
from hakejax.inference.sampling.states import States
from hakejax.inputs.model.read import ModelInputs, read_model
from hakejax.inputs.project import Project
from hakejax.models.base import AssessmentModel, Comparison
from hakejax.models.build import build_model
from hakejax.models.kinds import traits_of
from hakejax.models.named import names_of
from hakejax.models.state_space.base import StateSpaceModel
from hakejax.models.traits import DeviationPrior

Vector = Float[Array, " value"]


@jax.jit
def _compare(model: AssessmentModel, vector: Vector) -> Comparison:
    return model.compare(model.unpack(vector))


@jax.jit
def _derive(model: AssessmentModel, vector: Vector) -> dict[str, Array]:
    return model.derive(model.unpack(vector))


@partial(jax.jit, static_argnums=0)
def _predict(predicted: Callable[..., Any], model: AssessmentModel, comparison: Comparison, key: PRNGKeyArray) -> Any:
    return predicted(model, comparison, key)


class _Assessment:
    def __init__(self, inputs: ModelInputs) -> None:
        traits = traits_of(build_model(inputs))
        self.model, self.parameters = traits.for_sampling(), sampled_parameters(inputs.parameters, traits.model)
        self.traits, self.observations = traits_of(self.model), traits.observations(inputs)
        self.deviations, self.start = traits.deviation_prior(self.parameters), self.parameters.vector()
        self.estimated = {one.name: one for one in self.parameters.free if one.role == "estimated"}
        self.priors = {name: distribution_of(one) for name, one in self.estimated.items()}
        self.closed = [one for one in self.parameters.table.values() if one.role == "closed_form"]
        places = names_of(inputs, jax.eval_shape(_derive, self.model, self.start))
        self.places = {name: place for name, place in places.items() if not place.is_parameter}

    def _checked(self, given: Mapping[str, ArrayLike]) -> dict[str, ArrayLike]:
        values = {self.parameters.aliases.get(name, name): value for name, value in given.items()}
        for name, value in values.items():
            if name not in self.estimated:
                known = name in self.parameters.table
                fix = 'Set it to "estimate" in the model.' if known else suggest(name, self.estimated)
                raise InputError(f"numpyro_model: a value is given for '{name}', which is not estimated. {fix}")
            if jnp.ndim(value):
                raise InputError(f"numpyro_model: the value given for '{name}' is not one number. Pick this stock's.")
        return values

    def _prior_of(self, deviations: DeviationPrior, vector: Vector) -> dist.Distribution:
        rho_at = deviations.rho_at[deviations.known_sd == 0]
        if self.start[rho_at].any() or any(np.isin(rho_at, one.positions).any() for one in self.estimated.values()):
            return dist.MultivariateNormal(jnp.zeros(len(deviations.names)), scale_tril=deviations.root(vector))
        return dist.Normal(0.0, deviations.sd(vector)).to_event(1)

    def _sample_parameters(self, given: Mapping[str, ArrayLike]) -> tuple[dict[str, Any], Vector]:
        named: dict[str, Any] = {
            name: given[name] if name in given else numpyro.sample(name, prior) for name, prior in self.priors.items()
        }
        positions = [one.positions for one in self.estimated.values()]
        filled = np.array([position for own in positions for position in own], int)
        owners = np.repeat(np.arange(len(positions)), [len(own) for own in positions])
        vector = jnp.asarray(self.start).at[filled].set(jnp.array(list(named.values()), float)[owners])
        if deviations := self.deviations:
            named["deviations"] = numpyro.sample("deviations", self._prior_of(deviations, vector))
            vector = vector.at[deviations.positions].set(named["deviations"])
        if isinstance(self.model, StateSpaceModel):
            named["states"] = numpyro.sample("states", States(self.model, vector))
            vector = vector.at[self.parameters.positions()["states"]].set(named["states"])
        return named, vector

    def _add_likelihood(self, comparison: Comparison, vector: Vector) -> None:
        """The deviations' own penalties are left out, because their site has them as its prior."""
        limit, as_priors = self.traits.soundness_penalty, self.deviations.penalties if self.deviations else ()
        terms = {name: term for name, term in comparison.penalties.items() if name not in (limit, *as_priors)}
        numpyro.factor("data", -replace(comparison, penalties=terms).nll - integrated_volume(self.model, comparison))
        if (deviations := self.deviations) and not deviations.is_exact:  # what the site's normal prior lacks
            penalty = sum(comparison.penalties.get(name, 0.0) for name in as_priors)
            normal = self._prior_of(deviations, vector).log_prob(vector[deviations.positions])
            numpyro.factor("deviation_penalty", -penalty - normal)
        if limit in comparison.penalties:
            numpyro.factor("catches", -comparison.penalties[limit])

    def _draw_integrated(self, comparison: Comparison) -> tuple[dict[str, Array], Comparison]:
        """The parameters that were integrated out, and the comparison at their drawn values."""
        if not self.closed:
            return {}, comparison
        integrated = list(self.traits.integrated_positions(self.parameters))
        own = np.array([integrated.index(one.positions[0]) for one in self.closed], int)
        mean, precision = self.traits.integrated_logs(comparison)
        noise = numpyro.sample("q_noise", dist.Normal().expand([len(own)]).to_event(1))
        informed = precision[own] > 0  # a series with no weight says nothing of its q
        shift = jnp.zeros_like(mean).at[own].set(informed * noise / jnp.sqrt(jnp.where(informed, precision[own], 1.0)))
        drawn = jnp.exp(mean + shift)[own]
        named = {one.name: drawn[number] for number, one in enumerate(self.closed)}
        return named, self.traits.with_shifted_logs(comparison, shift)

    def _observations(self, comparison: Comparison) -> dict[str, Array]:
        seen = self.observations
        expected: Any = seen.expected(comparison)
        recorded = {f"expected.{name}": values for name, (_, values) in seen.variables(*expected).items()}
        if numpyro.get_mask() is False:  # as `Predictive` runs a model, and a sampler does not
            drawn = _predict(seen.predicted, self.model, comparison, numpyro.prng_key())
            recorded |= {name: values for name, (_, values) in seen.variables(*drawn).items()}
        return recorded

    def run(self, given: Mapping[str, ArrayLike]) -> dict[str, Array]:
        named, vector = self._sample_parameters(self._checked(given))
        comparison, derived = _compare(self.model, vector), _derive(self.model, vector)
        self._add_likelihood(comparison, vector)
        recorded, comparison = self._draw_integrated(comparison)
        recorded |= {name: place.pick(vector, derived) for name, place in self.places.items()}
        recorded |= self._observations(comparison)
        fixed = {name: jnp.asarray(one.value) for name, one in self.parameters.table.items() if one.role == "fixed"}
        return fixed | named | {name: numpyro.deterministic(name, value) for name, value in recorded.items()}


def numpyro_model(
    project: Project | str | Path, *, variant: str | None = None, fix: Mapping[str, float] | None = None
) -> Callable[..., dict[str, Array]]:
    """The posterior that `sample` draws from, as a NumPyro model function.

    Each parameter is a site of its own name, and the deviations are one site, `deviations`. A closed-form q is
    integrated out, then drawn from its conditional by way of the site `q_noise`. A state-space model has the site
    `states`, by year and state, which is sampled jointly with the parameters; start it at a fit's `values`.

    The function returns the parameters and all that follows from them, and records the latter as sites too: the
    reference points, series such as "ssb_by_year", "numbers_at_age", and expected observations such as
    "expected.index". Under `numpyro.infer.Predictive` it also draws new observations, such as "index" and "ages.trawl".

    It needs no argument. Given a dictionary of values for estimated parameters, it uses those, and has no site or
    prior for them. That is how several stocks share a parameter.

    Args:
        project: A `Project`, a project's folder, or the name of a bundled example.
        variant: One of the model file's variants, in place of the model as written.
        fix: Parameters to hold, by name, at the values given.

    Example:
        >>> from numpyro.infer import Predictive
        >>> assessment = hakejax.numpyro_model("west_coast_2002")
        >>> drawn = Predictive(assessment, num_samples=10)(jax.random.key(0))
        >>> drawn["index"].shape == drawn["expected.index"].shape
        True
    """
    inputs = with_settled_weights(read_model(project, variant).fixing(fix))
    inputs.frame.project._check_frames_used()
    prepared = _Assessment(inputs)

    def assessment(given: Mapping[str, ArrayLike] | None = None) -> dict[str, Array]:
        return prepared.run(given or {})

    return assessment
