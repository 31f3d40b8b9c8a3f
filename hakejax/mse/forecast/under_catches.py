"""One future under given catches, as a pure function of a model's vector."""

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike
from jaxtyping import Array, Float

from hakejax.errors import InputError
from hakejax.inputs.limits import MAX_PROJECTION_YEARS
from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.study.recent import fleet_shares
from hakejax.inputs.study.study_file import Projection
from hakejax.kernels.projection import Plan, project
from hakejax.models.base import AssessmentModel
from hakejax.models.outlook.assumptions import Assumptions
from hakejax.models.outlook.kinds import outlook_of
from hakejax.mse.forecast.assumptions import counts_other_than_mass


def as_quotas(inputs: ModelInputs, catch: ArrayLike) -> Float[Array, "year fleet"]:
    fleets = len(inputs.fleets)
    try:
        given = jnp.asarray(catch, float)
    except (TypeError, ValueError):
        raise InputError("catch: these are not numbers. Give an array by year, or by year and fleet.") from None
    if not (given.ndim and given.shape[1:] in ((), (fleets,)) and 1 <= len(given) <= MAX_PROJECTION_YEARS):
        raise InputError(
            f"catch: its shape is {given.shape}. Give a catch for each of 1 to {MAX_PROJECTION_YEARS} years, or a row "
            f"for each year with a column for each of {', '.join(inputs.fleets)}."
        )
    if not isinstance(given, jax.core.Tracer) and not (np.isfinite(given) & (np.asarray(given) >= 0)).all():
        raise InputError("catch: one is negative, infinite or missing. Give numbers from 0 up.")
    if given.ndim == 1 and fleets > 1 and counts_other_than_mass(inputs):
        raise InputError(
            "catch: the past catches are not all in mass, so they give no shares. Give each fleet's catch."
        )
    return given if given.ndim == 2 else given[:, None] * fleet_shares(Projection(), inputs)[None]


def under_catches(
    model: AssessmentModel,
    assumed: Assumptions,
    vector: Float[Array, " value"],
    quotas: Float[Array, "year fleet"],
    key: Array | None,
) -> dict[str, Array]:
    outlook = outlook_of(model, model.unpack(vector), assumed)
    future = project(outlook, Plan(jnp.pad(quotas, ((0, 1), (0, 0)))), key)  # a last year shows what is left
    by_year = {
        "ssb": future.ssb,
        "catch": future.catch.sum(axis=1),
        "fishing": future.fishing,
        "recruits": future.recruits,
        "numbers_at_age": future.numbers,
        "fleet_catch": None if future.numbers is None else future.catch,
        "landings": None if future.landings is None else future.landings.sum(axis=1),
        "discards": None if future.discards is None else future.discards.sum(axis=1),
    }
    return {name: values[:-1] for name, values in by_year.items() if values is not None} | {"ssb_after": future.ssb[1:]}
