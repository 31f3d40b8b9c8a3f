"""What a forecast rests on, in words: its limit, its assumptions, and what its user should beware of."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from hakejax.errors import InputError
from hakejax.inputs.study.amounts import Limit
from hakejax.inputs.study.forecast import Request
from hakejax.inputs.tables.records import Floats
from hakejax.mse.forecast.assumptions import (
    counts_other_than_mass,
    mean_fishing_ages,
    resampled_years,
    usual_biology_years,
)
from hakejax.mse.forecast.futures import Futures
from hakejax.mse.forecast.long_term import follows_a_curve
from hakejax.mse.forecast.member import Member
from hakejax.mse.forecast.options import Fishery

_BASES = {"K": "the unfished biomass", "ssb_msy": "the biomass at MSY", "lowest": "the lowest estimated biomass"}
_SOURCES = {"hessian": "the Hessian", "bootstrap": "the bootstrap", "posterior": "the posterior"}
_FEW_MISSING = 0.02


def limits_of(request: Request, members: Sequence[Member]) -> list[Limit]:
    """By stock. A state-space age model's unfished biomass is a far extrapolation, so it takes the lowest seen."""
    given, stocks = request.spec.limit, members[0].inputs.frame.stocks
    if given is None and "risk_depletion" not in request.projection.model_fields_set:
        given = Limit(of="lowest") if any(member.inputs.state_space for member in members) else None
    given = given or Limit(times=request.projection.risk_depletion, of="K")
    return [given[stock] if isinstance(given, dict) else given for stock in stocks]


def limit_by_draw(request: Request, member: Member, limits: Sequence[Limit]) -> Floats:
    references, draws = member.references, len(member.draws.vectors)
    levels = [
        limit.times * (references[limit.of][:, stock] if limit.of else np.ones(draws))
        for stock, limit in enumerate(limits)
    ]
    for limit, level in zip(limits, levels, strict=True):
        if not (level > 0).any():
            raise InputError(f"{request.place('limit')}: the model has no biomass '{limit}'. Give the limit as a mass.")
    return np.stack(levels, axis=1)


def limit_text(request: Request, limits: Sequence[Limit], stocks: Sequence[str]) -> str:
    def text(limit: Limit) -> str:
        if limit.of is None:
            return f"{limit.times:,.10g}"
        return _BASES[limit.of] if limit.times == 1 else f"{100 * limit.times:.4g}% of {_BASES[limit.of]}"

    each = [text(limit) for limit in limits]
    whole = each[0] if len(set(each)) == 1 else ", ".join(map(" for ".join, zip(each, stocks, strict=True)))
    return whole + (" (the default, since no limit was given)" if request.spec.limit is None else "")


def _span(years: Sequence[int]) -> str:
    return str(years[0]) if years[0] == years[1] else f"the mean of {years[0]}-{years[1]}"


def assumptions_text(request: Request, fishery: Fishery) -> dict[str, str]:
    """Where pooled models differ, each one's way is listed."""
    texts = [_assumptions_of(request, member, fishery.futures.count) for member in fishery.futures.members]
    keys = dict.fromkeys(key for text in texts for key in text)
    merged = {key: "; or ".join(dict.fromkeys(text[key] for text in texts if key in text)) for key in keys}
    is_given = request.spec.previous_tac is not None or not (
        request.intermediate or request.projection.previous_tac is None
    )
    return merged | {"previous_tac": "as given" if is_given else f"taken to be the catch of {request.year - 1}"}


def _has_noise(member: Member) -> bool:
    return member.uncertainty != "none" and (bool(len(member.inputs.frame.ages)) or member.inputs.parameters.has_states)


def _uncertainty_text(member: Member, count: int) -> str:
    source = _SOURCES.get(member.uncertainty)
    start = f"{len(member.draws.vectors):,} draws from {source}" if source else "the best fit"
    return f"{count:,} futures with process noise, from {start}" if _has_noise(member) else f"{start}, with no noise"


def _assumptions_of(request: Request, member: Member, count: int) -> dict[str, str]:
    spec, inputs = request.spec, member.inputs
    frame, fished = inputs.frame, int(inputs.frame.years[inputs.catch.any(axis=(1, 2))][-1])
    texts = {"uncertainty": _uncertainty_text(member, count)}
    texts["fishing"] = "the catch over the biomass at the start of the year"
    texts["recent_fishing"] = _span(spec.fishing_years or [frame.last_catch_year] * 2)
    if not len(frame.ages):
        return texts
    texts["fishing"] = "that of the most heavily fished age"
    if inputs.spec.catch_equation == "pope":
        texts["fishing"] = "the fraction caught of the most heavily fished age"
    if ages := mean_fishing_ages(inputs):
        texts["fishing"] = f"the mean over ages {ages[0]}-{ages[1]}"
    texts["biology"] = _span(spec.biology_years or usual_biology_years(inputs))
    texts["selectivity"] = _span(spec.selectivity_years or [frame.last_catch_year if inputs.structure else fished] * 2)
    if inputs.state_space is not None:
        texts["biology"] += ", where a table has no row for the year"
    elif member.assumed.longer is not None:
        for key in (key for key in ("biology", "selectivity") if not getattr(spec, f"{key}_years")):
            texts[key] += ", or as the model file gives it for later years"
    years = resampled_years(inputs, spec)
    verb = "the mean of" if member.uncertainty == "none" else "resampled from"
    texts["recruitment"] = "as the model has it" if years is None else f"{verb} {years[0]}-{years[1]}"
    texts["reference_points"] = _span(spec.reference_years) if spec.reference_years else "those of the fit"
    if counts_other_than_mass(inputs) or (inputs.structure and inputs.structure.fleets.retained):
        texts["catch"] = "the mass landed, to which MSY adds the discards that die"
    if len(inputs.fleets) > 1:
        shares = zip(inputs.fleets, member.shares(request), strict=True)
        texts["fleet_shares"] = ", ".join(f"{fleet} {share:.0%}" for fleet, share in shares if share)
    return texts


def cautions_of(
    request: Request, futures: Futures, references: Mapping[str, Floats], limits: Sequence[Limit]
) -> Iterator[str]:
    members, spec = futures.members, request.spec
    if not any(_has_noise(member) or len(member.draws.vectors) > 1 for member in members):
        yield "There is only one future for each model, so no chance here is a measure of risk. See `uncertainty`."
    if request.intermediate and not spec.intermediate:
        yield f"The years before {request.year} are taken to be fished at recent F. Set `intermediate` if not."
    for name, what in (("f_msy", "F(MSY)"), ("limit", "limit")):
        if (missing := futures.chance(np.isnan(references[name]).any(axis=1) - 0.5)) > _FEW_MISSING:
            yield f"{missing:.0%} of the futures have no {what}, and are left out of the chances that need it."
    for limit, level, lowest in zip(
        limits, *(futures.median(references[one]) for one in ("limit", "lowest")), strict=True
    ):
        if limit.of is None and not lowest / 100 < level < lowest * 100:
            yield (
                f"The limit, {level:g}, is far from the lowest estimated biomass, {lowest:.4g}. "
                'Give it in the same unit, or write a share like "0.2 K".'
            )
    if len({(bool(len(one.inputs.frame.ages)), bool(one.inputs.state_space)) for one in members}) > 1:
        yield "The pooled models measure F or biomass in different ways. Rely on the catches and the chances alone."
    if request.long_term_risk and not all(follows_a_curve(member, request) for member in members):
        yield "Long-term recruitment does not fall with the spawners here, so the long-term F values may be too high."
    for member in members if futures.is_random else ():
        yield from _recruitment_cautions(request, member)


def _recruitment_cautions(request: Request, member: Member) -> Iterator[str]:
    inputs, projection = member.inputs, request.projection
    if inputs.structure is None or resampled_years(inputs, request.spec):
        return
    positions, vectors = inputs.parameters.positions(), member.draws.vectors
    sigma = vectors[:, positions["sigma_r"]] if projection.sigma_r is None else projection.sigma_r
    if projection.sigma_r_from_residuals:
        sigma = inputs.structure.biology.deviates.any(axis=0)
    if not np.all(sigma):
        yield "Future recruitment does not vary, so risk is understated. Set `sigma_r` in the model or [projection]."
    for (name, stock), steepness in zip(inputs.spec.named_stocks.items(), vectors[:, positions["h"]].T, strict=True):
        if stock.recruitment == "beverton_holt" and np.median(steepness) > 0.995:
            whose = f" of {name}" * (len(inputs.frame.stocks) > 1)
            yield f"Recruitment{whose} does not fall however few spawners are left, so large catches may look too safe."
