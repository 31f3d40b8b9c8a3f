"""Performance statistics of one replicate. They run inside the compiled loop, so that they can be differentiated."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from hakejax.inputs.study.read import Study
from hakejax.inputs.study.study_file import Statistic
from hakejax.inputs.study.user_code import UserCode
from hakejax.kernels.harvest import TINY
from hakejax.mse.loop import Run
from hakejax.mse.operating_model import OperatingModel
from hakejax.procedures.base import Scalar
from hakejax.procedures.controls import is_above

ByYear = Float[Array, " year"]
_CROSSING = 10  # a threshold is softened more than a rule's corners, since few replicates lie near it


class Measure(NamedTuple):
    """A statistic with its names resolved. Years are positions from the first catch year."""

    of: str
    summary: str
    span: tuple[int, int]  # the first year, and one past the last
    stocks: tuple[int, ...]
    fleets: tuple[int, ...]
    base: str | tuple[int, int] | None
    threshold: float
    case: int | None
    first_year: int
    code: UserCode | None


def measure_of(study: Study, statistic: Statistic, code: UserCode | None) -> Measure:
    model = study.model
    first, stocks, base = int(model.frame.years[0]), model.frame.stocks, statistic.relative_to

    def positions(span: list[int]) -> tuple[int, int]:
        return span[0] - first, span[1] + 1 - first

    return Measure(
        statistic.of or "",
        statistic.summary,
        positions(statistic.years or [study.first_year, study.last_year]),
        tuple(number for number, stock in enumerate(stocks) if statistic.stock in (None, stock)),
        tuple(number for number, fleet in enumerate(model.fleets) if fleet in (statistic.fleets or model.fleets)),
        positions(base) if isinstance(base, list) else base,
        statistic.threshold or 0.0,
        statistic.case,
        first,
        code,
    )


def effort_and_catch_rate(study: Study) -> tuple[Measure, ...]:
    """Against the last year with a catch: the effort of all fleets, and the catch rate of those that fished then."""
    model = study.model
    last = np.flatnonzero(model.catch.any(axis=(1, 2)))[-1]
    fishing = [fleet for fleet, catch in zip(model.fleets, model.catch[last], strict=True) if catch.any()]
    base = [int(model.frame.years[last])] * 2
    return tuple(
        measure_of(study, Statistic.model_construct(of=name, fleets=fleets, relative_to=base), None)  # type: ignore[arg-type]
        for name, fleets in (("effort", None), ("cpue", fishing))
    )


def _of_stocks(values: Array, measure: Measure) -> Array:
    first, *rest = (values[..., stock] for stock in measure.stocks)
    return sum(rest, first)


def series_by_year(measure: Measure, model: OperatingModel, run: Run) -> ByYear:
    truth, fleets = run.truth, np.array(measure.fleets)
    match measure.of:
        case "tac":
            values = run.tac
        case "shortfall":
            values = run.tac - run.catch.sum(axis=1)
            values = jnp.where(values > 100 * jnp.finfo(values.dtype).eps ** 0.75 * run.tac, values, 0.0)
        case "catch":
            values = _of_stocks(run.catch, measure)
        case "removals":
            values = _of_stocks(truth.removals.sum(axis=1), measure)
        case "cpue":
            values = _of_stocks(truth.exploitable[:, fleets].sum(axis=1), measure)
        case "effort":
            values = (truth.removals.sum(axis=2) / (truth.exploitable.sum(axis=2) + TINY))[:, fleets].sum(axis=1)
        case "fishing":  # of several stocks, the highest
            assert truth.fishing is not None and model.f_msy is not None
            values = truth.fishing / (model.f_msy[None] + TINY) if measure.base == "f_msy" else truth.fishing
            values = values[:, np.array(measure.stocks)].max(axis=1)
        case _:
            values = _of_stocks(getattr(truth, measure.of), measure)
    if measure.base == "f_msy":
        return values
    if isinstance(measure.base, str):
        level = model.curve.unfished_ssb if measure.base == "K" else model.ssb_msy
        return values / _of_stocks(truth.capacity * level[None], measure)
    return values / values[slice(*measure.base)].mean() if measure.base else values


def _outcome(case: int | None, start: Scalar, end: Scalar) -> Array:
    """Figure 11.5 of Rademeyer (2003), from biomass over B(MSY): 1 is very good and 5 very bad."""
    rises = end > start
    outcome = jnp.where(start < 1, jnp.where(rises, 1, 5), jnp.where(rises, 3, jnp.where(end >= 1, 2, 4)))
    return jnp.equal(outcome, case or 0)


def evaluate(measure: Measure, model: OperatingModel, run: Run, softness: Scalar | None) -> Array:
    if measure.code:
        return _by_user(measure, measure.code, model, run)
    series, (first, end) = series_by_year(measure, model, run), measure.span
    values, before = series[first:end], series[first - 1 : end - 1]
    width = None if softness is None else _CROSSING * softness * (abs(measure.threshold) or 1.0)
    match measure.summary:
        case "lowest":
            return values.min()
        case "highest":
            return values.max()
        case "first":
            return values[0]
        case "last":
            return values[-1]
        case "change":
            return values[-1] - before[0]
        case "aav":  # reopening a closed fishery counts as a change of 100%
            change = jnp.where(before > 0, jnp.abs(values - before) / jnp.where(before > 0, before, 1.0), values > 0)
            return 100 * change.mean()
        case "ever_below":
            return 1 - is_above(values.min(), measure.threshold, width)
        case "share_below":
            return 1 - is_above(values, measure.threshold, width).mean()
        case "ever_above":
            return 1 - is_above(-values.max(), -measure.threshold, width)
        case "share_above":
            return 1 - is_above(-values, -measure.threshold, width).mean()
        case "ever_falls":
            return 1 - is_above(((values + TINY) / (before + TINY)).min(), 1 - 1e-6, softness)
        case "first_year_above":
            reached = values > measure.threshold
            return measure.first_year + jnp.where(reached.any(), first + reached.argmax(), end)
        case "outcome":
            return _outcome(measure.case, before[0], values[-1])
    return values.mean()


def _by_user(measure: Measure, code: UserCode, model: OperatingModel, run: Run) -> Array:
    years, truth = slice(*measure.span), run.truth
    projection = {
        "year": measure.first_year + np.arange(*measure.span),
        "tac": run.tac[years],
        "catch": run.catch[years],
        "ssb": truth.ssb[years],
        "recruits": truth.recruits[years],
        "K": truth.capacity[years] * model.curve.unfished_ssb[None],
        "ssb_msy": truth.capacity[years] * model.ssb_msy[None],
    }
    if truth.fishing is not None and model.f_msy is not None:
        projection |= {"fishing": truth.fishing[years], "f_msy": jnp.ones_like(truth.ssb[years]) * model.f_msy[None]}
    try:
        return jnp.asarray(code.load()(projection)).reshape(())
    except Exception as error:
        raise code.failure(error) from error
