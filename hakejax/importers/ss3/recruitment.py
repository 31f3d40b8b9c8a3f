"""Carry over a Stock Synthesis model's stock-recruit curve, its deviations, and the basis of its reference points."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from hakejax.importers.draft import HIGH, LOW, Settings
from hakejax.importers.ss3.parameter import ADD, REPLACE, Parameter
from hakejax.importers.ss3.priors import NORMAL, SYMMETRIC_BETA
from hakejax.importers.ss3.settings import POSITIVE, constant_setting, is_estimated, plain_setting, setting_of
from hakejax.importers.ss3.source import RECRUITMENT, REGIME, Source

_RICKER, _BEVERTON_HOLT, _NO_CURVE, _FLAT_TOPPED, _SURVIVAL, _SHEPHERD = 2, 3, 4, 6, 7, 8
_CURVE_NAMES = {5: "hockey stick", 6: "flat-topped Beverton-Holt", 8: "Shepherd", 9: "Ricker-power", 10: "alpha-beta"}
_STEEPNESS = (0.2001, 1.0)
_ADDED_SPAWNERS = 0.1


def _log_steepness(parameter: Parameter) -> Parameter:
    """The source's Ricker curve is R0 d exp(p (1 - d)) at depletion d, and steepness is its height at d = 0.2."""
    low, high, value, prior = (
        math.log(0.2) + 0.8 * one for one in (parameter.low, parameter.high, parameter.value, parameter.prior)
    )
    sd = parameter.prior_sd * (1 if parameter.prior_kind == SYMMETRIC_BETA else 0.8)
    return replace(parameter, low=low, high=high, value=value, prior=prior, prior_sd=sd)


def _curve(source: Source) -> Settings:
    recruitment, draft = source.control.recruitment, source.draft
    kind, (_, steepness, third, *_) = recruitment.kind, recruitment.parameters
    if kind == _NO_CURVE or (recruitment.method >= 3 and is_estimated(source, recruitment.main_phase)):
        if kind != _NO_CURVE:
            draft.note("Recruitment deviates from its mean, and the curve takes no part in its penalty.", HIGH)
        return {"recruitment": "mean"}
    if kind == _RICKER:
        if steepness.estimated and steepness.prior_kind not in (0, 1, 2, NORMAL):
            draft.note("The prior on the Ricker parameter is not carried over.")
            steepness = replace(steepness, prior_kind=0)
        h = constant_setting(source, _log_steepness(steepness), "the Ricker curve", is_log=True, within=(0.2001, 1e6))
        return {"recruitment": "ricker", "h": h}
    if kind == _SURVIVAL:
        fraction = constant_setting(source, steepness, "the survival of recruits", within=(1e-4, 1.0))
        gamma = constant_setting(source, third, "the survival of recruits", within=POSITIVE)
        return {"recruitment": "survival", "survival_fraction": fraction, "gamma": gamma}
    if kind != _BEVERTON_HOLT:
        rank = "medium" if kind == _FLAT_TOPPED else HIGH
        draft.note(f"The {_CURVE_NAMES[kind]} stock-recruit curve is replaced by the plain Beverton-Holt.", rank)  # type: ignore[arg-type]
    return {"h": "estimate" if kind in (5, 10) else setting_of(source, steepness, "steepness", within=_STEEPNESS)}


def _deviation_years(source: Source) -> tuple[int, int] | None:
    """In the source's years, which are those of spawning."""
    recruitment, draft = source.control.recruitment, source.draft
    first, last = recruitment.main[0], min(recruitment.main[1], source.last_data_year)
    early = recruitment.early_start + first * (recruitment.early_start < 0)
    has_late = source.forecast is None or source.forecast.has_late_deviations
    parts = [
        (early, first - 1, recruitment.early_start != 0 and is_estimated(source, recruitment.early_phase)),
        (first, last, is_estimated(source, recruitment.main_phase)),
        (last + 1, int(draft.years[-1]), has_late and is_estimated(source, recruitment.late_phase)),
    ]
    estimated = [(start, end) for start, end, is_on in parts if is_on and start <= end and recruitment.method]
    if len(estimated) == 2 and not parts[1][2]:
        draft.note(f"Recruitment deviates in {first}-{last} too, where the source holds it to the curve.", HIGH)
    if estimated and estimated[-1][0] == last + 1 and recruitment.late_weight != 1:
        draft.note(f"The recruitment deviations after {last} have the same penalty as the rest.")
    return (estimated[0][0], estimated[-1][1]) if estimated else None


def _deviations(source: Source, sigma: Parameter, rho: Parameter) -> Settings:
    recruitment, draft, lag = source.control.recruitment, source.draft, source.recruitment_lag
    earliest, latest = int(draft.years[0]) - len(source.ages) + 1, int(draft.years[-1])

    def ours(first: int, last: int) -> list[int]:
        return [max(first + lag, earliest), min(last + lag, latest)]

    span = _deviation_years(source)
    if span is None or sigma.value <= 0 or ours(*span)[0] > ours(*span)[1]:
        return {"sigma_r": max(sigma.value, 0)}
    settings: Settings = {"sigma_r": constant_setting(source, sigma, "sigma_R", within=(0.001, math.inf))}
    settings |= {"deviations": ours(*span), "deviation_phase": max(recruitment.main_phase, 1)}
    main = ours(recruitment.main[0], min(recruitment.main[1], source.last_data_year))
    if recruitment.method in (1, 4) and is_estimated(source, recruitment.main_phase) and main[0] < main[1]:
        settings["sum_to_zero"] = main
    if rho.value or rho.estimated:
        settings["rho"] = constant_setting(source, rho, "recruitment's autocorrelation", within=(-0.99, 0.99))
    if recruitment.kind == _NO_CURVE or recruitment.method >= 3:
        settings["bias_ramp"] = {"years": [0, 0, 0, 0], "most": 0}
    elif recruitment.most_bias not in (-1, -2):
        years = np.maximum.accumulate(recruitment.ramp) + lag
        settings["bias_ramp"] = {"years": years.tolist(), "most": max(recruitment.most_bias, 0)}
    if (weight := source.weight(RECRUITMENT)) != 1:
        settings["deviation_weight"] = max(weight, 1e-6)
    return settings | {"integrate_deviations": False}


def _regimes(source: Source, regime: Parameter) -> Settings:
    before, settings = int(source.draft.years[0]) - 1, dict[str, Any]()
    if not regime.is_fixed_at(0) and (setting := setting_of(source, regime, "the recruitment regime")) != 0:
        settings["regime"] = setting
    for block in regime.blocks:
        if block.first <= before <= block.last and regime.block_form in (ADD, REPLACE):
            shared = {"same_as": f"regime.{block.first}"}
            settings["initial_regime"] = shared if block.last > before else plain_setting(source, block.parameter)
            weight = source.weight(REGIME) * bool(source.control.recruitment.method)
            settings |= {} if weight == 1 else {"initial_regime_weight": weight}
    return settings


def _before_settling(source: Source, log_recruits: Parameter) -> Parameter:
    """The source counts recruits as they settle, and we at the start of that year."""
    biology = source.control.biology
    rates = biology.sexes[0].mortality
    shift = source.settlement_time * (rates[0].value if rates else biology.mortality_table[0][source.ages[0]])
    if not shift or log_recruits.varies:
        return log_recruits
    return replace(
        log_recruits, **{key: getattr(log_recruits, key) + shift for key in ("low", "high", "value", "prior")}
    )


def add_recruitment(source: Source) -> None:
    recruitment, stock, draft = source.control.recruitment, source.draft.stock, source.draft
    scale, *_, sigma, regime, rho = recruitment.parameters
    stock |= {"R0": setting_of(source, _before_settling(source, scale), "R0", is_log=True)} | _curve(source)
    if stock.get("recruitment") != "mean":
        stock["added_spawners"] = _ADDED_SPAWNERS
    stock |= _deviations(source, sigma, rho) | _regimes(source, regime)
    if source.control.fishing.initial and not recruitment.initial_steepness:
        stock["initial_steepness"] = False
    if any(one.varies for one in recruitment.parameters[:-3]) and _biology_changes(source):
        draft.note("Where the stock-recruit curve changes, it keeps the first year's spawning per recruit here.", HIGH)
    if recruitment.has_cycle:
        source.leave_out("The cycle in recruitment is")
    if recruitment.given[:, 1].any():
        if "deviations" in stock:
            draft.note("The recruitment deviations written in the control file are not used as starts.", LOW)
        else:
            source.leave_out("The fixed recruitment deviations in the control file are")


def _biology_changes(source: Source) -> bool:
    biology = source.control.biology
    parameters = [*biology.maturity, *(one for sex in biology.sexes for part in sex for one in part)]
    return source.weights is not None or any(parameter.varies for parameter in parameters)


def add_reference_points(source: Source) -> None:
    forecast, draft, last = source.forecast, source.draft, int(source.draft.years[-1])
    if forecast is None:
        draft.note("No forecast file could be read, so reference points rest on the last year's fishery.", LOW)
        return
    if 0 < forecast.spawning_potential_ratio < 1:
        draft.top["spawning_potential_ratio"] = forecast.spawning_potential_ratio
    spans = {kind: getattr(forecast, kind) for kind in ("biology_years", "selectivity_years", "fishing_years")}
    settings: Settings = {kind: span for kind, span in spans.items() if span != [last, last]}
    shares = {source.names.get(fleet): share for fleet, share in forecast.shares.items() if share > 0}
    if shares := {name: share for name, share in shares.items() if name in draft.fleets}:
        settings = {kind: span for kind, span in settings.items() if kind != "fishing_years"} | {"fleet_F": shares}
    if forecast.benchmarks and forecast.msy in (0, 1):
        settings["msy"] = "spr"
    elif forecast.benchmarks and forecast.msy == 3 and 0 < forecast.depletion < 1:
        settings |= (
            {"msy": "f_0_1"} if forecast.benchmarks == 2 else {"msy": "depletion", "depletion": forecast.depletion}
        )
    elif forecast.msy > 3:
        draft.note("MSY here is the largest dead catch. The source takes it at a set F, or at the largest profit.")
    if "msy" in settings:
        draft.note(f"As in the source, MSY is taken at a proxy ({settings['msy']}), not at the largest yield.", LOW)
    if _biology_changes(source) and not source.starter.keeps_recruitment_curve:
        settings["keep_steepness"] = True
    draft.sections |= {"reference_points": settings} if settings else {}
    draft.note("The forecast file's harvest rule and catches are not used: study.toml sets the future here.", LOW)
