"""Inference for a model with few enough parameters, deviations included, to work with their whole Hessian."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import jax
import numpy as np
import xarray as xr

from hakejax.inference.bootstrap import simulated_model
from hakejax.inference.draws import Draws, best_fit_only
from hakejax.inference.fit import Fit
from hakejax.inference.hessian import checked_normal_draws
from hakejax.inference.method import Method
from hakejax.inference.optimise.curvature import Curvature, curvature_at
from hakejax.inference.optimise.minima import lowest_minimum
from hakejax.inference.optimise.optimum import Optimum, deviations, surface_of, variances
from hakejax.inference.optimise.search import Minimum
from hakejax.inference.optimise.space import search_space
from hakejax.inference.standard_errors import StandardErrors, delta_method
from hakejax.inputs.model.read import ModelInputs
from hakejax.models.base import AssessmentModel
from hakejax.models.kinds import traits_of

if TYPE_CHECKING:
    from hakejax.inference.sampling.chains import Chains


class DenseMethod(Method):
    def optimum(
        self, inputs: ModelInputs, model: AssessmentModel, like: Optimum | None, start: Mapping[str, float]
    ) -> Optimum:
        space, free = search_space(inputs.parameters, like.space if like else None), inputs.parameters.free
        given = np.array([start.get(parameter.name, parameter.value) for parameter in free], float)
        held = variances(inputs, model, space)
        surface = surface_of(model, space, (np.arange(len(held)) < len(free)) & ~held)
        minimum = lowest_minimum(surface, space, traits_of(model), inputs.parameters, given)
        optimum = Optimum(inputs, model, space, minimum)
        return self.marginal(optimum) if held.any() else optimum

    def restored(self, inputs: ModelInputs, model: AssessmentModel, saved: xr.Dataset) -> Optimum:
        space, names = search_space(inputs.parameters), [parameter.name for parameter in inputs.parameters.free]
        working = space.working_of(saved["parameter_value"].sel(parameter=names).to_numpy())
        steepest = 0.0 if saved.attrs["converged"] else np.inf
        minimum = Minimum(space.point_at(working, nudge=False), float(saved["nll"].sum()), steepest, 0)
        return Optimum(inputs, model, space, minimum)

    def marginal(self, optimum: Optimum) -> Optimum:
        # This loads SciPy's optimisers, which other fits need not wait for.
        from hakejax.inference.optimise.laplace import Laplace

        surface = surface_of(optimum.model, optimum.space, len(optimum.free))
        laplace = Laplace(surface, deviations(optimum.inputs, optimum.space), optimum.minimum.point)
        return replace(optimum, minimum=laplace.minimise())

    def bootstrapper(self, fit: Fit, seed: int) -> Callable[[int], Optimum]:
        """Each refit starts from the best fit and its curvature. The deviations' spread stays at its estimate."""
        optimum, comparison = fit.optimum, jax.device_put(fit.evaluation.comparison)
        space, held = optimum.space, variances(optimum.inputs, optimum.model, optimum.space)
        moving = (np.arange(len(held)) < len(optimum.free)) & ~held
        start = np.where(moving, space.point_at(optimum.working), optimum.minimum.point)
        original = surface_of(optimum.model, space, moving)
        inverse = original.preconditioner(original.hessian(optimum.minimum.point), 1.0)

        def refit(number: int) -> Optimum:
            model = simulated_model(optimum.model, comparison, seed, number)
            minimum = surface_of(model, original.problem.space, moving).minimise(start, inverse)
            return Optimum(optimum.inputs, model, space, minimum)

        return refit

    def curvature(self, optimum: Optimum) -> Curvature:
        return curvature_at(optimum)

    def standard_errors(self, optimum: Optimum, curvature: Curvature) -> StandardErrors:
        return delta_method(optimum, curvature)

    def hessian_draws(self, fit: Fit, count: int, seed: int) -> Draws:
        return checked_normal_draws(fit, count, seed)

    def chains(self, fit: Fit, *, draws: int, warmup: int, chains: int, seed: int) -> "Chains":
        from hakejax.inference.sampling.chains import sample_chains  # loads NumPyro

        parameters, model, near = fit.optimum.inputs.parameters, fit.optimum.model, best_fit_only(fit).vectors[0]
        return sample_chains(parameters, model, near, draws=draws, warmup=warmup, chains=chains, seed=seed)
