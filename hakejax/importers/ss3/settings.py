"""Turn a Stock Synthesis parameter into the model file's setting for it."""

import math
from typing import Any

import numpy as np

from hakejax.importers.draft import HIGH, LOW, Settings
from hakejax.importers.ss3.parameter import ADD, MULTIPLY, REPLACE, STEP, Parameter
from hakejax.importers.ss3.priors import NO_PRIOR, prior_setting
from hakejax.importers.ss3.source import DEVIATIONS, PRIORS, Source

POSITIVE = (1e-9, math.inf)
FOR_EVER = 9999
_BLOCK_FORMS = {MULTIPLY: "multiply", ADD: "add", REPLACE: "replace", STEP: "step"}
_DEVIATION_FORMS = {1: "multiply", 2: "add", 3: "walk", 4: "add", 5: "logit", 6: "add"}
_COVARIATE_FORMS = {1: "multiply", 2: "add", 3: "logit"}
_LARGEST_LOG = 65.0


def is_estimated(source: Source, phase: float) -> bool:
    """A run that estimates nothing is taken to be a trial of one that does."""
    return 0 <= phase <= (source.starter.last_phase if source.starter.last_phase > 0 else math.inf)


def phase_of(phase: float) -> Settings:
    return {"phase": min(int(phase), 1000)} if phase > 1 else {}


def plain_setting(
    source: Source,
    parameter: Parameter,
    is_log: bool = False,
    within: tuple[float, float] = (-math.inf, math.inf),
    soft: bool = False,
) -> Any:
    """Without its changes over time. With `is_log` ours is the exponential of theirs; it has a meaning `within`."""

    def ours(value: float) -> float:
        value = math.exp(np.clip(value, -_LARGEST_LOG, _LARGEST_LOG)) if is_log else value
        return float(f"{min(max(value, within[0]), within[1]):.10g}")

    lower, upper = ours(parameter.low), ours(parameter.high)
    if not (parameter.estimated and is_estimated(source, parameter.phase) and lower < upper):
        return ours(parameter.value)
    setting = {"start": min(max(ours(parameter.value), lower), upper), "lower": lower, "upper": upper}
    weight, kind = source.weight(PRIORS), int(parameter.prior_kind)
    if kind > NO_PRIOR and weight > 0:
        prior = prior_setting(kind, parameter.prior, parameter.prior_sd, parameter.low, parameter.high, is_log)
        setting |= {"prior": prior | ({} if weight == 1 else {"weight": weight})}  # type: ignore[dict-item]
    elif is_log:
        setting |= {"prior": prior_setting(NO_PRIOR, 0, 0, 0, 0, True)}  # type: ignore[dict-item]
    is_soft = soft and source.starter.soft_bounds and parameter.phase > 0 and not is_log
    return setting | phase_of(parameter.phase) | ({"soft_bounds": True} if is_soft else {})


def as_table(setting: Any) -> Settings:
    return setting if isinstance(setting, dict) else {"value": setting}


def _blocks(source: Source, parameter: Parameter, **options: Any) -> Settings:
    if not parameter.blocks:
        return {}
    first, last = source.draft.years[[0, -1]]
    options = options if parameter.block_form == REPLACE else {"soft": options.get("soft", False)}
    blocks = [
        # One that reaches the last year goes on into the future, as the source's forecast has it.
        {"years": [block.first, FOR_EVER if block.last >= last else block.last]}
        | as_table(plain_setting(source, block.parameter, **options))
        for block in parameter.blocks
        if block.last >= max(first, block.first) or (parameter.block_form == STEP and block.last >= block.first)
    ]
    form = {} if parameter.block_form == REPLACE else {"block_form": _BLOCK_FORMS[parameter.block_form]}
    return {"blocks": blocks} | form if blocks else {}


def _deviations(source: Source, parameter: Parameter, what: str) -> Settings:
    deviations, draft = parameter.deviations, source.draft
    if deviations is None or not is_estimated(source, deviations.phase) or deviations.sd.value <= 0:
        return {}
    first, last = max(deviations.first, draft.years[0]), min(deviations.last, draft.years[-1])
    link, rho, weight = deviations.link % 10, deviations.rho.value, source.weight(DEVIATIONS)
    if first > last or link not in _DEVIATION_FORMS:
        return {}
    if deviations.sd.estimated or (deviations.rho.estimated and link >= 4):
        draft.note(f"The spread and autocorrelation of the deviations in {what} are held at their initial values.")
    if link == 6 or weight <= 0:
        draft.note(f"The deviations in {what} have the plain normal penalty, and not the source's.")
    setting = {"years": [first, last], "sd": deviations.sd.value / math.sqrt(weight if weight > 0 else 1)}
    setting |= {} if _DEVIATION_FORMS[link] == "add" else {"form": _DEVIATION_FORMS[link]}
    if link >= 4 and 0 < abs(rho) < 1:  # the source's steps are themselves autocorrelated, so rho acts twice
        setting |= {"rho": [rho, rho], "sd": setting["sd"] * math.sqrt(1 - rho**2)}  # type: ignore[operator]
    holds = deviations.link > 20
    setting |= {"hold": holds} if holds != (link == 3) and (holds or last < draft.years[-1]) else {}
    bounds = {"lower": parameter.low, "upper": parameter.high} if link == 5 else {}
    return bounds | {"deviations": setting | phase_of(deviations.phase)}


def environment_column(source: Source, variable: int) -> str:
    """Write the environmental series, each centred or standardised if the source asks for that."""
    rows, years = source.data.environment, np.append(source.draft.years, source.draft.years[-1] + 1)
    variables, columns = np.union1d(rows[:, 1], [variable]).astype(int), []
    for each in variables:
        own = rows[rows[:, 1] == each]
        known = own[own[:, 0] >= years[0] - 1]
        values = known[:, 2]
        if (own[:, 0] < 0).any() and len(values) > 1:
            sd = math.sqrt(max((values**2).sum() / (len(values) - 1) - values.mean() ** 2, 1e-300))
            values = (values - values.mean()) / (sd if (own[:, 0] == -1).any() else 1.0)
        columns.append((years[:, None] == known[:, 0]) @ values)
    header = ["year", *(f"variable_{each}" for each in variables)]
    source.draft.table("environment", [header, *np.column_stack([years, *columns]).tolist()])
    return f"variable_{variable}"


def _covariate(source: Source, parameter: Parameter, what: str, soft: bool) -> Settings:
    if (covariate := parameter.covariate) is None:
        return {}
    if covariate.variable <= 0 or covariate.link not in _COVARIATE_FORMS:
        kind = "density dependence" if covariate.variable < 0 else f"environmental link {covariate.link}"
        source.leave_out(f"The {kind} of {what} is")
        return {}
    link = {"table": "environment.csv", "column": environment_column(source, covariate.variable)}
    link |= {"form": _COVARIATE_FORMS[covariate.link], "effect": plain_setting(source, covariate.effect, soft=soft)}
    return ({"lower": parameter.low, "upper": parameter.high} if covariate.link == 3 else {}) | {"covariate": link}


def setting_of(source: Source, parameter: Parameter, what: str, **options: Any) -> Any:
    """With its changes over time. `what` names it in notes, and `options` are those of `plain_setting`."""
    setting, is_log = plain_setting(source, parameter, **options), options.get("is_log", False)
    if parameter.has_trend:
        source.leave_out(f"The trend in {what} is")
    changes = _blocks(source, parameter, **options) | _deviations(source, parameter, what)
    changes |= _covariate(source, parameter, what, options.get("soft", False))
    if "lower" in changes and is_log:
        source.leave_out(f"The change over time within the bounds of {what} is")
        changes = _blocks(source, parameter, **options)
    if changes and source.control.structure.bounds_changes:
        source.draft.note("Changes over time act on the parameters themselves, not on their logits.", LOW)
    return as_table(setting) | changes | ({"changes_log": True} if is_log else {}) if changes else setting


def constant_setting(source: Source, parameter: Parameter, what: str, **options: Any) -> Any:
    """For a parameter that has one value here for all years."""
    if parameter.varies:
        source.draft.note(f"The changes over time in {what} are not carried over.", HIGH)
    return plain_setting(source, parameter, **options)


def held_value(source: Source, parameter: Parameter, what: str) -> float:
    """For what is a plain number here."""
    if parameter.estimated or parameter.varies:
        source.draft.note(f"The source estimates or varies {what}. Here it is held at {parameter.value:g}.")
    return parameter.value
