"""Rules that follow the recent level of the indices."""

import jax.numpy as jnp
from jaxtyping import Array, Float

from hakejax.procedures.base import Advice, Observations, Procedure, Scalar
from hakejax.procedures.controls import Schedule, ramp
from hakejax.procedures.signals import Levels


class LevelRule(Procedure):
    """OMP-2022's catch, b (J - J0) (Ross-Gillespie, Butterworth and Maphumulo 2025, equations A2-A6)."""

    levels: Levels
    gain: Schedule
    threshold: Schedule

    def step(self, state: None, observations: Observations) -> tuple[None, Advice]:
        year, level = observations.year, self.levels(observations)
        catch = self.gain.at(year) * (level.value - self.threshold.at(year))
        steps = level.steps | {"level": jnp.where(level.known, level.value, jnp.nan)}
        return state, Advice(jnp.where(level.known, catch, observations.previous_tac), steps, ~level.known)


class PiecewiseRule(Procedure):
    """The horse mackerel TAC (Furman 2015, equations 2-5)."""

    levels: Levels
    thresholds: Float[Array, " 2"]
    decrease: Scalar
    increase: Scalar

    def step(self, state: None, observations: Observations) -> tuple[None, Advice]:
        level = self.levels(observations)
        share = ramp(level.value, self.thresholds, observations._softness)
        factor = jnp.where(level.known, 1 - self.decrease + (self.decrease + self.increase) * share, 1.0)
        steps = level.steps | {"level": jnp.where(level.known, level.value, jnp.nan), "factor": factor}
        return state, Advice(factor * observations.previous_tac, steps, ~level.known)
