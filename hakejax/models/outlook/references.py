"""The levels of F and biomass that a catch option or a control rule may name."""

from collections.abc import Mapping

import jax.numpy as jnp
from jaxtyping import Array, Int

# For each reference point, the names of its F, its spawning biomass and its yield.
POINTS = {
    "msy": ("f_msy", "ssb_msy", "msy"),
    "f_0_1": ("f_0_1", "ssb_0_1", "yield_0_1"),
    "f_spr": ("f_spr", "ssb_spr", "yield_spr"),
}


def reference_levels(derived: Mapping[str, Array], last: Int[Array, ""] | int, mean_fishing: bool) -> dict[str, Array]:
    """By stock, from what a model derives; NaN for a point that it lacks. Any leading axes stay."""
    levels = {name: derived.get(name, jnp.nan * derived["ssb"]) for names in POINTS.values() for name in names}
    if mean_fishing:
        has_msy = derived["f_msy"] > 0
        mean, peak = (
            jnp.where(has_msy, derived[one], derived[other])
            for one, other in (("fbar_msy", "fbar"), ("f_msy", "fishing"))
        )
        levels |= {name: levels[name] * mean / peak for name, _, _ in POINTS.values()}
    ssb = derived["ssb_by_year"]
    past = jnp.broadcast_to((jnp.arange(ssb.shape[-2]) <= last)[:, None], ssb.shape)
    return levels | {
        "K": derived["ssb"] / derived["depletion"],
        "lowest": jnp.where(past, ssb, jnp.inf).min(axis=-2),
    }
