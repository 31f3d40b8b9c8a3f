"""The state of a state-space age model's stock, year by year and against its reference points."""

import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from hakejax.kernels.equilibrium import (
    Equilibrium,
    equilibrium,
    f_at_spawning_potential,
    maximum_sustainable_yield,
)
from hakejax.models.fishing_impact import per_recruit_points
from hakejax.models.likelihoods.indices import Blocks
from hakejax.models.state_space.in_kernels import InKernels
from hakejax.models.state_space.year import Stock
from hakejax.models.yield_curve import yield_curve_of_ages


def at_msy(shared: InKernels, values: Blocks, last: Int[Array, ""]) -> Equilibrium:
    rules, curve, together = shared.rules, shared.curve, shared.usual
    best = maximum_sustainable_yield(rules, together, curve)
    if "breakpoint" not in values:
        return best
    # Fishing that holds the spawners below a hockey stick's breakpoint has no equilibrium.
    most = f_at_spawning_potential(rules, together, values["breakpoint"] / curve.unfished_ssb[0])
    return equilibrium(rules, together, curve, jnp.minimum(best.fishing, most))


def stock_status(
    stock: Stock, shared: InKernels, values: Blocks, last: Int[Array, ""], spawning_potential_ratio: Float[Array, ""]
) -> dict[str, Array]:
    """F is that of the most heavily fished age, as in the other models; `fbar` is its mean over the chosen ages."""
    rules, unfished, msy = shared.rules, shared.curve.unfished_ssb, at_msy(shared, values, last)
    together = shared.usual
    points = per_recruit_points(rules, together, shared.curve, spawning_potential_ratio)
    ssb, fbar, numbers = stock.spawning_biomass()[:, None], stock.fbar()[:, None], jnp.exp(stock.log_numbers)
    fishing = stock.total_fishing.max(axis=0)[:, None]
    sustained = jnp.where(unfished > values.get("breakpoint", 0.0), 1.0, jnp.nan)
    curve = yield_curve_of_ages(rules, together, shared.curve, msy.fishing)
    persists = curve["equilibrium_ssb"] >= values.get("breakpoint", 0.0) * (1 - 1e-6)
    in_equilibrium = {
        **curve,
        **{name: curve[name] * persists for name in ("equilibrium_yield", "equilibrium_ssb")},
        **{
            f"{name}_{point}": points[f"{name}_{point}"] * (points[f"ssb_{point}"] >= values.get("breakpoint", 0.0))
            for point in ("0_1", "spr")
            for name in ("ssb", "yield")
        },
        "K": unfished,
        "depletion": ssb[last] / unfished,
        "unfished_recruits": shared.curve.unfished_recruits,
        "msy": msy.catch,
        "ssb_msy": msy.ssb,
        "f_msy": msy.fishing,
        "fbar_msy": msy.fishing * together.selectivity[0, :, 0, slice(*stock.design.fbar)].mean(axis=-1),
        "exploitable_msy": msy.exploitable,
        "depletion_msy": msy.ssb / unfished,
        "ssb_over_ssb_msy": ssb[last] / msy.ssb,
        "f_over_f_msy": fishing[last] / msy.fishing,
    }
    return {name: value * sustained[0] for name, value in in_equilibrium.items()} | {
        "ssb_by_year": ssb,
        "fbar_by_year": fbar,
        "recruits_by_year": numbers[0][:, None],
        "biomass_by_year": (numbers * stock.schedules.weight).sum(axis=0)[:, None],
        "fishing_by_year": fishing,
        "fitted_catch_by_year": stock.catch_by_fleet().T[..., None],
        "depletion_by_year": ssb / (unfished * sustained)[None],
        "numbers_at_age": numbers.T[:, None, None],
        "fishing_at_age": stock.total_fishing.T[:, None, None],
        "ssb": ssb[last],
        "fbar": fbar[last],
        "fishing": fishing[last],
        "f_0_1": points["f_0_1"],
        "f_spr": points["f_spr"],
    }
