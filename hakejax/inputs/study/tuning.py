"""The controls that a [tune] table names, as keys of its procedure's table."""

import copy
from collections.abc import Mapping
from typing import Any

from hakejax.errors import InputError, suggest
from hakejax.inputs.project import STUDY_FILE
from hakejax.inputs.study.procedures import ProcedureInputs, read_procedure
from hakejax.inputs.study.read import Study
from hakejax.inputs.study.study_file import Tune


def _numbers(table: Any, path: tuple[Any, ...] = ()) -> dict[str, tuple[tuple[Any, ...], float]]:
    """Every number in a table, under its dotted name. The items of a list count from 1."""
    if isinstance(table, dict | list):
        items = table.items() if isinstance(table, dict) else enumerate(table)
        return {name: found for key, item in items for name, found in _numbers(item, (*path, key)).items()}
    if isinstance(table, bool) or not isinstance(table, int | float):
        return {}
    return {".".join(str(key + 1) if isinstance(key, int) else key for key in path): (path, float(table))}


def with_controls(study: Study, procedure: ProcedureInputs, values: Mapping[str, float]) -> ProcedureInputs:
    table, numbers = copy.deepcopy(procedure.table), _numbers(procedure.table)
    for name, value in values.items():
        *parents, last = numbers[name][0]
        holder = table
        for key in parents:
            holder = holder[key]
        holder[last] = float(value)
    return read_procedure(procedure.name, table, study.model, study.spec)


def control_values(study: Study, tune: Tune) -> dict[str, float]:
    """Each control as the procedure has it, which is the first start. Both of its bounds must be valid settings."""
    procedure = study.procedures[tune.procedure]
    numbers, place = _numbers(procedure.table), f"{STUDY_FILE}, tune.controls"
    for name, (lower, upper) in tune.controls.items():
        if name not in numbers:
            raise InputError(f"{place}: '{tune.procedure}' sets no number '{name}'. {suggest(name, numbers)}")
        if not lower <= numbers[name][1] <= upper:
            raise InputError(
                f"{place}.{name}: the procedure starts it at {numbers[name][1]:g}, outside its bounds, "
                f"{lower:g} to {upper:g}. Move the start, or widen the bounds."
            )
        for bound in (lower, upper):
            try:
                with_controls(study, procedure, {name: bound})
            except InputError as error:
                raise InputError(f"{place}.{name}: it cannot be tuned as far as {bound:g}.\n{error}") from None
    return {name: numbers[name][1] for name in tune.controls}
