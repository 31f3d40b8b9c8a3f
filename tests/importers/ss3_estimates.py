"""An imported Stock Synthesis model at the source's own estimates, which no import ever reads."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import jax
import numpy as np

import hakejax
from hakejax.importers.ss3 import control_biology, control_file, parameter
from hakejax.importers.ss3.source import Source
from hakejax.inference.optimise.space import Space, search_space
from hakejax.inputs.model.read import read_model
from hakejax.models.build import build_model
from hakejax.models.quantities import components
from hakejax.runtime.backend import compiled

_IN_CONTROL_FILE = ("MGparm", "SRparm", "init_F", "Q_parm", "selparm")
_PARTS = {
    "index": "Survey",
    "lengths": "Length_comp",
    "ages": "Age_comp",
    "discards": "Discard",
    "mean_size": "Mean_body_wt",
    "size_at_age": "Size_at_age",
    "equilibrium_catch": "Equil_catch",
    "catch": "Catch",
    "recruitment": "Recruitment",
    "initial_regime": "InitEQ_regime",
    "parameter_deviations": "Parm_devs",
}


class AtEstimates(NamedTuple):
    likelihoods: dict[str, float]  # under the source's names
    ssb: dict[int, float]
    derived: dict[str, Any]


def read_par(path: Path) -> dict[str, list[float]]:
    found = defaultdict(list)
    for name, numbers in re.findall(r"^# (\w+)(?:\[\d+\])?:\s*([^#]*)", path.read_text(), re.MULTILINE):
        found[name] += map(float, numbers.split())
    return found


def read_summary(folder: Path) -> dict[str, float]:
    """Its priors include its soft bounds, and its recruitment the deviations after the main ones."""
    lines = re.findall(r"^(\S+) (-?\d[-+.\de]*)", (folder / "ss_summary.sso").read_text(), re.MULTILINE)
    summary = {name: float(value) for name, value in lines}
    summary["Recruitment"] += summary.get("Forecast_Recruitment", 0)
    summary["Parm_priors"] += summary.get("Parm_softbounds", 0)
    return summary


def _import_starting_at(par: dict[str, list[float]], folder: Path, project: Path) -> None:
    values = iter([value for name in _IN_CONTROL_FILE for value in par[name]])
    read, short = parameter.read_parameter, parameter.ParameterReader._short

    def estimated(*arguments: Any) -> parameter.Parameter:
        return replace(read(*arguments), value=next(values))

    def short_or_generated(reader: Any, generated: parameter.Parameter) -> parameter.Parameter:
        return replace(generated, value=next(values)) if reader._generates == 0 else short(reader, generated)

    with (
        mock.patch.object(parameter, "read_parameter", estimated),
        mock.patch.object(control_biology, "read_parameter", estimated),
        mock.patch.object(control_file, "read_parameter", estimated),
        mock.patch.object(parameter.ParameterReader, "_short", short_or_generated),
    ):
        hakejax.import_project("ss3", folder, project)


def _series(par: dict[str, list[float]], folder: Path, names: list[str]) -> dict[str, float]:
    source = Source(folder)
    early, main, late = (par[name] for name in ("recdev_early", "recdev1", "Fcast_recruitments"))
    first = source.control.recruitment.main[0] - len(early) + source.recruitment_lag
    series = [*early, *main, *par["recdev2"], *late]
    values = {f"deviation.{year}": value for year, value in enumerate(series, first)}
    values |= dict(zip([name for name in names if ".deviation." in name], par["parm_dev"], strict=False))
    rates = [rate for rate in par["F_rate"] if rate > 0]
    return values | dict(zip([name for name in names if ".F." in name], rates, strict=False))


def _examine(model: Any, space: Space, natural: Any) -> Any:
    values = model.unpack(space.vector(natural))
    return model.compare(values), model.derive(values), space.prior_nll(natural)


def at_estimates(folder: Path, project: Path) -> AtEstimates:
    par = read_par(folder / "ss3.par")
    _import_starting_at(par, folder, project)
    inputs = read_model(project)
    free = inputs.parameters.free
    series = _series(par, folder, [one.name for one in free])
    natural = np.array([series.get(one.name, one.value) for one in free])
    comparison, derived, priors = jax.device_get(
        compiled(_examine)(build_model(inputs), search_space(inputs.parameters, pad=False), natural)
    )
    likelihoods = dict.fromkeys(_PARTS.values(), 0.0) | {"Parm_priors": float(priors)}
    for name, value in components(inputs, comparison).items():
        if (kind := name.partition(".")[0]) in _PARTS:
            likelihoods[_PARTS[kind]] += value
    ssb = dict(zip(inputs.frame.years.tolist(), derived["ssb_by_year"][:, 0].tolist(), strict=True))
    return AtEstimates(likelihoods, ssb, derived)
