"""What fitting and sampling must be told about the age-structured model."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from jaxtyping import Array, Float

from hakejax.inputs.model.parameters import Parameters
from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.tables.records import Floats
from hakejax.kernels.dynamics import total
from hakejax.kernels.history import run_history
from hakejax.models.age.cautions import (
    doubtful_reference_points,
    f_msy_at_limit_in_draws,
    fishing_at_limit,
    impossible_start,
    is_unasked,
    without_replacement_yield,
)
from hakejax.models.age.datasets import composition_datasets, with_ages
from hakejax.models.age.model import AgeModel
from hakejax.models.age.row_datasets import measurement_datasets, sample_datasets
from hakejax.models.base import AssessmentModel
from hakejax.models.known_catch.traits import KnownCatchTraits
from hakejax.models.likelihoods.indices import Blocks
from hakejax.models.traits import DeviationPrior
from hakejax.models.variation import DEVIATIONS


class AgeTraits(KnownCatchTraits):
    model: AgeModel
    profiled = ("K", "R0", "h")
    corner_advice = "If two ages tie for a selectivity curve's peak, bound the curve so that one age is its peak."

    def variance_blocks(self) -> tuple[str, ...]:
        """A joint maximum would put sigma_R at zero. A stock with `integrate_deviations = false` asks for one."""
        recruits = self.model.recruits
        return () if recruits is not None and np.all(recruits.is_penalised) else ("sigma_r", "rho")

    def for_sampling(self) -> AssessmentModel:
        """A posterior needs the deviations' whole density, whatever the bias ramp."""
        model, recruits = super().for_sampling(), self.model.recruits
        if recruits is None:
            return model
        whole = recruits._replace(is_penalised=np.zeros_like(recruits.is_penalised))
        return replace(model, recruits=whole, normalised=self.model.normalised | np.asarray(recruits.is_penalised))  # type: ignore[call-arg]

    def at_limit(self, inputs: ModelInputs, values: dict[str, float]) -> dict[str, str]:
        return fishing_at_limit(inputs, values)

    def unsolved(self, inputs: ModelInputs, evaluation: Any) -> dict[str, str]:
        return without_replacement_yield(inputs, evaluation.derived)

    def problems(self, inputs: ModelInputs, evaluation: Any) -> list[str]:
        return impossible_start(inputs, evaluation.derived) or super().problems(inputs, evaluation)

    def cautions(self, inputs: ModelInputs, evaluation: Any, values: dict[str, float]) -> list[str]:
        return [*super().cautions(inputs, evaluation, values), *doubtful_reference_points(inputs, evaluation.derived)]

    def is_minor(self, inputs: ModelInputs, name: str) -> bool:
        return is_unasked(inputs, name)

    def draw_cautions(self, inputs: ModelInputs, named: dict[str, Floats]) -> list[str]:
        return f_msy_at_limit_in_draws(inputs, named)

    def fit_groups(
        self, inputs: ModelInputs, fit: xr.Dataset, vector: Floats, evaluation: Any
    ) -> dict[str, xr.Dataset]:
        fit = super().fit_groups(inputs, fit, vector, evaluation)["fit"]
        fbar_ages = inputs.frame.ages[slice(*self.model.fbar_ages)][[0, -1]]
        attributes = {"recruitment_lag": self.model.rules.recruitment_lag, "fbar_ages": fbar_ages}
        groups = {"fit": with_ages(fit, inputs, evaluation).assign_attrs(attributes)}
        compositions = composition_datasets(inputs, self.model, evaluation)
        kinds = {
            "composition": compositions,
            "sample": sample_datasets(inputs, evaluation),
            "measurement": measurement_datasets(inputs, evaluation),
        }
        return groups | {f"{kind}_{number}": one for kind, found in kinds.items() for number, one in enumerate(found)}

    def size_changes(self, inputs: ModelInputs, evaluation: Any) -> dict[str, float]:
        found = {samples.attrs["name"]: samples for samples in composition_datasets(inputs, self.model, evaluation)}
        return {name: found[name].attrs.get(method, np.nan) for name, method in inputs.reweights.items()}

    def deviation_prior(self, parameters: Parameters) -> DeviationPrior | None:
        """Of recruitment, which is an AR(1) series for each stock; the first ages; and selectivity's walks."""
        chosen = [parameter for parameter in parameters.free if parameter.role == "deviation"]
        if not chosen:
            return None
        cut, positions = parameters.positions(), np.array([parameter.positions[0] for parameter in chosen])
        known_sd, (year, stock) = np.zeros(len(parameters.constants)), np.zeros((2, len(parameters.constants)), int)
        known_sd[cut["initial_deviations"]] = np.asarray(self.model.biology.initial_precision)[:, None] ** -0.5
        if self.model.biology.deviation_sd is not None:
            known_sd[cut["deviations"]] = self.model.biology.deviation_sd
        for number, walk in enumerate(self.model.fleets.walks):
            known_sd[cut[f"walk.{number}"]] = walk.sd
        year[cut["deviations"]], stock[cut["deviations"]] = np.indices(cut["deviations"].shape)
        if (early := cut.get("early_deviations")) is not None:
            year[early], stock[early] = np.indices(early.shape) - np.array([len(early), 0])[:, None, None]
        if DEVIATIONS in cut:
            known_sd[cut[DEVIATIONS]] = 1.0
        known_sd, year, stock = known_sd[positions], year[positions], stock[positions]
        series = np.where(known_sd == 0, stock, -1 - np.arange(len(positions)))
        recruits = self.model.recruits
        return DeviationPrior(
            names=[parameter.name for parameter in chosen],
            positions=positions,
            known_sd=known_sd,
            sigma_at=cut["sigma_r"][stock],
            rho_at=cut["rho"][stock],
            lag=np.where(series[:, None] == series, year[:, None] - year, -1),
            penalties=("recruitment", "initial_ages", "selectivity_walk", "parameter_deviations"),
            is_exact=recruits is None or (recruits.centred is None and bool((np.asarray(recruits.weight) == 1).all())),
        )

    def biomass(self, values: Blocks) -> Float[Array, "year stock"]:
        population = self.model.population(values, self.model.schedules(values))
        return total(run_history(population, self.model.fleets.catch).numbers * population.years.fecundity)
