"""Build a procedure, and the record of real data that it starts from, out of a checked study."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hakejax.errors import InputError
from hakejax.inference.optimise.optimum import Optimum, find_optimum
from hakejax.inference.reweighting import reweighted
from hakejax.inputs.model.read import read_spec
from hakejax.inputs.study import procedure_file as written
from hakejax.inputs.study.procedures import WHOLE, ProcedureInputs, read_estimator
from hakejax.inputs.study.read import Study
from hakejax.procedures import limits
from hakejax.procedures.base import Procedure, Record
from hakejax.procedures.build_refit import LONGEST_LEAD, first_estimate, refit_parts
from hakejax.procedures.by_stock import SumOverStocks
from hakejax.procedures.controls import Schedule
from hakejax.procedures.hockey_stick import hockey_stick
from hakejax.procedures.level import LevelRule, PiecewiseRule
from hakejax.procedures.model_based import AgeModelRule, MultipleOfMsy, ProductionRule
from hakejax.procedures.refit import Estimate, RefitRule
from hakejax.procedures.signals import Levels, Trends
from hakejax.procedures.simple import ConstantCatch, RollingTotal
from hakejax.procedures.trend import Penalty, Target, TrendRule
from hakejax.procedures.user import UserRule


def _array(value: Any) -> Any:
    return np.array(value, float)


def real_record(study: Study, last_year: int) -> Record:
    """The data as they are today, with empty years up to `last_year`."""
    model = study.model
    first, history = int(model.frame.years[0]), study.first_year - int(model.frame.years[0])
    logs = np.log(model.observed_indices[[model.series.index(name) for name in study.series]]).T
    room = ((0, last_year - study.first_year), (0, 0))
    refits_ages = any(isinstance(one.rules.get(WHOLE), written.AgeRefit) for one in study.procedures.values())
    return Record(
        _array(np.pad(logs, room, constant_values=np.nan)),
        _array(np.pad(model.catch.sum(axis=1), room)),
        first,
        history,
        tuple(study.series),
        tuple(study.lag(name) for name in study.series),
        _array(np.pad(model.catch.sum(axis=2), room)) if refits_ages and len(model.fleets) > 1 else None,
    )


def _levels(table: dict[str, written.Level]) -> Levels:
    settings = tuple((level.years, level.base[0], level.base[1], level.if_missing) for level in table.values())
    return Levels(_array([level.weight for level in table.values()]), tuple(table), settings)


def _trend(rule: written.Trend, stock: int | None) -> TrendRule:
    target = penalty = None
    if rule.trend_weight and rule.target_catch and rule.target_gain:
        schedules = Schedule(rule.target_catch), Schedule(rule.target_gain)
        target = Target(Schedule(rule.trend_weight), _array(rule.target_level), *schedules)
    if rule.penalty:
        penalty = Penalty(_array(rule.penalty.size), _array(rule.penalty.threshold), _array(rule.penalty.width))
    return TrendRule(
        Trends(_array(list(rule.series.values())), tuple(rule.series), rule.years),
        Schedule(rule.gain),
        Schedule(rule.gain_down or rule.gain),
        Schedule(rule.target_trend),
        _levels(rule.level) if rule.level and (target or penalty) else None,
        target,
        penalty,
        stock,
    )


def _limits(given: written.Limits) -> dict[str, limits.Limit]:
    sliding, extra = given.sliding_decrease, given.limit_rule
    decrease = limits.MaxDecrease(
        Schedule(given.max_decrease or {0: 1.0}),
        _array(given.no_decrease_before or 0),
        limits.Slide(_array(sliding.thresholds), _array(sliding.most), sliding.step) if sliding else None,
    )
    parts = {
        "smoothing": given.smoothing and limits.Smoothing(Schedule(given.smoothing)),
        "max_increase": given.max_increase and limits.MaxIncrease(Schedule(given.max_increase)),
        "max_decrease": (given.max_decrease or given.no_decrease_before) and decrease,
        "limit_rule": extra
        and limits.LimitRule(_levels(extra.series), _array(extra.thresholds), _array(extra.reduction)),
        "round_to": given.round_to and limits.Rounding(_array(given.round_to)),
        "floor": given.floor and limits.Floor(Schedule(given.floor)),
        "cap": given.cap and limits.Cap(Schedule(given.cap)),
        "minimum": given.minimum and limits.Minimum(Schedule(given.minimum)),
        "fixed": given.fixed and limits.Fixed(Schedule(given.fixed)),
    }
    return {name: part for name, part in parts.items() if isinstance(part, limits.Limit)}


class HeldFit(NamedTuple):
    """An age model's fit to the real data. A rule keeps its sample sizes, and the parameters that it does not refit."""

    values: dict[str, float]
    size_factors: dict[str, float]  # of the compositions that are reweighted


class Builder:
    """Builds a study's procedures for the years up to `last_year`, fitting each estimator to the real data once."""

    def __init__(
        self, study: Study, last_year: int, reference: Callable[[], Optimum] | None = None, *, for_loop: bool = False
    ) -> None:
        self.study, self.last_year, self._for_loop = study, last_year, for_loop
        self.record = real_record(study, last_year)
        self._reference = reference  # gives the fit of the project's own model, where that is to hand
        self.fitted: dict[str | None, HeldFit] = {}  # by variant
        self.real_fits: list[Optimum] = []
        self._estimators: dict[str, dict[str, Any]] = {}
        self._first_estimates: dict[tuple[str, bool, str], Estimate] = {}

    def build(self, procedure: ProcedureInputs) -> limits.Managed:
        if WHOLE in procedure.rules:
            rule = self._rule(procedure, procedure.rules[WHOLE], None)
        else:
            rules = tuple(self._rule(procedure, rule, number) for number, rule in enumerate(procedure.rules.values()))
            rule = SumOverStocks(rules, tuple(procedure.rules))
        parts, record = _limits(procedure.limits), self.record
        old_gear = np.zeros(record.log_index.shape) if procedure.limits.calibration else None
        for name, change in procedure.limits.calibration.items():
            assert old_gear is not None
            old_gear[: max(change.until + 1 - record.first_year, 0), record.series.index(name)] = np.log(change.factor)
        if isinstance(rule, RefitRule):
            rule = self._started(procedure, rule, old_gear)
        return limits.Managed(rule, tuple(parts.values()), tuple(parts), old_gear)  # type: ignore[arg-type]

    def _rule(self, procedure: ProcedureInputs, rule: written.Rule, stock: int | None) -> Procedure:
        match rule:
            case written.Constant():
                return ConstantCatch(Schedule(rule.catch))
            case written.Trend():
                return _trend(rule, stock)
            case written.Proportional():
                return LevelRule(_levels(rule.series), Schedule(rule.gain), Schedule(rule.threshold))
            case written.Piecewise():
                return PiecewiseRule(
                    _levels(rule.series), *map(_array, (rule.thresholds, rule.decrease, rule.increase))
                )
            case written.RollingTotal():
                return RollingTotal(_array(rule.total), rule.years)
            case written.ProductionRefit():
                reading = hockey_stick(rule.hockey_stick, False) if rule.hockey_stick else _array(rule.strategy)
                return ProductionRule(**self._refitting(procedure, rule), strategy=reading)
            case written.AgeRefit():
                if rule.hockey_stick:
                    has_mean = read_spec(self.study.model.frame.project, rule.variant)[0].fbar_ages is not None
                    return AgeModelRule(
                        **self._refitting(procedure, rule), strategy=hockey_stick(rule.hockey_stick, has_mean)
                    )
                multiple = MultipleOfMsy(Schedule(rule.msy_multiple or {}), Schedule(rule.exponent or {}))
                return AgeModelRule(**self._refitting(procedure, rule), strategy=multiple)
        assert isinstance(rule, written.Python) and procedure.code is not None
        return UserRule({name: _array(value) for name, value in rule.controls.items()}, procedure.code)

    def _refitting(self, procedure: ProcedureInputs, rule: written.Refit) -> dict[str, Any]:
        key = _estimator_key(rule)
        if key not in self._estimators:
            self._estimators[key] = self._estimator(procedure, rule)
        return self._estimators[key] | {"keeps_tac": rule.fallback == "previous_tac"}

    def _estimator(self, procedure: ProcedureInputs, rule: written.Refit) -> dict[str, Any]:
        study = self.study
        inputs, sources = read_estimator(procedure, study.model, self.last_year + 1)
        if not isinstance(rule, written.AgeRefit):
            assert inputs.spec.production is not None
            return refit_parts(study, inputs, sources, {}, None) | {"form": inputs.spec.production.form}
        values, size_factors = self.held_fit(procedure)
        inputs = inputs.with_size_factors(size_factors)
        names = {inputs.parameters.named(name, procedure.key).name for name in rule.estimate}
        inputs = inputs.fixing({name: value for name, value in values.items() if name not in names})
        catch, shares = inputs.catch.sum(axis=2), None
        if self.record.catch_by_fleet is None or inputs.fleets != study.model.fleets:
            fished = catch.sum(axis=1, keepdims=True)
            shares = np.where(fished > 0, catch / np.maximum(fished, 1e-300), study.fleet_shares(inputs))
        lead = LONGEST_LEAD if self._for_loop else None
        return refit_parts(study, inputs, sources, values, lead) | {"fleet_shares": shares}

    def held_fit(self, procedure: ProcedureInputs) -> HeldFit:
        """A rule takes catches as exact, so it cannot borrow a fit in which they have error."""
        rule = procedure.rules[WHOLE]
        assert isinstance(rule, written.AgeRefit)
        if rule.variant not in self.fitted:
            inputs = read_estimator(procedure, self.study.model, self.study.first_year)[0]
            has_error = any(fleet.catch_error for fleet in inputs.spec.fleets.values())
            if rule.variant is None and self._reference and not has_error:
                optimum = self._reference()
            else:
                optimum = reweighted(find_optimum(inputs))
            if not optimum.minimum.converged:
                raise InputError(
                    f"{procedure.key}: its model does not converge on the real data. Fit it alone to see why."
                )
            self.real_fits.append(optimum)
            settled = {name: optimum.inputs.size_factors[name] for name in inputs.reweights}
            self.fitted[rule.variant] = HeldFit(optimum.values, settled)
        return self.fitted[rule.variant]

    def _started(self, procedure: ProcedureInputs, rule: RefitRule, old_gear: np.ndarray | None) -> RefitRule:
        """With an estimate from the real data, if the rule follows one from year to year or may fall back on one."""
        if rule.search.longest_lead is None and rule.keeps_tac:
            return rule
        key = _estimator_key(procedure.rules[WHOLE]), rule.keeps_tac, repr(procedure.limits.calibration)
        if key not in self._first_estimates:
            self._first_estimates[key] = first_estimate(
                rule, old_gear, self.record, self.study.first_year, procedure.key
            )
        return dataclasses.replace(rule, first_estimate=self._first_estimates[key])


def _estimator_key(rule: written.Rule) -> str:
    """The same for rules that differ only in how they read a catch from one model."""
    return repr(rule.model_dump(exclude={"strategy", "msy_multiple", "exponent", "hockey_stick", "fallback"}))
