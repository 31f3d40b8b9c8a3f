"""What every command returns."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from hakejax.errors import InputError
from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.remarks import merged
from hakejax.results.source_gap import source_gap

if TYPE_CHECKING:
    from matplotlib.figure import Figure
from hakejax.results.pointwise import shaped_as_data

_RECORDED_VERSIONS = ("hakejax", "jax", "equinox", "numpyro", "optax", "numpy")
_ARVIZ_GROUPS = (
    "posterior", "sample_stats", "log_likelihood", "prior", "prior_predictive", "posterior_predictive", "observed_data",
)  # fmt: skip


def _display() -> Any:
    """The one import against the usual direction: a result draws itself with its report's parts, when it is asked."""
    from hakejax.reports import notebook

    return notebook


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """What every command that computes returns. It prints as a summary, and draws itself in Jupyter.

    Attributes:
        kind: The command that made it, such as "fit", "sample" or "mse".
        ok: False if it ran but did not converge. The first of `warnings` then says why.
        summary: What the command prints with `--json`.
        warnings: The gravest first. Minor remarks are in `about["notes"]`.
        data: xarray datasets, by group. The manual lists them, and the tables, for each kind.
        tables: pandas data frames, by name.
        about: The title, units, notes, settings, seed and versions.
        inputs: The bytes of every file that was read, by name.

    Example:
        >>> result = hakejax.fit("west_coast_2002")
        >>> result.ok, sorted(result.values)
        (True, ['K', 'r'])
        >>> biomass = result.data["fit"]["ssb"].sel(year=2002)
    """

    kind: str
    ok: bool
    summary: dict[str, Any]
    warnings: list[str]
    data: dict[str, xr.Dataset]
    tables: dict[str, pd.DataFrame]
    about: dict[str, Any]
    inputs: dict[str, bytes]

    @property
    def values(self) -> dict[str, Any]:
        """The best fit's free parameters on their natural scale, deviations included, as `Model` takes them.

        A state-space model's also has its "states", as an array by year and state.
        """
        if "parameter_value" not in self.data.get("fit", ()):
            cause = f"a result of `{self.kind}` holds no best fit. Use one of fit, bootstrap, sample or diagnose."
            raise InputError(f"values: {cause}")
        fit = self.data["fit"]
        names, values = map(str, fit["parameter"].to_numpy()), fit["parameter_value"].to_numpy().tolist()
        states = {"states": fit["states"].to_numpy().copy()} if "states" in fit else {}
        return dict(zip(names, values, strict=True)) | states

    @property
    def plots(self) -> list[str]:
        """The names of the report's figures, in order, as `plot` takes them."""
        return [name for name, _ in _display().named_plots(self)]

    def plot(self, name: str | None = None) -> "Figure":
        """One of the report's figures as a Matplotlib figure, to change or to save.

        Args:
            name: One of `plots`, or words that only one of them holds. By default, the first.

        Example:
            >>> result = hakejax.fit("west_coast_2002")
            >>> result.plot(result.plots[0]).savefig("first.png")
        """
        return _display().figure_of(self, name)

    def to_arviz(self) -> Any:
        """A sample as ArviZ's `InferenceData` or, from ArviZ 1.0 on, as the `xarray.DataTree` that replaces it.

        Example:
            >>> import arviz  # doctest: +SKIP
            >>> arviz.loo(hakejax.sample("west_coast_2002").to_arviz())  # doctest: +SKIP
        """
        if "posterior" not in self.data:
            raise InputError(f"to_arviz: a result of `{self.kind}` holds no posterior. Use one of `hakejax.sample`.")
        groups = {name: self.data[name].copy() for name in _ARVIZ_GROUPS if name in self.data}
        if "log_likelihood" in groups:
            groups["log_likelihood"] = shaped_as_data(groups["log_likelihood"], groups["observed_data"])
        if not version("arviz").startswith("0."):
            return xr.DataTree.from_dict(groups)
        import arviz

        return arviz.InferenceData(**groups)  # type: ignore[arg-type]

    def __repr__(self) -> str:
        return _display().as_text(self)

    def _repr_html_(self) -> str:
        return _display().as_html(self)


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
