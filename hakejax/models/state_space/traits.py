"""What fitting, sampling and diagnostics must be told about the state-space models."""

from typing import Any

import numpy as np
import xarray as xr

from hakejax.inputs.model.parameters import Parameters
from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.tables.records import Floats
from hakejax.kernels.harvest import LARGEST_F
from hakejax.models.base import AssessmentModel
from hakejax.models.production_traits import ProductionTraits
from hakejax.models.state_space.age_model import ROUNDING, StateSpaceAgeModel
from hakejax.models.state_space.datasets import CatchesAndIndices, observations_dataset, process_dataset, with_ages
from hakejax.models.state_space.process import FOLLOW_SPAWNERS
from hakejax.models.traits import Observations, Ridge, Start, Traits, in_blocks

_OTHER_SIZES = (0.4, 4.0)  # of K, against its start
_SHARP = 1e-12
_VANISHING_SD = 5e-3


def _vanishing(names: list[str]) -> list[str]:
    text = (
        f"{', '.join(names)} fitted as nearly zero, so the model follows those data, or that process, exactly. "
        "Intervals may be too narrow. Share the parameter with other ages, fix it, or give it a prior."
    )
    return [text] * bool(names)


def _spreads_near_zero(inputs: ModelInputs, values: dict[str, float], blocks: list[str]) -> list[str]:
    marks = in_blocks(inputs.parameters, *blocks)
    spreads = [parameter.name for parameter, marked in zip(inputs.parameters.free, marks, strict=True) if marked]
    return _vanishing([name for name in spreads if values[name] < _VANISHING_SD])


class StateTraits(Traits):
    method = "states"

    def with_sharp_corners(self) -> AssessmentModel | None:
        """The model as written, if it has corners. A search needs them rounded, as `for_sampling` has them."""
        return None

    def observed_and_expected(self, inputs: ModelInputs, comparison: Any) -> xr.Dataset:
        return observations_dataset(inputs, self.model, comparison)

    def process_residuals(self, inputs: ModelInputs, evaluation: Any) -> xr.Dataset:
        return process_dataset(inputs, evaluation.detail["process_residuals"])


class StateSpaceAgeTraits(StateTraits):
    model: StateSpaceAgeModel
    profiled = ("sigma_r", "M")
    leading = ("M", "sigma_r")

    def for_sampling(self) -> AssessmentModel:
        return self.model.with_corner(ROUNDING)

    def with_sharp_corners(self) -> AssessmentModel | None:
        return None if self.model.rounding is None else self.model.with_corner(_SHARP)

    def cautions(self, inputs: ModelInputs, evaluation: Any, values: dict[str, float]) -> list[str]:
        layout, kind = dict(self.model.layout), self.model.design.recruitment
        unlinked = [f"sigma.{n}" for n in range(len(self.model.design.sources)) if f"link.{n}" not in layout]
        cautions = _spreads_near_zero(inputs, values, ["N_sd", *unlinked])
        if self.model.rounding is not None and self.model.rounding > _SHARP:
            cautions.append(
                "The best hockey stick has its breakpoint at one year's spawning biomass, where the likelihood jumps. "
                f"Its corner is therefore rounded over {ROUNDING:.0%} each way, which changes -lnL a little."
            )
        if np.isnan(values["msy"]):
            cautions.append(
                "On the fitted recruitment curve the stock cannot replace itself even with no fishing, so there is no "
                "MSY and no unfished size. The history holds. Check the curve, or choose another."
            )
        elif kind not in FOLLOW_SPAWNERS:
            level = "the geometric mean of the estimates" if kind == "random_walk" else "its latest level"
            cautions.append(
                f"Recruitment does not fall with the spawners in this model, so MSY and the unfished size take it at "
                f"{level}. F at MSY is then that of the largest yield per recruit, which may be too high."
            )
        return cautions

    def at_limit(self, inputs: ModelInputs, values: dict[str, float]) -> dict[str, str]:
        if not values["f_msy"] > 0.9999 * LARGEST_F:
            return {}
        text = f"f_msy is on a bound. Yield still rises at F = {LARGEST_F:g}, so MSY is taken there."
        return {"f_msy": text, "fbar_msy": text}

    def fit_groups(
        self, inputs: ModelInputs, fit: xr.Dataset, vector: Floats, evaluation: Any
    ) -> dict[str, xr.Dataset]:
        is_sharp = self.model.rounding is not None and self.model.rounding <= _SHARP
        return {"fit": with_ages(fit.assign_attrs(sharp_corners=int(is_sharp)), inputs, self.model, evaluation)}

    def observations(self, inputs: ModelInputs) -> Observations:
        return CatchesAndIndices(inputs, self.model)


class StateSpaceProductionTraits(ProductionTraits, StateTraits):
    leading = ("K", "r", "process_sd")

    def starts(self, parameters: Parameters, given: Floats) -> list[Start]:
        """A smaller and a larger stock too, each with the q that suits it."""
        size, q = in_blocks(parameters, "K"), in_blocks(parameters, "q")
        factors = (1.0, *_OTHER_SIZES) if size.any() else (1.0,)
        return [Start(given * factor ** (1.0 * size - q), 0.0) for factor in factors]

    def cautions(self, inputs: ModelInputs, evaluation: Any, values: dict[str, float]) -> list[str]:
        return super().cautions(inputs, evaluation, values) + _spreads_near_zero(inputs, values, ["process_sd"])

    def closed_form_cvs(self, inputs: ModelInputs, comparison: Any) -> dict[str, float]:
        return {}

    def integrated_positions(self, parameters: Parameters) -> np.ndarray:
        return np.zeros(0, int)

    def integrated_logs(self, comparison: Any) -> tuple[Any, Any]:
        return Traits.integrated_logs(self, comparison)

    def with_shifted_logs(self, comparison: Any, shift: Any) -> Any:
        return comparison

    def for_sampling(self) -> AssessmentModel:
        return self.model

    def ridges(self, parameters: Parameters) -> list[Ridge]:
        """K follows r, and each q follows both."""
        size, rate, q = (in_blocks(parameters, block) for block in ("K", "r", "q"))
        return [Ridge(size, rate, np.zeros_like(size)), Ridge(q, size | rate, np.zeros_like(size))]

    def scale_positions(self, parameters: Parameters) -> np.ndarray:
        return np.zeros(0, int)
