"""Everything that is reported about a model at given parameter values, and the names that it goes by."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from hakejax.inputs.model.parameters import Parameter
from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.tables.records import Floats
from hakejax.models.base import AssessmentModel, Comparison
from hakejax.runtime.rows import map_rows

_ALWAYS_SHOWN = ("K", "R0", "h", "M", "r")


class Evaluation(eqx.Module):
    derived: dict[str, Array]
    comparison: Comparison
    residuals: tuple[Array, ...]  # of each group of compositions, and then of each group of samples
    detail: dict[str, Array]


def _evaluate(model: AssessmentModel, vector: Float[Array, " value"]) -> Evaluation:
    values = model.unpack(vector)
    comparison = model.compare(values)
    residuals = tuple(
        group.residuals(fit) for group, fit in zip(model.compositions, comparison.compositions, strict=True)
    )
    by_row = zip(getattr(model, "samples", ()), comparison.samples, strict=True)
    residuals += tuple(group.residuals(fit) for group, fit in by_row)
    return Evaluation(model.derive(values), comparison, residuals, jax.tree.map(jnp.asarray, model.detail(values)))


def evaluate_at(model: AssessmentModel, vectors: Floats) -> Evaluation:
    """For each row of `vectors`: every array gains a leading axis, and is a NumPy array."""
    return map_rows(_evaluate, model, vectors)


def row_of(evaluation: Evaluation, row: int) -> Any:
    return jax.tree.map(lambda values: values[row], evaluation)


def is_shown(parameter: Parameter) -> bool:
    leading = parameter.name.rpartition(".")[2] in _ALWAYS_SHOWN
    if parameter.default.yearly:
        return False
    return parameter.role in ("estimated", "closed_form") or (leading and parameter.role == "fixed")


def closed_forms(inputs: ModelInputs, comparison: Any) -> list[tuple[np.ndarray, Any]]:
    """The parameters that a comparison may work out: their places in the model's vector, and their values."""
    if inputs.parameters.has_states:
        return []
    positions, fit = inputs.parameters.positions(), comparison.indices
    spreads = [(positions[f"spread.{number}"], group.spread) for number, group in enumerate(comparison.compositions)]
    return [(positions["q"], fit.log_q.__array_namespace__().exp(fit.log_q)), (positions["sigma"], fit.sigma), *spreads]


def completed(inputs: ModelInputs, vectors: Floats, evaluation: Evaluation) -> Floats:
    """The vectors with the closed-form q and sigma written in."""
    vectors = vectors.copy()
    for positions, values in closed_forms(inputs, evaluation.comparison):
        vectors[:, positions] = values
    return vectors


def named_quantities(inputs: ModelInputs, vectors: Floats, evaluation: Evaluation) -> dict[str, Floats]:
    """Parameters (but not deviations), then status and reference points; a value for each row of completed vectors."""
    named = {name: vectors[:, entry.positions[0]] for name, entry in inputs.parameters.table.items() if is_shown(entry)}
    for number, stock in enumerate(inputs.frame.stocks):
        prefix = inputs.frame.stock_prefix(stock)
        for name in _DERIVED:
            if name in evaluation.derived:
                named[prefix + name] = np.asarray(evaluation.derived[name])[:, number]
        several = "fleet_msy" in evaluation.derived and len(inputs.fleets) > 1
        for fleet in np.flatnonzero(inputs.catch[:, :, number].any(axis=0)) if several else ():
            for name in ("msy", "ssb_msy", "f_msy", "exploitable_msy"):
                values = np.asarray(evaluation.derived[f"fleet_{name}"])
                named[f"{prefix}{inputs.fleets[fleet]}.{name}"] = values[:, fleet, number]
    return named


_DERIVED = (
    *("K", "ssb", "depletion", "fishing", "unfished_recruits", "msy", "ssb_msy", "f_msy", "exploitable_msy"),
    *("depletion_msy", "ssb_over_ssb_msy", "f_over_f_msy", "f_0_1", "f_spr", "replacement_yield", "fbar", "fbar_msy"),
    *("ssb_0_1", "yield_0_1", "ssb_spr", "yield_spr"),
)


def series_of(evaluation: Evaluation) -> dict[str, tuple[tuple[str, ...], Floats]]:
    """The series by year, each with the names of its axes after the leading one."""
    return {
        name.removesuffix("_by_year"): (
            ("year", "stock") if values.ndim == 3 else ("year", "fleet", "stock"),
            np.asarray(values),
        )
        for name, values in evaluation.derived.items()
        if name.endswith("_by_year")
    }


def components(inputs: ModelInputs, comparison: Any) -> dict[str, float]:
    """The negative log likelihood by source of data, for one row of an examination."""
    parts = {f"index.{name}": nll.sum() for name, nll in zip(inputs.series, comparison.indices.nll, strict=True)}
    for group, fit in zip(inputs.structure.groups if inputs.structure else (), comparison.compositions, strict=True):
        parts |= {f"{group.kind.by}s.{name}": nll.sum() for name, nll in zip(group.names, fit.nll.T, strict=True)}
    for rows, fit in zip(inputs.structure.samples if inputs.structure else (), comparison.samples, strict=True):
        totals = np.bincount(rows.rows.source, fit.nll, len(rows.sources))
        parts |= {f"{rows.by}s.{source.name}": nll for source, nll in zip(rows.sources, totals, strict=True)}
    for some, fit in zip(
        inputs.structure.measurements if inputs.structure else (), comparison.measurements, strict=True
    ):
        totals = np.bincount(some.source, fit.nll, len(some.sources))
        parts |= {f"{some.family}.{source.name}": nll for source, nll in zip(some.sources, totals, strict=True)}
    return {name: float(value) for name, value in (parts | comparison.penalties).items()}
