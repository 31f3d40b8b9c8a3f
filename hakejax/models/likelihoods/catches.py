"""The likelihood of catches that are observed with lognormal error, without its constant terms."""

import jax.numpy as jnp
from jaxtyping import Array, Float

from hakejax.inputs.model.arrays import CatchErrors
from hakejax.kernels.harvest import TINY

ByCatch = Float[Array, "year fleet stock"]


def catch_residuals(errors: CatchErrors, expected: ByCatch) -> ByCatch:
    """Standardised. A share `offset` of the observed catch is added to both catches, which bounds the penalty."""
    ratio = jnp.where(errors.estimated > 0, expected / errors.observed, 1.0)
    return -jnp.log((ratio + errors.offset + TINY) / (1 + errors.offset)) / errors.sd


def catch_terms(errors: CatchErrors, expected: ByCatch, fishing: ByCatch) -> dict[str, Float[Array, ""]]:
    """The catches' negative log likelihood, and the penalty on changes in F if there is one."""
    terms = {"catch": (errors.weight * catch_residuals(errors, expected) ** 2).sum() / 2}
    if errors.step_precision is not None:
        steps = jnp.diff(jnp.log(jnp.where(errors.estimated > 0, fishing, 1.0) + TINY), axis=0)
        terms["fishing_steps"] = (errors.step_precision * steps**2).sum() / 2
    return terms


def resampled_catches(errors: CatchErrors, expected: ByCatch, noise: ByCatch) -> CatchErrors:
    """New observations from standard normal noise. An offset shrinks residuals, so it widens the error to match."""
    drawn = expected * jnp.exp((1 + errors.offset) * errors.sd * noise)
    return errors._replace(observed=jnp.where(errors.weight > 0, drawn, errors.observed))
