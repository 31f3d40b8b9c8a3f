"""Rules that read no index."""

import equinox as eqx
import jax.numpy as jnp

from hakejax.procedures.base import Advice, Observations, Procedure, Scalar
from hakejax.procedures.controls import Schedule


class ConstantCatch(Procedure):
    catch: Schedule

    def step(self, state: None, observations: Observations) -> tuple[None, Advice]:
        return state, Advice(self.catch.at(observations.year))


class RollingTotal(Procedure):
    """What is left of a total for several years: the horse mackerel bycatch limit (Furman 2015, equation 1)."""

    total: Scalar
    years: int = eqx.field(static=True)

    def step(self, state: None, observations: Observations) -> tuple[None, Advice]:
        taken = jnp.sum(observations._latest(observations.catch, 1, self.years - 1))
        return state, Advice(self.total - taken, {"taken": taken})
