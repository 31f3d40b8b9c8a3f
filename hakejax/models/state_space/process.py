"""How numbers and F pass from one year to the next (Nielsen and Berg 2014)."""

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from hakejax.inputs.model.state_space.arrays import Design
from hakejax.models.chain import Window, earlier, later
from hakejax.models.likelihoods.indices import Blocks
from hakejax.models.state_space import correlation
from hakejax.models.state_space.base import HALF_LOG_TWO_PI
from hakejax.models.state_space.year import ByAge, ByYear, Stock, fleet_states

FOLLOW_SPAWNERS = ("beverton_holt", "ricker", "hockey_stick")
_RECRUITMENT_BLOCKS = ("level", "rho", "alpha", "beta", "breakpoint")


def span_of(design: Design) -> int:
    return max(design.recruitment_lag + 1, 2) if design.recruitment in FOLLOW_SPAWNERS else 2


def _at_most_zero(value: Array, rounding: Array | None) -> Array:
    """Within `rounding` of the corner it is a polynomial, which joins both lines with three derivatives."""
    if rounding is None:
        return jnp.minimum(value, 0.0)
    is_near = jnp.abs(value) < rounding
    square = (jnp.where(is_near, value, 0.0) / rounding) ** 2
    rounded = (value - rounding * (5 + square * (15 + square * (square - 5))) / 16) / 2
    return jnp.where(is_near, rounded, jnp.minimum(value, 0.0))


def log_recruits_from(kind: str, values: Blocks, ssb: Array) -> Array:
    """The median, on one of the curves that follow the spawners."""
    if kind == "hockey_stick":
        return jnp.log(values["level"]) + _at_most_zero(jnp.log(ssb / values["breakpoint"]), values.get("rounding"))
    crowding = values["beta"] * ssb
    return jnp.log(values["alpha"] * ssb) - (crowding if kind == "ricker" else jnp.log1p(crowding))


class Process(eqx.Module):
    recruitment: dict[str, Array]
    numbers_sd: Float[Array, " age"]
    fishing_sd: list[Float[Array, " state"]]  # by fleet
    fishing_rho: list[Float[Array, ""]]
    active: ByYear  # 1 in the years that have states
    design: Design = eqx.field(static=True)

    def _expected_recruits(self, stock: Stock) -> ByYear:
        """In logs, for the year that each year's states lead to."""
        kind, values = self.design.recruitment, self.recruitment
        if kind in FOLLOW_SPAWNERS:
            return log_recruits_from(kind, values, stock.spawning_biomass())
        if kind == "constant":
            return later(jnp.log(values["level"]), 1)
        return self.log_recruits_after(stock.log_numbers[0])

    def log_recruits_after(self, last: Array) -> Array:
        """The median, where recruitment follows last year's."""
        if self.design.recruitment == "random_walk":
            return last
        level, rho = jnp.log(self.recruitment["level"]), self.recruitment["rho"]
        return level + rho * (last - level)

    def _recruitment_years(self) -> dict[int, ByYear]:
        """For each number of years ahead, 1 in the years whose states give the recruits then.

        The first year's recruits have no density. Those spawned before it take the first year's spawners.
        """
        lag, is_first = self.design.recruitment_lag, np.arange(len(self.active)) == 0
        if self.design.recruitment not in FOLLOW_SPAWNERS:
            return {1: later(self.active, 1)}
        if lag == 0:
            return {0: self.active * ~is_first}
        return {ahead: later(self.active, ahead) * (is_first | (ahead == lag)) for ahead in range(1, lag + 1)}

    def _errors(self, stock: Stock, window: Window) -> tuple[dict[int, ByYear], ByAge, list[ByAge]]:
        """In standard deviations: of recruitment, by years ahead; of survival; and of each fleet's F."""
        expected, follows = self._expected_recruits(stock), later(self.active, 1)[None]
        recruits = {
            ahead: (window[ahead][0] - expected) * (years / self.numbers_sd[0])
            for ahead, years in self._recruitment_years().items()
        }
        survival = (window[1][1 : self.design.ages] - stock.log_survivors()) * (follows / self.numbers_sd[1:, None])
        steps = [
            (window[1][place] - window[0][place]) * (follows / sd[:, None])
            for place, sd in zip(fleet_states(self.design), self.fishing_sd, strict=True)
        ]
        return recruits, survival, steps

    def _walks(self) -> list[tuple[str, Array, Array]]:
        return list(zip(self.design.fishing_correlation, self.fishing_rho, self.fishing_sd, strict=True))

    def nll(self, stock: Stock, window: Window) -> dict[str, Float[Array, ""]]:
        recruits, survival, steps = self._errors(stock, window)
        changes, scale = self.active[1:].sum(), jnp.log(self.numbers_sd) + HALF_LOG_TWO_PI
        walks = jnp.zeros(())
        for (kind, rho, sd), own in zip(self._walks(), steps, strict=True):
            constant = (jnp.log(sd) + HALF_LOG_TWO_PI).sum() + correlation.half_log_determinant(kind, rho, len(sd))
            walks += (correlation.whitened_walk(kind, rho, own) ** 2).sum() / 2 + changes * constant
        return {
            "recruitment": sum((errors**2).sum() for errors in recruits.values()) / 2 + changes * scale[0],
            "survival": (survival**2).sum() / 2 + changes * scale[1:].sum(),
            "fishing_walk": walks,
        }

    def fishing_correlations(self) -> list[Float[Array, "state state"]]:
        return [correlation.of_walk(kind, rho, len(sd)) for kind, rho, sd in self._walks()]

    def fishing_roots(self) -> list[Float[Array, "state state"]]:
        """For each fleet, the lower Cholesky factor of the covariance of its steps in log F."""
        pairs = zip(self.fishing_sd, self.fishing_correlations(), strict=True)
        return [sd[:, None] * jnp.linalg.cholesky(matrix) for sd, matrix in pairs]

    def residuals(self, stock: Stock, window: Window) -> Float[Array, "state year"]:
        """Independent and standard normal if the model is right, in the year that each error enters."""
        recruits, survival, steps = self._errors(stock, window)
        walks = [
            (correlation.whitening(matrix, jnp.ones((len(matrix), 1))) * own[None]).sum(axis=1)
            for matrix, own in zip(self.fishing_correlations(), steps, strict=True)
        ]
        entering = jnp.stack([earlier(errors, ahead) for ahead, errors in recruits.items()]).sum(axis=0, keepdims=True)
        return jnp.concatenate([entering, earlier(jnp.concatenate([survival, *walks]), 1)])


def process_at(values: Blocks, design: Design, active: ByYear, rounding: Array | None) -> Process:
    fleets = range(len(design.fishing_states))
    recruitment = {name: values[name] for name in _RECRUITMENT_BLOCKS if name in values}
    return Process(
        recruitment=recruitment if rounding is None else recruitment | {"rounding": rounding},
        numbers_sd=values["N_sd"],
        fishing_sd=[values[f"F_sd.{fleet}"] for fleet in fleets],
        fishing_rho=[values.get(f"F_rho.{fleet}", jnp.zeros(())) for fleet in fleets],
        active=active,
        design=design,
    )
