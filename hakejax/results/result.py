"""What every command returns."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.remarks import merged
from hakejax.results.source_gap import source_gap

_RECORDED_VERSIONS = ("hakejax", "jax", "equinox", "numpyro", "optax", "numpy")


@dataclass(frozen=True, kw_only=True)
class Result:
    """The outcome of a fit, a sample, a set of diagnostics, an MSE, a tuning or a year's advice.

    `summary` is what the command prints with `--json`. `ok` is false if it ran but did not converge, and `warnings`
    then says why. docs/results.md lists the groups in `data` and the `tables` for each `kind`.
    """

    kind: str
    ok: bool
    summary: dict[str, Any] = field(repr=False)
    warnings: list[str]
    data: dict[str, xr.Dataset] = field(repr=False)
    tables: dict[str, pd.DataFrame] = field(repr=False)
    about: dict[str, Any] = field(repr=False)  # the title, units, settings, seed and versions
    inputs: dict[str, bytes] = field(repr=False)  # every file that was read, by name


def plain(value: Any) -> Any:
    """The same data in JSON's own types, with None for what is not a finite number."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "tolist"):
        return plain(np.asarray(value).tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_json(value: Any) -> str:
    return json.dumps(plain(value), indent=2, allow_nan=False)


def new_result(
    kind: str,
    inputs: ModelInputs,
    *,
    summary: Mapping[str, Any],
    groups: Mapping[str, xr.Dataset],
    tables: Mapping[str, pd.DataFrame],
    settings: Mapping[str, Any],
    problems: Sequence[str] = (),
    cautions: Sequence[str] = (),
    notes: Sequence[str] = (),
) -> Result:
    """The warnings are ranked: `problems`, any gap from the source, odd input, then `cautions`, each in order.

    Any of `problems` means that the run did not converge. `cautions` bear on the answer. `notes` are minor remarks,
    which are no warnings and appear only at the foot of the report.
    """
    spec, project = inputs.spec, inputs.frame.project
    project._check_frames_used()
    remarks = inputs.frame.remarks()
    source = source_gap(inputs.frame, groups.get("fit"))
    warnings = merged([*problems, *source.warnings, *remarks.warnings, *cautions])
    about = {
        "title": spec.name or project._name,
        "description": spec.description,
        "variant": inputs.variant,
        "mass_unit": spec.mass_unit,
        "number_unit": spec.number_unit,
        "notes": merged([*notes, *remarks.notes, *remarks.ignored]),
        "settings": settings,
        "versions": {package: version(package) for package in _RECORDED_VERSIONS},
    }
    return Result(
        kind=kind,
        ok=not problems,
        summary=plain({**source.summary, **summary, "warnings": warnings}),
        warnings=warnings,
        data=dict(groups),
        tables={**tables, **source.tables},
        about=plain(about),
        inputs=project._contents(),
    )
