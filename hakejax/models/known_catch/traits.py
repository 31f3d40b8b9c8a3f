"""The traits that the age-structured and production models share."""

import abc
from dataclasses import replace
from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
import xarray as xr
from jaxtyping import Array, Float

from hakejax.inputs.model.parameters import Parameters
from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.tables.records import Floats
from hakejax.kernels.history import COLLAPSED
from hakejax.models.base import AssessmentModel, Comparison
from hakejax.models.known_catch import cautions
from hakejax.models.known_catch.datasets import with_catches_and_indices
from hakejax.models.known_catch.observations import IndicesAndCompositions
from hakejax.models.known_catch.spreads import closed_form_cvs, vanished_sigmas
from hakejax.models.likelihoods.indices import Blocks
from hakejax.models.traits import Move, Observations, Ridge, Start, Traits, in_blocks

_LARGER_K = (1, 2, 4, 16, 64)


def _own_widths(parameters: Parameters) -> list[int]:
    """Of each curve that a user wrote, the positive parameter with the smallest start is taken to set its steepness."""
    free, widths = parameters.free, []
    for block in (block for block, _ in parameters.layout if block.startswith(("own.age.", "own.length."))):
        positive = [int(number) for number in np.flatnonzero(in_blocks(parameters, block)) if free[number].log]
        widths += sorted(positive, key=lambda number: free[number].value)[:1]
    return widths


class KnownCatchTraits(Traits):
    leading: ClassVar[tuple[str, ...]] = ("K", "R0", "h", "M", "r", "sigma_r")
    soundness_penalty = "collapse"
    unsound = "could not supply the past catches"

    def starts(self, parameters: Parameters, given: Floats) -> list[Start]:
        """A start at which the stock collapses gives way to a larger K, but only for a much better fit."""
        is_size = in_blocks(parameters, "K") & np.array([parameter.log for parameter in parameters.free], bool)
        return [Start(given * np.where(is_size, factor, 1.0), 50 * np.log(factor)) for factor in _LARGER_K]

    def other_minima(self, parameters: Parameters, values: Floats) -> list[Move]:
        """A selectivity curve can fit as a knife edge, as a gentle slope, or lying flat beyond the ages; a stock as
        resilient or not; and almost any data, poorly, as a stock so large that fishing never touched it.
        """
        free, steepness, size = parameters.free, in_blocks(parameters, "h"), in_blocks(parameters, "K")
        usual = [float(np.clip(parameter.default.start, parameter.lower, parameter.upper)) for parameter in free]
        moves, shapes = list[Move](), [block for block, _ in parameters.layout if block.startswith("shape.")]
        is_shape = in_blocks(parameters, *shapes)  # these curves are not rescaled, and have no such minima
        own_widths = _own_widths(parameters)
        for number, parameter in enumerate(free):
            value, default, (curve, _, kind) = values[number], parameter.default, parameter.name.rpartition(".")
            if is_shape[number]:
                continue
            if kind == "width" or number in own_widths:
                moves.append({number: usual[number] if value < usual[number] / 3 else usual[number] / 4})
            elif kind == "midpoint" and value < default.lower + (default.upper - default.lower) / 7:
                moves.append({k: usual[k] for k, other in enumerate(free) if other.name.startswith(f"{curve}.")})
            elif steepness[number] and not 0.3 < value < 0.9:
                moves.append({number: 0.55})
            elif size[number] and value > 5 * default.start:
                moves.append(dict(enumerate(usual)) | {number: usual[number] / 2})
        return moves

    def is_sound(self, comparison: Comparison) -> Any:
        return comparison.penalties["collapse"] <= COLLAPSED

    def problems(self, inputs: ModelInputs, evaluation: Any) -> list[str]:
        vanished = vanished_sigmas(inputs, self.model, evaluation.comparison, "closed_form")
        return vanished + cautions.collapse(inputs, evaluation.comparison)

    def cautions(self, inputs: ModelInputs, evaluation: Any, values: dict[str, float]) -> list[str]:
        vanished = vanished_sigmas(inputs, self.model, evaluation.comparison, "estimated")
        return vanished + cautions.strain(inputs, evaluation.comparison)

    def closed_form_cvs(self, inputs: ModelInputs, comparison: Any) -> dict[str, float]:
        return closed_form_cvs(inputs, self.model, comparison)

    def fit_groups(
        self, inputs: ModelInputs, fit: xr.Dataset, vector: Floats, evaluation: Any
    ) -> dict[str, xr.Dataset]:
        return {"fit": with_catches_and_indices(fit, inputs, self.model, evaluation.comparison)}

    def observations(self, inputs: ModelInputs) -> Observations:
        return IndicesAndCompositions(inputs, self.model)

    def integrated_positions(self, parameters: Parameters) -> np.ndarray:
        return parameters.positions()["q"]

    def integrated_logs(self, comparison: Comparison) -> tuple[Any, Any]:
        fit = comparison.indices
        return fit.log_q, jnp.broadcast_to(self.model.indices.closed_q, fit.log_q.shape) * fit.log_q_precision

    def with_shifted_logs(self, comparison: Comparison, shift: Any) -> Comparison:
        fit = comparison.indices
        shifted = replace(
            fit,
            log_q=fit.log_q + shift,
            log_catchability=fit.log_catchability + shift[..., None],
            log_expected=fit.log_expected + shift[..., None],
        )
        return replace(comparison, indices=shifted)

    def for_sampling(self) -> AssessmentModel:
        def opened(part: Any) -> Any:
            return replace(part, closed_sigma=np.zeros(part.closed_sigma.shape, bool))

        model = self.model
        return replace(model, indices=opened(model.indices), compositions=tuple(map(opened, model.compositions)))

    def ridges(self, parameters: Parameters) -> list[Ridge]:
        """A midpoint follows its curve's width, and the rest of M follows its level. Then K follows everything."""
        is_deviation = np.array([parameter.role == "deviation" for parameter in parameters.free])
        is_width = np.array([parameter.name.endswith("width") for parameter in parameters.free])
        is_noise = np.array([parameter.name.endswith((".sigma", ".theta", "_sd")) for parameter in parameters.free])
        scales, leaders = in_blocks(parameters, "K"), is_width | in_blocks(parameters, "h", "M_alpha", "r")
        is_yearly = is_deviation | np.array([parameter.default.yearly for parameter in parameters.free])
        return [
            Ridge(~(scales | leaders | is_yearly | is_noise), leaders, np.zeros_like(scales)),
            Ridge(scales, ~is_yearly, is_yearly),
        ]

    def scale_positions(self, parameters: Parameters) -> np.ndarray:
        """A fished-down stock only just survives its catches. Given everything else its K is then known to a few parts
        in ten thousand, along a curved sheet beside a cliff. Its biomass in the years of the indices has no such shape.
        """
        return np.ravel(parameters.positions()["K"])

    def log_relative_size(self, values: Blocks) -> Float[Array, " scale"]:
        """The mean log depletion over the years of the indices."""
        return jnp.log(self.biomass(values)[self.model.indices.window] + 1e-100).mean(axis=0) - jnp.log(values["K"])

    @abc.abstractmethod
    def biomass(self, values: Blocks) -> Float[Array, "year stock"]:
        """At the start of each year, in the units of K."""

    def posterior_problems(self, comparisons: Any) -> tuple[list[str], list[str]]:
        return cautions.collapsed_draws(comparisons)

    def prior_cautions(self, parameters: Parameters, vectors: Floats) -> list[str]:
        return cautions.size_set_by_prior(parameters, vectors)
