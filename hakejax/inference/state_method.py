"""Inference for a model whose yearly states are integrated out by the Laplace approximation."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from hakejax.inference.dense_method import DenseMethod
from hakejax.inference.draws import Draws
from hakejax.inference.fit import Fit
from hakejax.inference.optimise.curvature import Curvature, curvature_from, on_bounds
from hakejax.inference.optimise.marginal_surface import TOLERANCE, MarginalSurface
from hakejax.inference.optimise.optimum import Optimum, Problem
from hakejax.inference.optimise.search import Minimum
from hakejax.inference.optimise.space import Space, search_space
from hakejax.inference.standard_errors import StandardErrors
from hakejax.inference.state_draws import new_history, states_given
from hakejax.inference.state_uncertainty import StateCurvature, joint_draws, state_standard_errors
from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.tables.records import Floats
from hakejax.models.base import AssessmentModel
from hakejax.models.kinds import traits_of
from hakejax.models.quantities import evaluate_at, row_of
from hakejax.models.state_space.traits import StateTraits
from hakejax.runtime.backend import compiled
from hakejax.runtime.threads import on_all_cores

if TYPE_CHECKING:
    from hakejax.inference.sampling.chains import Chains


@dataclass(frozen=True)
class StateOptimum(Optimum):
    states: Floats  # their mode, by year and state

    @property
    def vector(self) -> Floats:
        vector = self.space.vector_at(self.working)
        vector[self.inputs.parameters.positions()["states"]] = self.states
        return vector

    @property
    def is_marginal(self) -> bool:
        return True

    def surface(self, model: AssessmentModel | None = None) -> MarginalSurface:
        """Over the working values, with no bounds."""
        return _surface(self.inputs, model or self.model, self.space.unbounded(), self.states)

    def with_data(self, model: AssessmentModel) -> "StateOptimum":
        """The same parameters, with the states that another model's data give."""
        return replace(self, model=model, states=self.surface(model).at(self.working).states)


def _surface(
    inputs: ModelInputs, model: AssessmentModel, space: Space, states: Floats | None = None
) -> MarginalSurface:
    parameters = inputs.parameters
    states = parameters.constants[parameters.positions()["states"]] if states is None else states
    return MarginalSurface(Problem(model, space), np.arange(len(space.unit)) < len(parameters.free), states)


def _sharpened(optimum: StateOptimum) -> StateOptimum:
    """The nearby minimum of the model with its corners sharp again, if it has corners and such a minimum."""
    traits, rounded = traits_of(optimum.model), optimum.minimum
    assert isinstance(traits, StateTraits)
    if (sharp := traits.with_sharp_corners()) is None or not rounded.converged:
        return optimum
    before, surface = (_surface(optimum.inputs, one, optimum.space, optimum.states) for one in (optimum.model, sharp))
    inverse = before.preconditioner(before.hessian(rounded.point), 1.0)
    point, value, gradient, used = (part[0] for part in surface.descend(rounded.point[None], inverse, 50))
    minimum = Minimum(point, float(value), float(np.abs(gradient).max()), rounded.evaluations + int(used))
    return replace(optimum, model=sharp, minimum=minimum, states=surface.states) if minimum.converged else optimum


class StateMethod(DenseMethod):
    def optimum(
        self, inputs: ModelInputs, model: AssessmentModel, like: Optimum | None, start: Mapping[str, float]
    ) -> Optimum:
        """The lowest minimum from the model's starts. A search that is given its start begins at `like`'s states."""
        model = traits_of(model).for_sampling()
        space, free = search_space(inputs.parameters, like.space if like else None), inputs.parameters.free
        given = np.array([start.get(parameter.name, parameter.value) for parameter in free], float)
        starts = [given] if start else [one.values for one in traits_of(model).starts(inputs.parameters, given)]
        near = like.states if start and isinstance(like, StateOptimum) else None

        def search(values: Floats, states: Floats | None) -> StateOptimum:
            surface = _surface(inputs, model, space, states)
            minimum = surface.minimise(space.point_at(space.working_of(values)), surface.first_inverse(), TOLERANCE)
            return StateOptimum(inputs, model, space, minimum, surface.states)

        found = [search(values, near) for values in starts]
        if near is not None and not found[0].minimum.converged:
            found.append(search(given, None))
        best = min(found, key=lambda one: (not one.minimum.converged, one.minimum.value))
        evaluations = sum(one.minimum.evaluations for one in found)
        return _sharpened(replace(best, minimum=replace(best.minimum, evaluations=evaluations)))

    def restored(self, inputs: ModelInputs, model: AssessmentModel, saved: xr.Dataset) -> Optimum:
        traits = traits_of(model)
        assert isinstance(traits, StateTraits)
        model = (saved.attrs.get("sharp_corners") and traits.with_sharp_corners()) or model
        dense = super().restored(inputs, model, saved)
        return StateOptimum(inputs, model, dense.space, dense.minimum, saved["states"].to_numpy())

    def marginal(self, optimum: Optimum) -> Optimum:
        return optimum

    def bootstrapper(self, fit: Fit, seed: int) -> Callable[[int], Optimum]:
        """The parameters are refitted to a new history. The states are then drawn given those and the real data."""
        assert isinstance(fit.optimum, StateOptimum)
        optimum = replace(fit.optimum, model=traits_of(fit.optimum.model).for_sampling())
        inputs, space, start = optimum.inputs, optimum.space, optimum.space.point_at(optimum.working)
        original, real = _surface(inputs, optimum.model, space, optimum.states), optimum.surface()
        inverse = original.preconditioner(original.hessian(optimum.minimum.point), 1.0)

        def refit(number: int) -> Optimum:
            model, history = compiled(new_history)(optimum.model, optimum.vector, seed, number)
            minimum = _surface(inputs, model, space, np.asarray(history)).minimise(start, inverse, TOLERANCE)
            states = states_given(real, space.working_at(minimum.point), np.random.default_rng([seed, number]))
            if states is None:
                return replace(optimum, minimum=replace(minimum, value=np.inf))
            return replace(optimum, minimum=minimum, states=states)

        return refit

    def curvature(self, optimum: Optimum) -> Curvature:
        assert isinstance(optimum, StateOptimum)
        surface, on_bound = optimum.surface(), on_bounds(optimum)
        surface.free = surface.free & ~on_bound
        curvature = curvature_from(surface.hessian(optimum.working), surface.free, on_bound)
        slopes, here = np.zeros((len(on_bound), *optimum.states.shape)), surface.at(optimum.working)
        slopes[surface.free] = surface.state_slopes
        return StateCurvature(
            **vars(curvature), slopes=slopes, rows=np.asarray(here.rows), covariance=np.asarray(here.covariance)
        )

    def standard_errors(self, optimum: Optimum, curvature: Curvature) -> StandardErrors:
        assert isinstance(curvature, StateCurvature)
        return state_standard_errors(optimum, curvature)

    def hessian_draws(self, fit: Fit, count: int, seed: int) -> Draws:
        return joint_draws(fit, count, seed)

    def recorded(self, fit: Fit, groups: dict[str, xr.Dataset]) -> dict[str, xr.Dataset]:
        """The mode's own errors are too small and not independent, so process residuals are those of one draw."""
        optimum, curvature, traits = fit.optimum, fit.curvature, traits_of(fit.optimum.model)
        assert isinstance(optimum, StateOptimum) and isinstance(curvature, StateCurvature)
        assert isinstance(traits, StateTraits)
        drawn = replace(optimum, states=optimum.states + curvature.state_noise(np.random.default_rng(0), 1)[0])
        evaluation = row_of(evaluate_at(optimum.model, drawn.vector[None]), 0)
        return groups | {
            "fit": groups["fit"].assign(states=(("state_year", "state"), optimum.states)),
            "observations": traits.observed_and_expected(optimum.inputs, fit.evaluation.comparison),
            "process_residuals": traits.process_residuals(optimum.inputs, evaluation),
        }

    def chains(self, fit: Fit, *, draws: int, warmup: int, chains: int, seed: int) -> "Chains":
        """The chains move through the parameters, with the states integrated out. Each draw then gets its states."""
        from hakejax.inference.sampling.chains import sample_chains  # loads NumPyro

        assert isinstance(fit.optimum, StateOptimum)
        optimum = replace(fit.optimum, model=traits_of(fit.optimum.model).for_sampling())
        near, surface, parameters = optimum.vector, optimum.surface(), optimum.inputs.parameters
        places, constants = parameters.positions()["states"], parameters.constants.copy()
        constants[places] = optimum.states  # where every search for the states begins
        parameters = replace(parameters, constants=constants)
        run = sample_chains(parameters, optimum.model, near, draws=draws, warmup=warmup, chains=chains, seed=seed)
        vectors, free = run.vectors.copy(), [parameter.positions[0] for parameter in optimum.free]

        def complete(chain: int) -> None:
            generator = np.random.default_rng([seed, 5, chain])
            for vector in vectors[chain]:
                states = states_given(surface, optimum.space.working_of(vector[free]), generator)
                assert states is not None, "the sampler found the same mode from the same start"
                vector[places] = states

        on_all_cores(complete, range(chains), "Drawing the states")
        return replace(run, vectors=vectors)
