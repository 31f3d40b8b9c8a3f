"""Take a TAC from stocks that fleets catch together (Rademeyer and Butterworth 2010a, equations 4-20).

No age may lose more than 90% to the fleets together. The paper meets that limit by letting fleets fish in turn, each
with an F that was solved on the whole stock. Here they fish side by side on the fish that are left, so that their
order does not matter, two identical fleets equal one, and a larger TAC never catches less.
"""

import math

import equinox as eqx
import jax
import jax.numpy as jnp
from equinox.internal import unvmap_any
from jaxtyping import Array, Float

from hakejax.kernels.dynamics import Cells, Rules, Year, exposure, pressure_of, total
from hakejax.kernels.harvest import TINY, solve_baranov

MOST_TAKEN = 0.9
_LARGEST_RATE = -math.log(1 - MOST_TAKEN)  # the same limit under Baranov's equation
_SCALINGS = 80  # each leaves at most three quarters of the error
_NEWTON_STEPS = 8
ByFleet = Float[Array, "fleet stock"]
Quotas = Float[Array, " fleet"]


class Taking(eqx.Module):
    catch: ByFleet
    pressure: Float[Array, "stock sex age"]


class _Season(eqx.Module):
    """A year's fishing, part of the way through the quotas."""

    catch: ByFleet
    caught: Float[Array, "stock sex age"]  # the share of each age
    to_go: Float[Array, ""]  # the share of the quotas


def take_quotas(rules: Rules, year: Year, numbers: Cells, quotas: Quotas, loading: ByFleet) -> Taking:
    """Each fleet's F on the stocks is in the proportions of its `loading`. What cannot be caught is left."""
    limit = _LARGEST_RATE if rules.baranov else MOST_TAKEN
    largest_effort = limit / ((loading * year.selectivity.max(axis=(-2, -1))).max(axis=1) + TINY)
    if rules.baranov:
        effort = solve_baranov(rules, year, numbers, quotas, loading, largest_effort)
    else:
        exploitable = total(year.selected_weight * (numbers * year.half_survival)[None])
        effort = quotas / ((loading * exploitable).sum(axis=1) + TINY)
    if loading.size == 1:
        return _taking(rules, year, numbers, jnp.minimum(effort, largest_effort)[:, None] * loading)
    free = _taking(rules, year, numbers, effort[:, None] * loading)
    too_much = (free.pressure > limit * (1 - _tolerance(numbers))).any()

    def limited() -> Taking:
        within = (_limited_baranov if rules.baranov else _limited_pope)(rules, year, numbers, quotas, loading)
        return jax.tree.map(lambda within, free: jnp.where(too_much, within, free), within, free)

    # Under vmap a plain cond would run both branches for every replicate, though the limit is rarely met.
    return jax.lax.cond(unvmap_any(too_much), limited, lambda: free)


def _tolerance(like: Array) -> float:
    return float(jnp.finfo(like.dtype).eps) ** 0.7


def _taking(rules: Rules, year: Year, numbers: Cells, fishing: ByFleet) -> Taking:
    by_fleet = [fishing[fleet, :, None, None] * year.selectivity[fleet] for fleet in range(len(fishing))]
    pressure = sum(by_fleet[1:], by_fleet[0])
    return Taking(fishing * total(year.selected_weight * (numbers * exposure(rules, year, pressure))[None]), pressure)


def _peaking_at_one(year: Year) -> Float[Array, "fleet stock sex age"]:
    return year.selectivity / (year.selectivity.max(axis=(-2, -1), keepdims=True) + TINY)


def _limited_pope(rules: Rules, year: Year, numbers: Cells, quotas: Quotas, loading: ByFleet) -> Taking:
    start = _Season(jnp.zeros_like(loading), jnp.zeros_like(numbers), jnp.ones((), numbers.dtype))
    alone = MOST_TAKEN * _peaking_at_one(year)
    end = _fish_what_is_left(year, numbers * year.half_survival, quotas, loading, start, MOST_TAKEN, alone)
    return Taking(end.catch, end.caught)


def _limited_baranov(rules: Rules, year: Year, numbers: Cells, quotas: Quotas, loading: ByFleet) -> Taking:
    """Baranov's equation holds until the first age is at its limit. The rest of the catch is added to that."""

    def caught_at(pressure: Cells) -> Cells:
        return pressure * exposure(rules, year, pressure)

    def scale_to_limit(before: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], None]:
        exposed = numbers * exposure(rules, year, pressure_of(before[0], year.selectivity))
        reachable = (loading * total(year.selected_weight * exposed[None])).sum(axis=1)
        wanted = _ratio(quotas, reachable, 0.0)[:, None] * loading
        done = _LARGEST_RATE / jnp.maximum(pressure_of(wanted, year.selectivity).max(), _LARGEST_RATE)
        return (wanted * done, done), None

    def newton(pressure: Cells, _: None) -> tuple[Cells, None]:
        caught, slope = jax.jvp(caught_at, (pressure,), (jnp.ones_like(pressure),))
        return pressure + (end.caught - caught) / slope, None

    unfished = jnp.zeros_like(loading), jnp.zeros((), numbers.dtype)
    (fishing, done), _ = jax.lax.scan(scale_to_limit, unfished, length=_SCALINGS)
    first = _taking(rules, year, numbers, fishing)
    start = _Season(first.catch, caught_at(first.pressure), 1 - done)
    most = caught_at(jnp.full_like(numbers, _LARGEST_RATE))
    alone = jax.vmap(caught_at)(_LARGEST_RATE * _peaking_at_one(year))
    end = _fish_what_is_left(year, numbers, quotas, loading, start, most, alone)
    return Taking(end.catch, jax.lax.scan(newton, first.pressure, length=_NEWTON_STEPS)[0])


def _fish_what_is_left(
    year: Year, fish: Cells, quotas: Quotas, loading: ByFleet, start: _Season, most: Cells | float, alone: Cells
) -> _Season:
    """All fleets work through their quotas at the same pace, and an age gives no more once `most` of it is caught.

    From then on, a fleet leaves that stock for its others when the biomass open to it is as low as it could have
    brought it by itself, with the catch `alone`.
    """
    biomass, tolerance = year.selected_weight * fish[None], _tolerance(fish)
    allowance = total(biomass * alone)

    def until_next_limit(season: _Season) -> _Season:
        room, unused = most - season.caught, allowance - total(biomass * season.caught[None])
        is_open = room > tolerance * most
        at_limit = ~is_open.all(axis=(-2, -1))[None]
        aim = jnp.where(at_limit & (unused <= tolerance * allowance), 0.0, loading)
        exploitable = total(biomass * is_open[None])
        fishing = aim * _ratio(quotas, (aim * exploitable).sum(axis=1), 0.0)[:, None]
        pace = pressure_of(fishing, year.selectivity) * is_open
        until_full = _ratio(room, pace, 1.0).min()
        until_leaving = _ratio(unused, total(biomass * pace[None]) * (at_limit & (aim > 0)), 1.0).min()
        share = jnp.minimum(season.to_go, jnp.minimum(until_full, until_leaving))
        return _Season(season.catch + share * fishing * exploitable, season.caught + share * pace, season.to_go - share)

    def if_unfinished(season: _Season, _: None) -> tuple[_Season, None]:
        return jax.lax.cond(unvmap_any(season.to_go > 0), until_next_limit, lambda same: same, season), None

    # Each stage but the last closes an age, or takes a fleet off a stock. A scan, unlike a while loop, has a gradient.
    return jax.lax.scan(if_unfinished, start, length=fish.size + loading.size + 1)[0]


def _ratio(above: Array, below: Array, otherwise: float) -> Array:
    return jnp.where(below > TINY, above / jnp.where(below > TINY, below, 1.0), otherwise)
