"""A study's operating models: each variant fitted or read from a saved result, drawn from, and conditioned."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from hakejax.errors import InputError
from hakejax.inference.chosen_draws import new_draws, saved_draws
from hakejax.inference.draws import Draws
from hakejax.inference.fit import Fit, fit_model
from hakejax.inference.saved import saved_fit
from hakejax.inputs.study.procedure_file import AgeRefit
from hakejax.inputs.study.procedures import WHOLE, ProcedureInputs
from hakejax.inputs.study.read import Study, read_operating_variant
from hakejax.kernels.surplus_as_recruits import SurplusCurve
from hakejax.models.age.model import AgeModel
from hakejax.mse.future import changing_future
from hakejax.mse.operating_model import Conditions, OperatingModel, conditions_for, first_replayed_year
from hakejax.mse.scenarios import circumstances_of
from hakejax.mse.state_operating_model import condition_any
from hakejax.mse.statistics import measure_of
from hakejax.mse.trial import Trial
from hakejax.procedures.base import Procedure
from hakejax.procedures.build import Builder
from hakejax.results.result import Result
from hakejax.runtime.rows import map_rows

_NEARLY_CLOSED = 0.2  # of the recent mean catch


@dataclass(frozen=True)
class ConditionedVariant:
    """One variant of the model, as operating models."""

    fit: Fit
    draws: Draws
    conditions: Conditions
    models: OperatingModel


def _recruitment_cautions(models: OperatingModel, stocks: Sequence[str]) -> list[str]:
    """Assumptions that a fit can live with, but that hide risk in a projection."""
    if isinstance(models.curve, SurplusCurve):
        return []
    cautions = []
    if not np.all(models.sigma_r):
        cautions.append("Future recruitment does not vary, so risk is understated. Set `sigma_r` under [projection].")
    for stock, is_ricker, steepness in zip(stocks, models.curve.is_ricker, models.curve.steepness.T, strict=True):
        if not is_ricker and np.median(steepness) > 0.995:
            cautions.append(
                f"Recruitment{f' of {stock}' * (len(stocks) > 1)} does not fall however few spawners are left, so "
                "heavy fishing may look safer than it is. Test a variant with a curve and a lower steepness too."
            )
    return cautions


def _previous_tac_cautions(study: Study) -> list[str]:
    """After a closure, or a year of bycatch alone, the last catch is no base for rules that move from the last TAC."""
    usual = study.model.catch[study.recent_years(study.model)].sum(axis=(1, 2)).mean()
    if study.spec.projection.previous_tac is not None or study.previous_tac > _NEARLY_CLOSED * usual:
        return []
    return [
        f"The TAC for {study.first_year - 1} is taken to be that year's catch, {study.previous_tac:g}, against "
        f"{usual:.4g} in recent years of fishing. A procedure that multiplies the last TAC, or limits its rise, stays "
        "near that and is not tested. Set `previous_tac` under [projection]."
    ]


class Simulation:
    """Everything that the trials of one study share. `saved` results stand in for fitting their variants."""

    def __init__(
        self, study: Study, scenarios: Sequence[str], seed: int, uncertainty: str | None, saved: Sequence[Result] = ()
    ) -> None:
        self.study, self.seed, self._uncertainty = study, seed, uncertainty
        variants = dict.fromkeys(study.scenarios[name].variant for name in scenarios)
        self._inputs = {variant: read_operating_variant(study, variant) for variant in variants}
        self._saved: Mapping[str | None, Result] = {result.about.get("variant"): result for result in saved}
        if len(self._saved) < len(saved):
            raise InputError("--from: two of these results are for the same variant. Give one for each.")
        for variant in self._saved.keys() - {None, *variants}:
            raise InputError(f"--from: the saved result is for the variant '{variant}', which no chosen scenario uses.")
        self.first_replayed = first_replayed_year(study, list(self._inputs.values()))
        self._fits: dict[str | None, Fit] = {}
        self.conditioned: dict[str | None, ConditionedVariant] = {}
        self.problems: list[str] = []
        self.notes: list[str] = []
        self.cautions = _previous_tac_cautions(study)

    def _note(
        self, variant: str | None, problems: Sequence[str], cautions: Sequence[str], notes: Sequence[str] = ()
    ) -> None:
        label = f"Operating model '{variant}': " if variant else "Operating model: "
        self.problems += [label + problem for problem in problems]
        self.cautions += [label + caution for caution in cautions]
        self.notes += [label + note for note in notes]

    def _held(self, variant: str | None) -> dict[str, float]:
        return self._saved[variant].about["settings"].get("fix", {}) if variant in self._saved else {}

    def fit(self, variant: str | None) -> Fit:
        if variant not in self._fits:
            inputs, saved = self._inputs.get(variant, self.study.model), self._saved.get(variant)
            self._fits[variant] = saved_fit(inputs, saved) if saved else fit_model(inputs)
            held = [f"Its saved fit holds {name} at {value:g}." for name, value in self._held(variant).items()]
            self._note(variant, self._fits[variant].problems, held)
        return self._fits[variant]

    def _draws(self, variant: str | None) -> Draws:
        fit, saved, count = self.fit(variant), self._saved.get(variant), self.study.spec.projection.draws
        kind = self._uncertainty or self.study.spec.projection.uncertainty
        return saved_draws(fit, saved, self._uncertainty) or new_draws(fit, kind, count, self.seed)

    def conditioned_for(self, scenario: str) -> ConditionedVariant:
        variant = self.study.scenarios[scenario].variant
        if variant not in self.conditioned:
            fit, draws = self.fit(variant), self._draws(variant)
            self._note(variant, draws.problems, draws.cautions, draws.notes)
            model = cast(AgeModel, fit.optimum.model)
            longer = changing_future(fit.optimum.inputs, model, self.study.last_year, self._held(variant))
            conditions = conditions_for(self.study, fit.optimum.inputs, model, longer, self.first_replayed)
            self.conditioned[variant] = ConditionedVariant(
                fit, draws, conditions, map_rows(condition_any, conditions, draws.vectors)
            )
            self._note(
                variant, [], _recruitment_cautions(self.conditioned[variant].models, self.study.model.frame.stocks)
            )
        return self.conditioned[variant]

    @cached_property
    def builder(self) -> Builder:
        """What a saved fit held fixed is true of the operating model, and no procedure is told of it."""
        as_written = None if self._held(None) else lambda: self.fit(None).optimum
        return Builder(self.study, self.study.last_year, as_written, for_loop=True)

    def procedure(self, inputs: ProcedureInputs) -> Procedure:
        return self.builder.build(inputs)

    def held_by(self, names: Sequence[str]) -> dict[str, dict[str, dict[str, float]]]:
        """For those of these procedures that refit an age model: the parameters and sample sizes that they hold."""
        procedures = [self.study.procedures[name] for name in names]
        refitting = [one for one in procedures if isinstance(one.rules.get(WHOLE), AgeRefit)]
        held = {one.name: self.builder.held_fit(one) for one in refitting}
        return {
            "held": {name: fit.values for name, fit in held.items()},
            "held_size_factors": {name: fit.size_factors for name, fit in held.items()},
        }

    def trial(self, scenario: str, procedure: Procedure, statistics: Sequence[str]) -> Trial:
        study, conditioned = self.study, self.conditioned_for(scenario)
        return Trial(
            conditioned.models,
            circumstances_of(study, study.scenarios[scenario], conditioned.fit.optimum.inputs, self.first_replayed),
            procedure,
            self.builder.record,
            np.array(self.seed),  # type: ignore[arg-type]
            tuple(measure_of(study, *study.statistics[name]) for name in statistics),
        )
