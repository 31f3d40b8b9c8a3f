"""The errors in survival, selectivity and biomass that a state-space operating model has, besides recruitment's."""

from dataclasses import replace

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from hakejax.kernels.dynamics import Cells, Rules, State, Year, recruit
from hakejax.kernels.harvest import TINY
from hakejax.kernels.recruitment import Recruiter


class YearlyErrors(eqx.Module):
    """One simulated year's. Several years stack on a leading axis."""

    is_fitted: Bool[Array, "stock sex age"]  # where the fit has the numbers, errors and all
    fitted: Cells
    survival: Cells  # a factor on the numbers that the last year left
    selectivity: Float[Array, "fleet stock sex age"] | None  # a factor, which has drifted since the last catch year

    def begin(self, rules: Rules, year: Year, state: State, recruiter: Recruiter) -> Cells:
        """The numbers at the start of the year."""
        older = np.arange(state.numbers.shape[-1])[None, None] > 0
        left = jnp.where(self.is_fitted, self.fitted, jnp.maximum(state.numbers, TINY) * self.survival) * older
        return jnp.where(self.is_fitted, self.fitted, recruit(rules, year, State(left, state.spawned), recruiter))

    def drifted(self, year: Year) -> Year:
        if self.selectivity is None:
            return year
        peak = (year.selectivity * self.selectivity).max(axis=(-2, -1), keepdims=True)
        factor = self.selectivity / (peak + TINY)
        return replace(year, selectivity=year.selectivity * factor, selected_weight=year.selected_weight * factor)


class ProcessError(eqx.Module):
    is_fitted: Bool[Array, "known stock sex age"]  # over the replayed years and the first projected one
    fitted: Float[Array, "known stock sex age"]
    survival_sd: Cells
    walk: Float[Array, "fleet stock sex age step"] | None  # from standard normals to a year's step in log F

    @property
    def size(self) -> int:
        """How many standard normals a year takes."""
        return self.survival_sd.shape[-1] + (0 if self.walk is None else self.walk.shape[-1])

    def by_year(self, noise: Float[Array, "year process"]) -> YearlyErrors:
        years, known, ages = len(noise), len(self.fitted), self.survival_sd.shape[-1]
        later, drift = ((0, years - known), (0, 0), (0, 0), (0, 0)), None
        if self.walk is not None:
            projected = np.tril(np.ones((years, years), noise.dtype)) * (np.arange(years) >= known - 1)[None]
            walked = (projected[..., None] * noise[None, :, ages:]).sum(axis=1)
            drift = jnp.exp((self.walk[None] * walked[:, None, None, None, None]).sum(axis=-1))
        survival = jnp.exp(self.survival_sd[None] * noise[:, None, None, :ages])
        return YearlyErrors(jnp.pad(self.is_fitted, later), jnp.pad(self.fitted, later), survival, drift)
