"""A procedure's controls as one vector, and the loop's statistics as a differentiable function of it."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from hakejax.errors import InputError
from hakejax.inputs.project import STUDY_FILE
from hakejax.inputs.study.procedures import ProcedureInputs
from hakejax.inputs.study.tuning import with_controls
from hakejax.mse.simulation import Simulation
from hakejax.mse.trial import Trial
from hakejax.procedures.base import Procedure, Scalar

Controls = Float[Array, " control"]


class ControlMasks(eqx.Module):
    """For each array of a procedure, the entries that each control sets; None if no control touches it."""

    masks: list[Array | None]

    def set(self, procedure: Procedure, controls: Any) -> Procedure:
        leaves, structure = jax.tree.flatten(procedure)
        moved = [
            leaf if mask is None else leaf * (1 - mask.sum(axis=-1)) + mask @ controls
            for leaf, mask in zip(leaves, self.masks, strict=True)
        ]
        return jax.tree.unflatten(structure, moved)


def find_control_masks(
    simulation: Simulation, procedure: ProcedureInputs, bounds: Mapping[str, list[float]]
) -> ControlMasks:
    """Build the procedure with each control at either bound, and see which of its numbers differ."""
    structure: Any = jax.tree.structure(simulation.procedure(procedure))
    columns = []
    for name, (lower, upper) in bounds.items():
        built = [
            simulation.procedure(with_controls(simulation.study, procedure, {name: bound})) for bound in (lower, upper)
        ]
        low, high = (jax.tree.leaves(one) for one in built)
        masks = [(np.asarray(a) == lower) & (np.asarray(b) == upper) for a, b in zip(low, high, strict=False)]
        copied = all(jax.tree.structure(one) == structure for one in built) and all(
            np.array_equal(np.asarray(a)[~mask], np.asarray(b)[~mask], equal_nan=True)
            for a, b, mask in zip(low, high, masks, strict=True)
        )
        if not copied or not any(mask.any() for mask in masks):
            raise InputError(
                f"{STUDY_FILE}, tune.controls.{name}: the TAC does not depend smoothly on this number, or the "
                "procedure overrides it. Remove it from the controls."
            )
        columns.append(masks)
    stacked = [np.stack(masks, axis=-1).astype(float) for masks in zip(*columns, strict=True)]
    return ControlMasks([mask if mask.any() else None for mask in stacked])  # type: ignore[misc]


def soft_statistics(
    trial: Trial, control_masks: ControlMasks, model: Any, controls: Controls, softness: Scalar, replicate: Array
) -> Array:
    tuned = dataclasses.replace(trial, procedure=control_masks.set(trial.procedure, controls))
    return tuned.play(model, replicate, softness)[1]


def slopes(
    shared: tuple[Trial, ControlMasks, Controls, Scalar], replicate: Array
) -> Float[Array, "statistic 1+control"]:
    """One replicate's statistics, then their derivatives. Forward mode stores nothing from year to year."""
    trial, control_masks, controls, softness = shared
    model = trial.model_for(replicate)

    def statistics(controls: Controls) -> tuple[Array, Array]:
        values = soft_statistics(trial, control_masks, model, controls, softness, replicate)
        return values, values

    derivatives, values = jax.jacfwd(statistics, has_aux=True)(controls)
    return jnp.concatenate([values[:, None], derivatives], axis=1)
