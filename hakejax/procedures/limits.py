"""Parts that any procedure can put around its rule. They act in the order in which they are listed here."""

import abc
import dataclasses
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from hakejax.errors import InputError, suggest
from hakejax.procedures.base import Advice, Observations, Procedure, Rival, Scalar
from hakejax.procedures.controls import Schedule, in_units_of, larger, ramp, smaller
from hakejax.procedures.signals import Levels

Steps = dict[str, Scalar]


class Limit(eqx.Module):
    @abc.abstractmethod
    def apply(self, tac: Scalar, observations: Observations, steps: Steps) -> Scalar:
        """The TAC after this part. It may read `steps`, and add its own."""


def _softness(observations: Observations) -> Scalar | None:
    return in_units_of(observations.previous_tac, observations._softness)


class Smoothing(Limit):
    """Equations 11.1 and 12.1 of Rademeyer (2003)."""

    weight: Schedule  # on the previous TAC

    def apply(self, tac: Scalar, observations: Observations, steps: Steps) -> Scalar:
        return tac + self.weight.at(observations.year) * (observations.previous_tac - tac)


class MaxIncrease(Limit):
    share: Schedule

    def apply(self, tac: Scalar, observations: Observations, steps: Steps) -> Scalar:
        steps["highest_allowed"] = observations.previous_tac * (1 + self.share.at(observations.year))
        return smaller(tac, steps["highest_allowed"], _softness(observations))


class Slide(eqx.Module):
    """A larger decrease is allowed as one of the rule's steps falls (OMP-2022, equation A7)."""

    thresholds: Float[Array, " 2"]
    most: Scalar
    step: str = eqx.field(static=True)


class MaxDecrease(Limit):
    share: Schedule
    not_before: Scalar
    slide: Slide | None

    def apply(self, tac: Scalar, observations: Observations, steps: Steps) -> Scalar:
        share = self.share.at(observations.year)
        if slide := self.slide:
            if slide.step not in steps:
                raise InputError(
                    f"sliding_decrease.step: the rule has no step '{slide.step}'. {suggest(slide.step, steps)}"
                )
            level = jnp.where(jnp.isnan(steps[slide.step]), slide.thresholds[1], steps[slide.step])
            share = slide.most + (share - slide.most) * ramp(level, slide.thresholds, observations._softness)
        share = jnp.where(observations.year < self.not_before, 0.0, share)
        steps["lowest_allowed"] = observations.previous_tac * (1 - share)
        return larger(tac, steps["lowest_allowed"], _softness(observations))


class LimitRule(Limit):
    """A further cut that grows as an index falls between two thresholds (Rademeyer and Butterworth 2010a)."""

    levels: Levels
    thresholds: Float[Array, " 2"]
    reduction: Scalar

    def apply(self, tac: Scalar, observations: Observations, steps: Steps) -> Scalar:
        level = self.levels(observations)
        steps["limit_rule_level"] = jnp.where(level.known, level.value, jnp.nan)
        depth = jnp.where(level.known, 1 - ramp(level.value, self.thresholds, observations._softness), 0.0)
        return tac * (1 - self.reduction * depth)


class Rounding(Limit):
    """To the nearest multiple, with halves going up. Tuning looks through it."""

    multiple: Scalar

    def apply(self, tac: Scalar, observations: Observations, steps: Steps) -> Scalar:
        return jnp.floor(tac / self.multiple + 0.5) * self.multiple if observations._softness is None else tac


class Floor(Limit):
    least: Schedule

    def apply(self, tac: Scalar, observations: Observations, steps: Steps) -> Scalar:
        return larger(tac, self.least.at(observations.year), _softness(observations))


class Cap(Limit):
    most: Schedule

    def apply(self, tac: Scalar, observations: Observations, steps: Steps) -> Scalar:
        return smaller(tac, self.most.at(observations.year), _softness(observations))


class Minimum(Limit):
    by_year: Schedule

    def apply(self, tac: Scalar, observations: Observations, steps: Steps) -> Scalar:
        return jnp.maximum(tac, self.by_year.only_at(observations.year, 0.0))


class Fixed(Limit):
    by_year: Schedule

    def apply(self, tac: Scalar, observations: Observations, steps: Steps) -> Scalar:
        return self.by_year.only_at(observations.year, tac)


class Managed(Procedure):
    """A rule with its limits. A negative catch from the rule counts as zero."""

    rule: Procedure
    limits: tuple[Limit, ...]
    names: tuple[str, ...] = eqx.field(static=True)  # of the limits, as the study file has them
    old_gear: Float[Array, "year series"] | None = None  # log factors that make old surveys comparable with new

    def calibrated(self, observations: Observations) -> Observations:
        if self.old_gear is None:
            return observations
        return dataclasses.replace(observations, _log_index=observations._log_index + self.old_gear)

    def init(self, observations: Observations) -> Any:
        return self.rule.init(self.calibrated(observations))

    def step(self, state: Any, observations: Observations) -> tuple[Any, Advice]:
        observations = self.calibrated(observations)
        stepped = self.rule.step(state, observations)
        if not (isinstance(stepped, tuple) and len(stepped) == 2 and isinstance(stepped[1], Advice)):
            raise InputError(f"{type(self.rule).__name__}.step must end with `return state, hakejax.Advice(tac)`.")
        state, advice = stepped
        tac = jnp.asarray(advice.tac, observations.previous_tac.dtype)
        if tac.shape:
            raise InputError(f"the rule gave a TAC of shape {tac.shape}. It must give one number.")
        steps = {"previous_tac": observations.previous_tac, **advice.steps, "rule_tac": tac}
        tac, rival = self._limited(tac, observations, steps), advice._rival
        if rival is not None:
            rival = Rival(self._limited(rival.tac, observations, dict(steps)), rival.gap)
        return state, Advice(tac, steps, jnp.asarray(advice.failed), rival)

    def _limited(self, rule_tac: Scalar, observations: Observations, steps: Steps) -> Scalar:
        tac = jnp.where(rule_tac < 0, 0.0, rule_tac)
        for name, limit in zip(self.names, self.limits, strict=True):
            tac = limit.apply(tac, observations, steps)
            steps[f"after_{name}"] = tac
        return jnp.where(jnp.isfinite(jax.lax.stop_gradient(rule_tac)), jnp.maximum(tac, 0.0), jnp.nan)
