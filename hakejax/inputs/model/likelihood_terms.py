"""What a model's likelihood is made of, in brief, so that two fits can be checked for being comparable.

Each entry pairs words for a reader with a digest of the numbers. Names play no part in a digest.
"""

import hashlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from hakejax.inputs.model.parameters import Parameter, blocks
from hakejax.inputs.model.read import AgeStructure, ModelInputs

Entries = Iterator[tuple[str, str, str]]  # the field of `LikelihoodTerms`, the words and the digest


class LikelihoodTerms(NamedTuple):
    data: dict[str, str]
    forms: dict[str, str]  # the distribution and weight of each source, as far as they change what its terms mean
    penalties: dict[str, str]
    priors: dict[str, str]
    parameters: int  # those estimated, whether by the search or in closed form
    deviations: int


def _digest(*parts: Any) -> str:
    """Numbers count to single precision, so that rounding in a reader makes no difference."""
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part.encode() if isinstance(part, str) else (np.asarray(part, np.float32) + 0).tobytes())
        digest.update(b"|")
    return digest.hexdigest()[:12]


def _catches_and_indices(inputs: ModelInputs) -> Entries:
    years, indices, catch = inputs.frame.years, inputs.indices, inputs.catch.sum(axis=1)
    fished = catch.any(axis=1)
    yield "data", "the catches", _digest(years[fished], np.sort(catch[fished], axis=1))
    for number, name in enumerate(inputs.series):
        seen, words = indices.observed[number] > 0, f"the index '{name}'"
        heavy = filter(None, [inputs.spec.indices[name].degrees_of_freedom])
        yield "data", words, (data := _digest(years[seen], np.exp(indices.log_value[number, seen])))
        yield "forms", words, _digest(data, indices.weight[number], indices.precision[number, seen], *heavy)


def _observations_at_age(inputs: ModelInputs) -> Entries:
    """A state-space likelihood has all its constants and no weights, so any two of the same data are comparable."""
    assert inputs.state_space is not None
    kinds, sources = inputs.state_space.design.sources, inputs.state_space.sources
    for name, kind, source in zip([*inputs.fleets, *inputs.series], kinds, sources, strict=True):
        age, year = np.nonzero(source.observed)
        ages = inputs.frame.ages[list(kind.ages)][age] * kind.units.endswith("_at_age")
        yield "data", f"'{name}'", _digest(ages, inputs.frame.years[year], np.exp(source.log_value[age, year]))


def _compositions(inputs: ModelInputs, structure: AgeStructure) -> Entries:
    for group in structure.groups:
        samples, (by, likelihood, _) = group.samples, group.kind
        bins = inputs.frame.ages if by == "age" else inputs.frame.length_bins
        for number, name in enumerate(group.names):
            (year, place), words = np.nonzero(samples.proportions[:, number]), f"the {by}s of '{name}'"
            data = _digest(inputs.frame.years[year], bins[place], samples.proportions[year, number, place])
            sizes = samples.size[year, number] if likelihood.endswith("multinomial") else 0
            yield "data", words, data
            yield "forms", words, _digest(data, likelihood, samples.weight[number], sizes)


def _rows(structure: AgeStructure) -> Entries:
    for group in structure.samples:
        for number, source in enumerate(group.sources):
            rows, words = group.rows, f"the {group.by}s of '{source.name}'"
            own = rows.source == number
            yield "data", words, (data := _digest(source.years, rows.proportions[own][..., : len(source.bins)]))
            yield "forms", words, _digest(data, group.likelihood, rows.weight[own], rows.size[own])
    for some in structure.measurements:
        for number, measured in enumerate(some.sources):
            observed, own, words = some.observed, some.source == number, f"the measurements '{measured.name}'"
            yield "data", words, (data := _digest(measured.of, measured.years, observed.value[own]))
            yield "forms", words, _digest(data, some.distribution, observed.weight[own], observed.freedom[own])


def _catch_errors(structure: AgeStructure) -> Entries:
    if (errors := structure.fleets.errors) is not None:
        fitted = errors.estimated > 0
        given = (errors.observed, errors.sd, errors.weight, errors.offset)
        yield "forms", "the catches", _digest(*(np.broadcast_to(values, fitted.shape)[fitted] for values in given))
        if errors.step_precision is not None:
            yield "penalties", "the changes in F", _digest(errors.step_precision)


def _deviations(inputs: ModelInputs, structure: AgeStructure) -> Entries:
    parameters, biology, years = inputs.parameters, structure.biology, inputs.frame.years
    values = blocks(parameters.layout, parameters.vector())
    spreads = {name: np.where(parameters.flags("estimated", name), -2.0, values[name]) for name in ("sigma_r", "rho")}
    for number, (name, stock) in enumerate(inputs.spec.named_stocks.items()):
        whose, deviates = f" of '{name}'" * (len(inputs.frame.stocks) > 1), biology.deviates[:, number] > 0
        sigma, rho = spreads["sigma_r"][number], spreads["rho"][number]
        if deviates.any():
            own_sd = 0 if biology.deviation_sd is None else biology.deviation_sd[deviates, number]
            is_integrated = -2 in (sigma, rho)  # the penalty is then a whole density, whatever its years and spread
            digest = "integrated" if is_integrated else _digest(years[deviates], sigma, rho, own_sd)
            if (recruits := structure.recruits) is not None:
                kept = recruits.deviates[:, number].sum(), recruits.count[number], recruits.weight[number]
                digest = (
                    digest
                    if is_integrated and stock.integrate_deviations
                    else _digest(digest, kept, stock.sum_to_zero or 0)
                )
            yield "penalties", f"the recruitment deviations{whose}", digest
        if stock.initial_regime is not None and stock.initial_regime_weight:
            yield "penalties", f"the first year's regime{whose}", _digest(stock.initial_regime_weight)
        if spread := stock.initial_deviation_sd or stock.initial_numbers_sd:
            yield "penalties", f"the first year's ages{whose}", _digest(spread, inputs.frame.ages)
    for name, fleet in inputs.spec.fleets.items():
        if walk := fleet.random_walk:
            yield "penalties", f"the selectivity of '{name}'", _digest(walk.years, walk.ages, walk.sd, walk.every)


def _function_name(function: Any) -> str:
    return getattr(function, "__qualname__", None) or repr(function)


def _prior(parameter: Parameter) -> str | None:
    """None if it adds nothing to a fit's objective."""
    if parameter.prior is not None and parameter.prior.form is not None:
        return _digest(parameter.name, _function_name(parameter.prior.form), repr(parameter.prior.parameters))
    terms = [one._replace(on_log=0.0) for one in parameter.penalties]
    return _digest(parameter.name, parameter.penalties) if np.any(terms) else None


def _entries(inputs: ModelInputs) -> Entries:
    is_at_age = inputs.parameters.has_states and not inputs.spec.production
    yield from _observations_at_age(inputs) if is_at_age else _catches_and_indices(inputs)
    if inputs.parameters.has_states:
        yield "forms", "the constant terms, which only a state-space model includes", "all"
    if structure := inputs.structure:
        yield from (
            *_compositions(inputs, structure),
            *_rows(structure),
            *_catch_errors(structure),
            *_deviations(inputs, structure),
        )
    for entry in inputs.frame.declared.changing:
        if deviations := entry.setting.deviations:
            yield (
                "penalties",
                f"the deviations of {entry.name}",
                _digest(deviations.years, deviations.sd, deviations.rho),
            )
    for name, term in inputs.spec.likelihoods.items():
        yield "forms", f"the term '{name}'", _digest(name, _function_name(term.form))
    for parameter in inputs.parameters.free:
        if digest := _prior(parameter):
            yield "priors", parameter.name, digest


def likelihood_terms(inputs: ModelInputs) -> LikelihoodTerms:
    roles = [parameter.role for parameter in inputs.parameters.table.values()]
    terms = LikelihoodTerms(
        {}, {}, {}, {}, roles.count("estimated") + roles.count("closed_form"), roles.count("deviation")
    )
    for field, words, digest in _entries(inputs):
        getattr(terms, field)[words] = digest
    return terms
