"""A hockey-stick rule on F, applied to a refitted model's estimate through a forecast of one year."""

import dataclasses
from typing import Any, TypeVar

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from hakejax.inputs.study import amounts
from hakejax.kernels.control_rule import ControlRule, year_under_rule
from hakejax.models.age.model import AgeModel
from hakejax.models.base import AssessmentModel
from hakejax.models.likelihoods.indices import Blocks
from hakejax.models.outlook.assumptions import Assumptions, last_fished
from hakejax.models.outlook.kinds import outlook_of
from hakejax.models.outlook.references import reference_levels
from hakejax.procedures.base import Advice, Scalar

Model = TypeVar("Model", bound=AssessmentModel)


class Level(eqx.Module):
    """A number, or a multiple of one of the model's reference points."""

    times: Scalar
    of: str | None = eqx.field(static=True)

    def at(self, references: dict[str, Array]) -> Float[Array, " stock"]:
        return self.times * (jnp.ones_like(references["K"]) if self.of is None else references[self.of])


class HockeyStick(eqx.Module):
    fishing: Level
    trigger: Level
    cutoff: Level
    ramps_catch: bool = eqx.field(static=True)
    mean_fishing: bool = eqx.field(static=True)  # whether F is the mean over the model's `fbar_ages`

    def advice(self, model: AssessmentModel, values: Blocks, position: Int[Array, ""]) -> Advice:
        """For the year at `position`, from any kind of model that holds the catches before it."""
        model = ending_at(model, position - 1)
        derived = model.derive(values)
        references = reference_levels(derived, position - 1, self.mean_fishing)
        fishing, trigger, cutoff = (one.at(references) for one in (self.fishing, self.trigger, self.cutoff))
        rule = ControlRule(fishing, trigger, cutoff, self.ramps_catch)
        outlook = outlook_of(model, values, Assumptions(mean_fishing=self.mean_fishing))
        year = year_under_rule(outlook, outlook.begin(None, None), 0, rule)
        steps = {"ssb": year.ssb.sum(), "trigger": rule.trigger.sum(), "cutoff": rule.cutoff.sum()}
        steps |= {"full_fishing": rule.fishing.max(), "fishing": year.fishing.max(), "model_catch": year.catch.sum()}
        return Advice(year.catch.sum(), steps)


def ending_at(model: Model, last: Int[Array, ""]) -> Model:
    ends: dict[str, Any] = {"last": last}
    if isinstance(model, AgeModel):
        by_stock = model.fleets.catch.sum(axis=1).T
        ends["last_fished"] = jnp.stack([last_fished(catch, last) for catch in by_stock])
    return dataclasses.replace(model, **ends)


def hockey_stick(written: amounts.HockeyStick, mean_fishing: bool) -> HockeyStick:
    given = written.fishing, written.trigger, written.cutoff
    fishing, trigger, cutoff = (Level(np.array(one.times, float), one.of) for one in given)  # type: ignore[arg-type]
    return HockeyStick(fishing, trigger, cutoff, written.ramp == "catch", mean_fishing)
