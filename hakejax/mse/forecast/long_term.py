"""F(MSY) under variable recruitment, and the F that keeps the long-term risk within a limit."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array
from scipy.optimize import brentq, minimize_scalar

from hakejax.inputs.study.forecast import Request
from hakejax.inputs.tables.records import Floats
from hakejax.kernels.projection import Outlook, Plan, project
from hakejax.models.outlook.assumptions import Assumptions
from hakejax.mse import pooling
from hakejax.mse.forecast.assumptions import year_weights
from hakejax.mse.forecast.futures import outlooks_of
from hakejax.mse.forecast.member import Member
from hakejax.runtime.backend import compiled

SETTLING_YEARS, COUNTED_YEARS, MOST_REPLICATES = 200, 100, 200
_MOST_DOUBLINGS, _TOLERANCE = 4, 1e-3


class LongTerm(NamedTuple):
    """Many years at one F."""

    fishing: float
    ssb: float  # the median
    catch: float  # the mean
    risk: float  # the share of years below the limit


def _at_fishing(outlooks: Outlook, seed: Array, stock: Array, fishing: Array) -> tuple[Array, Array]:
    def one(outlook: Outlook, replicate: Array) -> tuple[Array, Array]:
        years = SETTLING_YEARS + COUNTED_YEARS
        settled = outlook.step(outlook.begin(None, None), years, Plan(effort=jnp.zeros(())), None)[1]
        plans = Plan(effort=jnp.full(years, fishing / settled.fishing_per_effort[stock]))
        future = project(outlook, plans, jax.random.fold_in(jax.random.key(seed), replicate))
        return future.ssb[SETTLING_YEARS:, stock], future.catch[SETTLING_YEARS:, :, stock].sum(axis=1).mean()

    return jax.vmap(one)(outlooks, jnp.arange(len(jax.tree.leaves(outlooks)[0])))


def follows_a_curve(member: Member, request: Request) -> bool:
    """Whether fewer spawners give fewer recruits in the long run."""
    state_space = member.inputs.state_space
    has_curve = state_space is None or state_space.design.recruitment in ("beverton_holt", "ricker", "hockey_stick")
    return has_curve and not (request.spec.recruitment_years or request.spec.recruitment == "resample")


def _for_the_long_run(member: Member, request: Request) -> Assumptions:
    """F is exact. A random walk of recruitment has no long run, so all of its years are resampled."""
    assumed, state_space = replace(member.assumed, steady_fishing=True), member.inputs.state_space
    if state_space is None or request.spec.recruitment_years or request.spec.recruitment == "resample":
        return assumed
    every_year = year_weights(member.inputs.frame, [member.inputs.frame.years[0], state_space.final_year])
    return replace(assumed, recruitment_years=every_year, on_the_curve=state_space.design.recruitment != "random_walk")


def long_term_points(
    members: Sequence[Member], request: Request, limits: Sequence[Floats], guesses: Floats, risk: float
) -> tuple[dict[str, list[LongTerm]], list[str]]:
    """Each point for each stock, and cautions. `limits` are each model's, by draw and stock."""
    count, stocks = min(request.spec.replicates, MOST_REPLICATES), members[0].inputs.frame.stocks
    outlooks = [outlooks_of(member, _for_the_long_run(member, request), count) for member in members]
    limit = np.concatenate([one[np.arange(count) % len(one)] for one in limits])
    weights = np.repeat([member.weight for member in members], count * COUNTED_YEARS)
    points, cautions = dict[str, list[LongTerm]](), []

    @functools.cache
    def run(stock: int, fishing: float) -> tuple[LongTerm, float]:
        """Also a margin that is zero at the stated risk, and that moves smoothly with F."""
        given = np.array(request.spec.seed), np.array(stock), np.array(fishing, float)
        ssb, catch = map(np.concatenate, zip(*(compiled(_at_fishing)(one, *given) for one in outlooks), strict=True))
        over_limit, median = (ssb / limit[:, stock, None]).ravel(), pooling.quantiles(ssb.ravel(), weights, [0.5])[0]
        below = pooling.mean(np.where(np.isnan(over_limit), np.nan, over_limit < 1), weights)
        found = LongTerm(fishing, median, pooling.mean(catch, weights[::COUNTED_YEARS]), below)
        return found, pooling.quantiles(over_limit, weights, [risk])[0] - 1

    for number, stock in enumerate(stocks):
        at, whose = functools.partial(run, number), f" of {stock}" * (len(stocks) > 1)
        best, safe = _best_and_safe(at, guesses[number])
        chosen = {"f_msy_variable": best, "f_risk": safe, "f_msy_capped": np.fmin(best, safe)}
        for name, fishing in chosen.items():
            points.setdefault(name, []).append(at(fishing)[0] if np.isfinite(fishing) else LongTerm(*[np.nan] * 4))
        if np.isnan(best):
            cautions.append(f"The long-term yield{whose} has no peak in the range of F searched, so no f_msy_variable.")
        if not safe > 0:
            reason = "is higher even with no fishing" if safe == 0 else "is lower at every F searched"
            cautions.append(f"No F{whose} gives a long-term risk of {risk:.1%}: the risk {reason}.")
    return points, cautions


def _best_and_safe(at: "functools.partial[tuple[LongTerm, float]]", guess: float) -> tuple[float, float]:
    """The F with the highest mean yield, and the F at the stated risk. Each is NaN if F cannot be high enough."""
    ladder = [float(guess) * 2.0**step for step in range(_MOST_DOUBLINGS)] if guess > 0 else []
    past_peak = next((high for high in ladder if at(high)[0].catch < at(0.95 * high)[0].catch), None)
    past_peak = past_peak or next((high for high in ladder if at(high)[0].catch < at(high / 2)[0].catch), None)
    best = safe = np.nan
    if past_peak is not None:
        options = {"xatol": _TOLERANCE * past_peak}
        best = minimize_scalar(lambda f: -at(f)[0].catch, bounds=(0, past_peak), method="bounded", options=options).x
    if ladder and at(0.0)[1] <= 0:
        safe = 0.0
    elif (risky := next((high for high in ladder if at(high)[1] < 0), None)) is not None:
        safe = brentq(lambda fishing: at(fishing)[1], 0.0, risky, xtol=_TOLERANCE * risky / 10)
    return float(best), float(safe)
