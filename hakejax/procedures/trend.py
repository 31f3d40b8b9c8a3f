"""Rules that follow the trend in the indices.

The Namibian interim procedure (Rademeyer 2003, equation 1.3) and the South African candidates of 2010 (Rademeyer and
Butterworth 2010b, appendix I, whose equation numbers are used here).
"""

import equinox as eqx
import jax.numpy as jnp

from hakejax.procedures.base import Advice, Observations, Procedure, Scalar
from hakejax.procedures.controls import Schedule, is_above
from hakejax.procedures.signals import Levels, Trends


class Target(eqx.Module):
    trend_weight: Schedule
    level: Scalar
    catch: Schedule
    gain: Schedule


class Penalty(eqx.Module):
    size: Scalar
    threshold: Scalar
    width: Scalar

    def at(self, level: Scalar) -> Scalar:
        """Equation I.6, with the bracket squared: as printed, it would raise the catch."""
        return self.size * -jnp.expm1(-((jnp.minimum(level - self.threshold, 0.0) / self.width) ** 2))


class TrendRule(Procedure):
    trends: Trends
    gain: Schedule
    gain_down: Schedule
    target_trend: Schedule
    levels: Levels | None
    target: Target | None
    penalty: Penalty | None
    stock: int | None = eqx.field(static=True)  # whose part of the TAC this is, if not the whole

    def _previous_catch(self, observations: Observations) -> Scalar:
        """Last year's TAC, split between the stocks as the catch was in the year before."""
        if self.stock is None:
            return observations.previous_tac
        catch = observations._latest(observations.catch_by_stock, 2, 1)[0]
        catch = jnp.where(catch.sum() > 0, catch, 1.0)
        return observations.previous_tac * catch[self.stock] / catch.sum()

    def step(self, state: None, observations: Observations) -> tuple[None, Advice]:
        """Equations I.2 and I.5. With no recent data at all the catch stays as it was, and that counts as a failure."""
        year, trend, previous = observations.year, self.trends(observations), self._previous_catch(observations)
        rising = is_above(trend.value, 0.0, observations._softness)
        gain = rising * self.gain.at(year) + (1 - rising) * self.gain_down.at(year)
        catch = previous * (1 + gain * (trend.value - self.target_trend.at(year)))
        steps = trend.steps | {"trend": trend.value, "gain": gain, "previous_catch": previous, "trend_catch": catch}
        known = trend.known
        if self.levels is not None:
            level = self.levels(observations)
            steps, known = steps | level.steps | {"level": level.value}, known & level.known
            if target := self.target:
                steps["target_catch"] = target.catch.at(year) + target.gain.at(year) * (level.value / target.level - 1)
                weight = target.trend_weight.at(year)
                catch = weight * catch + (1 - weight) * steps["target_catch"]
            if self.penalty:
                steps["penalty"] = self.penalty.at(level.value)
                catch = catch - steps["penalty"]
        return state, Advice(jnp.where(known, catch, previous), steps, ~known)
