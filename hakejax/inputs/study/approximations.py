"""Warn where a study treats a feature of the model only roughly."""

from collections.abc import Iterator, Mapping

from hakejax.inputs.model.read import ModelInputs, read_spec
from hakejax.inputs.project import STUDY_FILE
from hakejax.inputs.study.procedure_file import AgeRefit, ProductionRefit
from hakejax.inputs.study.procedures import WHOLE, ProcedureInputs
from hakejax.inputs.study.study_file import Projection


def approximations(
    projection: Projection, procedures: Mapping[str, ProcedureInputs], model: ModelInputs
) -> Iterator[str]:
    yield from _of_catches(projection, model)
    for procedure in procedures.values():
        rule = procedure.rules.get(WHOLE)
        if isinstance(rule, AgeRefit):
            yield from (f"{procedure.key}: {text}" for text in _of_age_refit(rule, model))
        elif isinstance(rule, ProductionRefit):
            yield from (f"{procedure.key}: {text}" for text in _of_production_refit(rule, model))


def _of_catches(projection: Projection, model: ModelInputs) -> Iterator[str]:
    fleets, place = model.spec.fleets if model.structure else {}, f"{STUDY_FILE}, projection"
    in_numbers = any(fleet.mean_weight for fleet in fleets.values())
    if in_numbers and projection.previous_tac is None:
        yield (
            f"{place}.previous_tac: some catch is in numbers, so the last TAC is taken from a rough `mean_weight`. "
            "Give the TAC."
        )
    if in_numbers and projection.fleet_shares is None and model.catch.any(axis=(0, 2)).sum() > 1:
        yield (
            f"{place}.fleet_shares: some catch is in numbers, so the closed loop shares the TAC by a rough "
            "`mean_weight`. Give the shares."
        )
    for name in (name for name, fleet in fleets.items() if fleet.catch_multiplier):
        yield (
            f"{place}: the past catch of '{name}' is its `catch_multiplier` times the mass landed, but a TAC is the "
            "mass itself. For a misreporting that goes on, add a scenario with `unreported_catch`."
        )


def _of_terms(model: ModelInputs) -> str:
    return (
        f"its model keeps the terms under [likelihoods], in which a quantity such as `depletion` stays that of "
        f"{model.frame.last_catch_year}, and a series runs on past that year. Check that each term picks its years "
        "by `year`."
    )


def _of_age_refit(rule: AgeRefit, model: ModelInputs) -> Iterator[str]:
    if model.state_space is not None or (rule.variant is not None and rule.variant not in model.spec.variants):
        return  # these are refused when the rule's model is read
    spec = model.spec if rule.variant is None else read_spec(model.frame.project, rule.variant)[0]
    if uncertain := [f"'{name}'" for name, fleet in spec.fleets.items() if fleet.catch_error]:
        yield (
            f"its model takes the catch of {', '.join(uncertain)} as exact, whatever `catch_error` says, so its "
            "estimates differ from those of `fit`."
        )
    if spec.likelihoods:
        yield _of_terms(model)


def _of_production_refit(rule: ProductionRefit, model: ModelInputs) -> Iterator[str]:
    if model.spec.production and model.spec.likelihoods:
        yield _of_terms(model)
    for name in model.series if model.structure and not rule.indices else ():
        index = model.spec.indices[name]
        if index.q_power is not None or (index.q is not None and index.q.varies):
            yield (
                f"its production model leaves out the `q_power` or the changes in `q` of '{name}'. "
                "Give the rule its own `indices` to keep them."
            )
