"""A project's assessment as pure JAX functions."""

import functools
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike
from jaxtyping import Array, Float, PRNGKeyArray

from hakejax.errors import InputError, suggest
from hakejax.inference.fit import with_settled_weights
from hakejax.inference.optimise.space import Space, search_space
from hakejax.inputs.model.read import read_model
from hakejax.inputs.project import Project
from hakejax.inputs.study.study_file import Projection
from hakejax.models.base import AssessmentModel, Comparison
from hakejax.models.build import build_model
from hakejax.models.kinds import traits_of
from hakejax.models.named import names_of
from hakejax.models.outlook.assumptions import Assumptions
from hakejax.models.quantities import closed_forms
from hakejax.models.state_space.datasets import state_labels
from hakejax.mse.forecast.assumptions import usual_assumptions
from hakejax.mse.forecast.under_catches import as_quotas, under_catches
from hakejax.runtime.backend import compiled

Values = Mapping[str, ArrayLike]
_INSIDE = 1 - 1e-9  # a value on a bound has no unconstrained coordinate


def _as_vector(space: Space, natural: Float[Array, " free"]) -> Float[Array, " value"]:
    """Any states follow the parameters in `natural`, and end the model's vector."""
    parameters, states = jnp.split(natural, [len(space.unit)])
    return jnp.concatenate([space.vector(parameters)[: len(space.base) - len(states)], states])


def _nll(model: AssessmentModel, space: Space, natural: Float[Array, " free"]) -> Float[Array, ""]:
    return model.compare(model.unpack(_as_vector(space, natural))).nll + space.prior_nll(natural[: len(space.unit)])


def _compare(model: AssessmentModel, vector: Float[Array, " value"]) -> Comparison:
    return model.compare(model.unpack(vector))


def _derive(model: AssessmentModel, vector: Float[Array, " value"]) -> dict[str, Array]:
    return model.derive(model.unpack(vector))


def _resample(model: AssessmentModel, vector: Float[Array, " value"], key: PRNGKeyArray) -> AssessmentModel:
    return model.resample(_compare(model, vector), key)


class Model:
    """The assessment as pure functions, which work under `jax.jit`, `jax.grad`, `jax.hessian` and `jax.vmap`.

    They take `values`: a dictionary of the free parameters on their natural scale, by their usual names. `start` is
    one such dictionary, and the `values` of a fit's result are another. For a state-space model it also holds "states",
    an array by year and state: the logs of the numbers at age and then of each F, or the log of the biomass.

    Args:
        project: A `Project`, a project's folder, or a bundled example's name.
        variant: The name of one of the model's variants.
        fix: Parameters to hold, with their values.

    Attributes:
        bounds: The lower and upper bound of each free parameter. Those of a deviation are infinite.
        data: The observations, under the names that `simulate` gives them.
        labels: What lies along each axis: "year", "age", "stock", "sex", "fleet", and the axes of the observations.

    Example:
        >>> model = hakejax.Model("west_coast_2002")
        >>> sorted(jax.grad(model.nll)(model.start))
        ['K', 'r']
    """

    bounds: dict[str, tuple[float, float]]
    data: dict[str, np.ndarray]
    labels: dict[str, list[Any]]

    def __init__(
        self, project: Project | str | Path, variant: str | None = None, fix: Mapping[str, float] | None = None
    ) -> None:
        self._inputs = inputs = with_settled_weights(read_model(project, variant).fixing(fix))
        inputs.frame.project._check_frames_used()
        for text in inputs.frame.remarks().warnings:
            warnings.warn(text, UserWarning, stacklevel=2)
        self._model, self._space = build_model(inputs), search_space(inputs.parameters, pad=False)
        self._observations, self._free = traits_of(self._model).observations(inputs), inputs.parameters.free
        frame, observed = inputs.frame, self._observations.variables(*self._observations.arrays(self._model))
        axes = {"year": frame.years, "age": frame.ages, "stock": frame.stocks, "sex": frame.sexes}
        axes |= {"fleet": inputs.fleets} | self._observations.labels
        self._states: dict[str, np.ndarray] = {}
        if inputs.parameters.has_states:
            self._states["states"] = inputs.parameters.constants[inputs.parameters.positions()["states"]]
            axes["state"] = [
                f"{name}.{age}".removesuffix(".-1") for name, age in zip(*state_labels(inputs), strict=True)
            ]
        self._held, self._assumptions = dict(fix or {}), dict[int, Assumptions]()
        self.bounds = {one.name: (one.lower, one.upper) for one in self._free}
        self.data = {name: np.asarray(values) for name, (_, values) in observed.items()}
        self.labels = {axis: np.asarray(labels).tolist() for axis, labels in axes.items()}

    @functools.cached_property
    def start(self) -> dict[str, Any]:
        """The model's own starts. As in `fit`, a K that could not have supplied the catches gives way to a larger."""
        traits, given = traits_of(self._model), np.array([one.value for one in self._free])
        candidates = [start.values for start in traits.starts(self._inputs.parameters, given)]
        upper = np.array([one.upper for one in self._free])
        with jax.ensure_compile_time_eval():  # it may first be read inside a compiled function
            vectors = (self._space.vector(jnp.asarray(values)) for values in candidates)
            sound = (traits.is_sound(compiled(_compare)(self._model, vector)) for vector in vectors)
            usable = (values for values, ok in zip(candidates, sound, strict=True) if ok and (values <= upper).all())
            return dict(zip(self.bounds, next(usable, given).tolist(), strict=True)) | self._states

    def __repr__(self) -> str:
        return f"<hakejax.Model of {self._inputs.frame.project!r}, with {len(self._free)} free parameters>"

    def _in_order(self, values: Values) -> Float[Array, " free"]:
        if not isinstance(values, Mapping):
            raise InputError("values: give a dictionary of the free parameters by name, such as `Model.start`.")
        for name in sorted(values.keys() - self.bounds.keys() - self._states.keys()):
            raise InputError(f"values: the model has no free parameter '{name}'. {suggest(name, self.bounds)}")
        for name in self.bounds:
            if name not in values:
                raise InputError(f"values: '{name}' is missing. Write `model.start | changes` to change only some.")
            if jnp.ndim(values[name]):
                raise InputError(f"values: '{name}' is not one number. For many sets of values, use jax.vmap.")
        for name, start in self._states.items():
            if name not in values or jnp.shape(values[name]) != start.shape:
                raise InputError(f"values: '{name}' must be an array of shape {start.shape}, as in `Model.start`.")
        parameters = jnp.array([values[name] for name in self.bounds], float)
        return jnp.concatenate([parameters, *(jnp.ravel(values[name]) for name in self._states)])

    def _vector(self, values: Values) -> Float[Array, " value"]:
        return _as_vector(self._space, self._in_order(values))

    def nll(self, values: Values) -> Float[Array, ""]:
        """What `fit` minimises: the negative log likelihood with any priors. With random effects, it is the joint form.

        The bounds are not applied. To keep inside them, search on the coordinates of `unconstrain`.

        Args:
            values: The free parameters.

        Example:
            >>> model = hakejax.Model("west_coast_2002")
            >>> profile = jax.vmap(lambda r: model.nll(model.start | {"r": r}))(jnp.linspace(0.1, 0.5, 9))
        """
        return compiled(_nll)(self._model, self._space, self._in_order(values))

    def derive(self, values: Values) -> dict[str, Array]:
        """Everything that follows from the parameters.

        That is each quantity in a fit's table of estimates, such as "msy" and "depletion"; the series, such as
        "ssb_by_year", by year and stock; "numbers_at_age" and "fishing_at_age", by year, stock, sex and age; and
        "expected.NAME" for each NAME in `data`.

        Args:
            values: The free parameters.

        Example:
            >>> model = hakejax.Model("west_coast_2002")
            >>> slopes = jax.grad(lambda values: model.derive(values)["msy"])(model.start)
        """
        vector = self._vector(values)
        comparison = compiled(_compare)(self._model, vector)
        expected = self._observations.variables(*self._observations.expected(comparison))
        derived = compiled(_derive)(self._model, vector)
        for positions, worked_out in closed_forms(self._inputs, comparison):
            vector = vector.at[positions].set(worked_out)
        named = {name: place.pick(vector, derived) for name, place in names_of(self._inputs, derived).items()}
        return named | {f"expected.{name}": values for name, (_, values) in expected.items()}

    def simulate(self, values: Values, key: PRNGKeyArray) -> dict[str, Array]:
        """New observations in the places of the real ones, with the errors that the likelihood assumes.

        Args:
            values: The free parameters. Recruitment is not redrawn: its deviations are among these.
            key: A JAX random key.

        Example:
            >>> model = hakejax.Model("west_coast_2002")
            >>> model.simulate(model.start, jax.random.key(0))["index"].shape == model.data["index"].shape
            True
        """
        drawn = self._observations.arrays(compiled(_resample)(self._model, self._vector(values), key))
        return {name: values for name, (_, values) in self._observations.variables(*drawn).items()}

    def project(self, values: Values, catch: ArrayLike, key: PRNGKeyArray | None = None) -> dict[str, Array]:
        """One future under given catches, from the year after the last catch, with the defaults of `forecast`.

        Args:
            values: The free parameters.
            catch: By year, or by year and fleet. A total is shared as the last five years' catch was.
            key: A JAX random key, for recruitment and any other process error. With None there is no noise.

        Returns:
            By year and stock: "ssb", "ssb_after" (that of the next year), "fishing", and "catch", which is less than
            was asked if the stock cannot supply it. A model with ages adds "recruits", "numbers_at_age" and
            "fleet_catch", and one with discards adds "landings" and "discards".

        Example:
            >>> model = hakejax.Model("west_coast_2002")
            >>> def left(catch):
            ...     return model.project(model.start, jnp.full(10, catch))["ssb_after"][-1, 0]
            >>> bool(jax.grad(left)(100.0) < 0)
            True
        """
        quotas = as_quotas(self._inputs, catch)
        if len(quotas) not in self._assumptions:
            last_year = self._inputs.frame.last_catch_year + len(quotas) + 1
            with jax.ensure_compile_time_eval():  # what is kept must hold no tracer
                assumed = usual_assumptions(self._inputs, self._model, Projection(), last_year, self._held)
            self._assumptions[len(quotas)] = assumed
        return compiled(under_catches)(self._model, self._assumptions[len(quotas)], self._vector(values), quotas, key)

    def unconstrain(self, values: Values) -> Float[Array, " free"]:
        """The parameters as one vector with no bounds, whose entries are on similar scales.

        Args:
            values: The free parameters.

        Example:
            >>> model = hakejax.Model("west_coast_2002")
            >>> model.unconstrain(model.start).shape
            (2,)
        """
        space, (natural, states) = self._space, jnp.split(self._in_order(values), [len(self._free)])
        working = jnp.where(space.log, jnp.log(jnp.where(space.log, natural, 1.0)), natural / space.unit)
        share = jnp.clip((working - space.centre) / space.reach, -_INSIDE, _INSIDE)
        return jnp.concatenate([jnp.where(space.bounded, space.reach * jnp.arctanh(share), working), states])

    def _natural(self, point: ArrayLike) -> Float[Array, " free"]:
        space, point = self._space, jnp.asarray(point, float)
        size = len(self._free) + sum(start.size for start in self._states.values())
        if point.shape != (size,):
            raise InputError(f"point: its shape is {point.shape}. Give {size} numbers, as `unconstrain` does.")
        point, states = jnp.split(point, [len(self._free)])
        working = jnp.where(space.bounded, space.centre + space.reach * jnp.tanh(point / space.reach), point)
        return jnp.concatenate([space.unbounded().natural(working), states])

    def constrain(self, point: ArrayLike) -> dict[str, Array]:
        """The inverse of `unconstrain`. Any point gives values within the bounds.

        Args:
            point: A vector with an entry for each free parameter.

        Example:
            >>> model = hakejax.Model("west_coast_2002")
            >>> round(float(model.constrain(model.unconstrain(model.start))["r"]), 6)
            0.3
        """
        natural, states = jnp.split(self._natural(point), [len(self._free)])
        shaped = {name: states.reshape(start.shape) for name, start in self._states.items()}
        return dict(zip(self.bounds, natural, strict=True)) | shaped

    def log_density(self, point: ArrayLike) -> Float[Array, ""]:
        """For any JAX sampler: minus `nll` at an unconstrained point, plus the log of the transform's Jacobian.

        A parameter with no prior in the model is then uniform between its bounds. `sample` and `numpyro_model` differ
        from this: they give it a weak default prior, and integrate over closed-form parameters.

        Args:
            point: A vector with an entry for each free parameter.

        Example:
            >>> model = hakejax.Model("west_coast_2002")
            >>> gradient = jax.grad(model.log_density)(model.unconstrain(model.start))
        """
        point = jnp.asarray(point, float)
        natural, slopes = jax.jvp(self._natural, (point,), (jnp.ones_like(point),))
        return jnp.log(slopes).sum() - compiled(_nll)(self._model, self._space, natural)
