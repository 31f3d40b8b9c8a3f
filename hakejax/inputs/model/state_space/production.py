"""Give a production model process error, and so a state in each year."""

from dataclasses import replace

import numpy as np

from hakejax.inputs.model.arrays import IndexData
from hakejax.inputs.model.frame import Frame
from hakejax.inputs.model.parameters import Parameters, blocks
from hakejax.inputs.model.setting import Setting
from hakejax.inputs.model.state_space import defaults

_FIRST_DEPLETION = 0.6


def declare_process_error(frame: Frame, setting: Setting) -> None:
    key = "production.process_sd"
    if setting.value == 0:
        raise frame.refusal(key, "it is 0. Remove it for a model with no process error.")
    for name in frame.spec.likelihoods:
        cause = "a term of your own may tie any years together, which a state-space model cannot allow. Remove one."
        raise frame.refusal(f"likelihoods.{name}", cause)
    frame.declared.add("process_sd", setting, frame.declared.block("process_sd", ()), defaults.PROCESS_SD, key)


def with_yearly_biomass(parameters: Parameters, indices: IndexData) -> Parameters:
    """No q or sigma has a closed form once the biomass is random, so each is estimated. Each q starts from the data."""
    biomass = _FIRST_DEPLETION * float(blocks(parameters.layout, parameters.vector())["K"])
    mean_logs = (indices.log_value * indices.observed).sum(axis=1) / np.maximum(indices.observed.sum(axis=1), 1)
    starts = dict(zip(parameters.positions()["q"].tolist(), np.exp(mean_logs) / biomass, strict=True))
    table = dict(parameters.table)
    for name, parameter in table.items():
        start = starts.get(parameter.positions[0])
        if parameter.role == "closed_form" and start is not None:
            default = defaults.catchability(start)
            parameter = replace(parameter, default=default, lower=default.lower, upper=default.upper)
        if parameter.role == "closed_form":
            parameter = replace(parameter, role="estimated")
        if parameter.free and start is not None and not parameter.start_given and parameter.prior is None:
            parameter = replace(parameter, value=float(np.clip(start, parameter.lower, parameter.upper)))
        table[name] = parameter
    return replace(parameters, table=table).with_states(np.full((indices.observed.shape[1], 1), np.log(biomass)))
