"""A recruitment curve that is given as a function, and so has no formula for its equilibrium."""

from collections.abc import Callable

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

_DEPLETIONS = np.geomspace(1e-6, 20.0, 96)
_HALVINGS = 24


class OwnCurve(eqx.Module):
    """`function(depletion, parameters)` for one stock. Several years' parameters stack on a leading axis."""

    parameters: Float[Array, "*batch parameter"]
    function: Callable[[Array, Array], Array] = eqx.field(static=True)
    stock: int = eqx.field(static=True)

    def __call__(self, depletion: Float[Array, "*batch"]) -> Float[Array, "*batch"]:
        """Recruitment over its unfished level. It is scaled to be 1 at a depletion of 1, so that K is unfished."""

        def relative(depletion: Array, parameters: Array) -> Array:
            return self.function(depletion, parameters) / self.function(jnp.ones_like(depletion), parameters)

        parameters = jnp.broadcast_to(self.parameters, (*depletion.shape, self.parameters.shape[-1]))
        return jnp.vectorize(relative, signature="(),(n)->()")(depletion, parameters)

    def equilibrium_depletion(self, potential: Float[Array, ""]) -> Float[Array, ""]:
        """The largest depletion that replaces itself at this spawning potential ratio, or 0 if none does."""

        def surplus(curve: OwnCurve, potential: Array, depletion: Array) -> Array:
            return potential * curve(depletion) / depletion - 1

        held, grid = jax.lax.stop_gradient((self, potential)), jnp.asarray(_DEPLETIONS, potential.dtype)
        largest = jnp.where(surplus(*held, grid) > 0, grid, 0.0).max()

        def halve(_: Array, bracket: tuple[Array, Array]) -> tuple[Array, Array]:
            low, high = bracket
            middle = (low + high) / 2
            grows = surplus(*held, middle) > 0
            return jnp.where(grows, middle, low), jnp.where(grows, high, middle)

        low = jnp.where(largest > 0, largest, 1.0)
        depletion = jax.lax.fori_loop(0, _HALVINGS, halve, (low, low * grid[1] / grid[0]))[0]
        for _ in range(2):  # from the solution, each step of Newton's makes one more order of derivative exact
            gap, slope = jax.jvp(lambda at: surplus(self, potential, at), (depletion,), (jnp.ones_like(depletion),))
            usable = (largest > 0) & (slope < 0)
            depletion = depletion - jnp.where(usable, gap, 0.0) / jnp.where(usable, slope, 1.0)
        return jnp.where(largest > 0, depletion, 0.0)

    def replacing(self, by_stock: Float[Array, "*batch stock"], own: Float[Array, "*batch"]) -> Array:
        is_own = jnp.broadcast_to(np.arange(by_stock.shape[-1]) == self.stock, by_stock.shape)
        return jnp.where(is_own, own[..., None], by_stock)
