"""How every statistic responds to each control and each parameter of the operating model, from one differentiation."""

from collections.abc import Mapping

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, Float

from hakejax.inputs.model.parameters import Parameter
from hakejax.inputs.study.study_file import Measure
from hakejax.inputs.tables.records import Floats
from hakejax.mse.operating_model import Conditions
from hakejax.mse.simulation import Simulation
from hakejax.mse.state_operating_model import condition_any
from hakejax.mse.trial import Trial
from hakejax.procedures.base import Procedure
from hakejax.runtime.replicates import Replicator, joined, on_devices
from hakejax.tuning.controls import ControlMasks, soft_statistics
from hakejax.tuning.measures import Summary

_SOFTNESS = 0.002
_BIOLOGY = ("K", "R0", "h", "M", "M_alpha", "M_beta", "sigma_r")
STEPPED = ("outcome", "first_year_above")  # summaries that move in steps, and so have no derivative


class _Probe(eqx.Module):
    trial: Trial
    control_masks: ControlMasks
    conditions: Conditions
    controls: Float[Array, " control"]
    vectors: Float[Array, "draw value"]
    select: Float[Array, "value parameter"]
    q_entries: Float[Array, "value series"] | None


def _responses(probe: _Probe, replicate: Array) -> Float[Array, "statistic 1+input"]:
    vector, model = probe.vectors[replicate % len(probe.vectors)], probe.conditions.model

    def statistics(change: Array) -> tuple[Array, Array]:
        controls, parameters = jnp.split(change, [len(probe.controls)])
        moved = vector + probe.select @ parameters
        if probe.q_entries is not None:
            # A closed-form q follows the biomass, or the simulated indices would jump away from the real ones.
            log_q = model.compare(model.unpack(moved)).indices.log_q * model.indices.closed_q
            moved = moved * jnp.exp(probe.q_entries @ (log_q - jax.lax.stop_gradient(log_q)))
        truth, softness = condition_any(probe.conditions, moved), jnp.array(_SOFTNESS)
        values = soft_statistics(
            probe.trial, probe.control_masks, truth, probe.controls + controls, softness, replicate
        )
        return values, values

    derivatives, values = jax.jacfwd(statistics, has_aux=True)(jnp.zeros(len(probe.controls) + probe.select.shape[1]))
    return jnp.concatenate([values[:, None], derivatives], axis=1)


def _matters(parameter: Parameter) -> bool:
    return parameter.role == "estimated" or (parameter.name.rpartition(".")[2] in _BIOLOGY and parameter.value != 0)


def sensitivities(
    simulation: Simulation,
    scenario: str,
    procedure: Procedure,
    control_masks: ControlMasks,
    controls: Floats,
    bounds: Mapping[str, list[float]],
    replicates: int,
) -> pd.DataFrame:
    """`effect` is the change for 1% of a control's range, or for 1% of a parameter with all the others held still."""
    study, conditioned = simulation.study, simulation.conditioned_for(scenario)
    parameters = conditioned.fit.optimum.inputs.parameters
    varied = [parameter for parameter in parameters.table.values() if _matters(parameter)]
    names = [name for name, (statistic, _) in study.statistics.items() if statistic.summary not in STEPPED]
    entries, vectors = np.arange(len(parameters.constants))[:, None], conditioned.draws.vectors
    select = np.stack([np.isin(entries[:, 0], parameter.positions) for parameter in varied], axis=1)
    q_entries = None if parameters.has_states else jnp.asarray(1.0 * (entries == parameters.positions()["q"][None]))
    arrays = jnp.asarray(controls), jnp.asarray(vectors), jnp.asarray(1.0 * select), q_entries
    probe = _Probe(simulation.trial(scenario, procedure, names), control_masks, conditioned.conditions, *arrays)
    rows = joined(Replicator(_responses, on_devices(probe)).run(0, replicates))
    inputs = [(name, "control", (upper - lower) / 100) for name, (lower, upper) in bounds.items()]
    inputs += [(one.name, "parameter", abs(np.median(vectors[:, one.positions[0]])) / 100) for one in varied]
    table = []
    for column, name in enumerate(names):
        _, *derivatives = Summary.of(study, Measure(statistic=name)).smooth([rows[:, column]], [1.0])
        found = [(name, *entry, slope, slope * entry[2]) for entry, slope in zip(inputs, derivatives, strict=True)]
        table += sorted(found, key=lambda row: -abs(row[-1]))
    return pd.DataFrame(table, columns=["statistic", "input", "kind", "step", "derivative", "effect"])
