"""A joint density of states in time, in which each step is tied only to the next few."""

import abc

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

Window = tuple[Float[Array, "state step"], ...]  # entry j holds, for each step, the states j steps later


class Chain(eqx.Module):
    """Every leaf is an array of floats, so that the parameters' gradient can pass through it."""

    span: eqx.AbstractVar[int]  # how many steps one term of the density reaches over

    @abc.abstractmethod
    def nll(self, window: Window) -> Float[Array, ""]:
        """A sum of terms, each of which reads one column of the window. None may read past the last step."""

    def correction(self, window: Window) -> Float[Array, ""]:
        """What the marginal gains at the states' mode, apart from the mode's own value and volume."""
        return jnp.zeros(())


def later(values: Float[Array, "*rows step"], steps: int) -> Float[Array, "*rows step"]:
    """For each step, the values so many steps later; zero past the end."""
    return jnp.pad(values[..., steps:], [(0, 0)] * (values.ndim - 1) + [(0, min(steps, values.shape[-1]))])


def earlier(values: Float[Array, "*rows step"], steps: int) -> Float[Array, "*rows step"]:
    return jnp.pad(values, [(0, 0)] * (values.ndim - 1) + [(steps, 0)])[..., : values.shape[-1]]


def window_of(states: Float[Array, "step state"], span: int) -> Window:
    return tuple(later(states.T, steps) for steps in range(span))
