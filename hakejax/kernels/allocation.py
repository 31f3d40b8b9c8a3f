"""Take a TAC from stocks that fleets catch together (Rademeyer and Butterworth 2010a, equations 4-20)."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from equinox.internal import unvmap_any
from jaxtyping import Array, Float

from hakejax.kernels.dynamics import Cells, Rules, Year, exposure, pressure_of, total
from hakejax.kernels.harvest import TINY, solve_baranov

MOST_TAKEN = 0.9
ByFleet = Float[Array, "fleet stock"]


class Taking(eqx.Module):
    catch: ByFleet
    pressure: Float[Array, "stock sex age"]


def take_quotas(
    rules: Rules, year: Year, numbers: Cells, quotas: Float[Array, " fleet"], loading: ByFleet, order: tuple[int, ...]
) -> Taking:
    """Each fleet's F on the stocks is in the proportions of its `loading`. What cannot be caught is left."""
    if rules.baranov:
        largest = -np.log(1 - MOST_TAKEN).item() / (loading.max(axis=1) + TINY)
        fishing = solve_baranov(rules, year, numbers, quotas, loading, largest)[:, None] * loading
        pressure = pressure_of(fishing, year.selectivity)
        return Taking(
            fishing * total(year.selected_weight * (numbers * exposure(rules, year, pressure))[None]), pressure
        )
    at_mid_year = numbers * year.half_survival
    exploitable = total(year.selected_weight * at_mid_year[None])
    fishing = loading * (quotas / ((loading * exploitable).sum(axis=1) + TINY))[:, None]
    by_fleet = [fishing[fleet, :, None, None] * year.selectivity[fleet] for fleet in range(len(quotas))]
    together = Taking(fishing * exploitable, sum(by_fleet[1:], by_fleet[0]))
    too_much = (together.pressure > MOST_TAKEN).any()

    def limited() -> Taking:
        in_turn = _in_turn(year, at_mid_year, quotas, fishing, order)
        return jax.tree.map(lambda limited, free: jnp.where(too_much, limited, free), in_turn, together)

    # Under vmap a plain cond would run both branches for every replicate, though the limit is rarely met.
    return jax.lax.cond(unvmap_any(too_much), limited, lambda: together)


def _in_turn(
    year: Year, numbers: Cells, quotas: Float[Array, " fleet"], fishing: ByFleet, order: tuple[int, ...]
) -> Taking:
    """Fleet by fleet, each on what the last one left. A fleet at its limit on one stock turns to the others."""

    def one_fleet(escaped: Cells, fleet: tuple[Cells, Cells, Array, Array]) -> tuple[Cells, Float[Array, " stock"]]:
        selectivity, selected_weight, quota, wanted = fleet
        exploitable = total(selected_weight * numbers * escaped)
        for _ in range(len(wanted) - 1):  # branches A and B
            full = wanted >= MOST_TAKEN
            rest = quota - MOST_TAKEN * jnp.where(full, exploitable, 0.0).sum()
            others = jnp.where(full, 0.0, wanted * exploitable).sum()
            turned = wanted * jnp.maximum(rest, 0.0) / jnp.where(others > 0, others, 1.0)
            wanted = jnp.where(full, MOST_TAKEN, jnp.where(full.any(), turned, wanted))
        taken = jnp.minimum(wanted, MOST_TAKEN)  # branch C
        return escaped * (1 - taken[:, None, None] * selectivity), taken * exploitable

    fleets = jax.tree.map(
        lambda values: values[np.array(order)], (year.selectivity, year.selected_weight, quotas, fishing)
    )
    escaped, catch = jax.lax.scan(one_fleet, jnp.ones_like(numbers), fleets)
    return Taking(catch[np.argsort(order)], 1 - escaped)
