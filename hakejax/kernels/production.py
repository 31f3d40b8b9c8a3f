"""Biomass dynamics without ages (equations 3.1-3.4)."""

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from hakejax.kernels.equilibrium import first_zero

Scalar = Float[Array, ""]
_SOUND_SHARE, _HEADROOM = 0.9, 0.09


class Production(eqx.Module):
    """Pella-Tomlinson growth, r B (1 - (B / K)^p) / p: Schaefer's at p = 1, and Fox's, r B ln(K / B), at p = 0."""

    capacity: Scalar
    rate: Scalar
    shape: Scalar

    def _crowding(self, log_depletion: Array) -> Array:
        shape = jnp.where(self.shape > 0, self.shape, 1.0)
        return jnp.where(self.shape > 0, -jnp.expm1(shape * log_depletion) / shape, -log_depletion)

    def surplus(self, biomass: Array) -> Array:
        return self.rate * biomass * self._crowding(jnp.log(biomass / self.capacity))

    def equilibrium_biomass(self, fishing: Array) -> Array:
        shape, relative = jnp.where(self.shape > 0, self.shape, 1.0), fishing / self.rate
        left = jnp.maximum(1 - self.shape * relative, 1e-30)
        return self.capacity * jnp.where(self.shape > 0, left ** (1 / shape), jnp.exp(-relative))

    @property
    def fishing_at_msy(self) -> Scalar:
        return self.rate / (1 + self.shape)

    def fishing_at_slope(self, share: Scalar) -> Scalar:
        """The f(0.n) strategy: where yield rises with effort at `share` of its first rate (figure 1.5)."""

        def gain(relative: Array) -> Array:
            depletion = self.equilibrium_biomass(relative * self.fishing_at_msy) / self.capacity
            return depletion * (1 - relative) / (1 - relative * self.shape / (1 + self.shape)) - share

        return first_zero(gain, jnp.ones(1, self.rate.dtype))[0] * self.fishing_at_msy

    def step(self, biomass: Array, catch: Array) -> tuple[Array, Array]:
        """The biomass a year later, and how far the year's loss is beyond reach."""
        lost = (catch - self.surplus(biomass)) / biomass
        excess = jnp.where(lost > _SOUND_SHARE, lost - _SOUND_SHARE, 0.0)
        lost = jnp.where(lost > _SOUND_SHARE, _SOUND_SHARE + _HEADROOM * excess / (_HEADROOM + excess), lost)
        return jnp.maximum(biomass * (1 - lost), 1e-12 * self.capacity), excess

    def run(self, start: Scalar, catch: Float[Array, " year"]) -> tuple[Float[Array, " year+1"], Float[Array, " year"]]:
        """Biomass at the start of each year and the next, and how far each year's loss is beyond reach."""

        def one_year(biomass: Scalar, catch: Scalar) -> tuple[Scalar, tuple[Scalar, Scalar]]:
            left, excess = self.step(biomass, catch)
            return left, (left, excess)

        later, excess = jax.lax.scan(one_year, start, catch)[1]
        return jnp.concatenate([start[None], later]), excess
