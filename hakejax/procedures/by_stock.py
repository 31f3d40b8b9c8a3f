"""One TAC from a catch for each stock."""

from typing import Any

import equinox as eqx
import jax.numpy as jnp

from hakejax.procedures.base import Advice, Observations, Procedure


class SumOverStocks(Procedure):
    """If any stock's rule has no data, the whole TAC stays as it was."""

    rules: tuple[Procedure, ...]
    stocks: tuple[str, ...] = eqx.field(static=True)

    def init(self, observations: Observations) -> tuple[Any, ...]:
        return tuple(rule.init(observations) for rule in self.rules)

    def step(self, state: tuple[Any, ...], observations: Observations) -> tuple[tuple[Any, ...], Advice]:
        states, parts = zip(
            *(rule.step(own, observations) for rule, own in zip(self.rules, state, strict=True)), strict=True
        )
        steps = {
            f"{stock}.{name}": value
            for stock, part in zip(self.stocks, parts, strict=True)
            for name, value in (part.steps | {"catch": part.tac}).items()
        }
        failed = jnp.stack([part.failed for part in parts]).any()
        return states, Advice(
            jnp.where(failed, observations.previous_tac, sum(part.tac for part in parts)), steps, failed
        )
