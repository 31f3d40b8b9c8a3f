"""Recruitment's deviations, where they start before the first year, sum to zero or have a bias ramp."""

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from hakejax.inputs.model.recruits import Recruits
from hakejax.kernels.recruitment import deviation_nll
from hakejax.models.variation import Blocks

_MEAN = "deviation_mean"


def _by_cohort(values: Blocks) -> Float[Array, "cohort stock"]:
    return jnp.concatenate([values["early_deviations"], values["deviations"]])


def with_centred_deviations(values: Blocks, recruits: Recruits | None) -> Blocks:
    """Those that sum to zero are the parameters less their mean. The penalty holds that mean at zero."""
    if recruits is None or recruits.centred is None:
        return values
    deviations, early = _by_cohort(values), len(values["early_deviations"])
    mean = (recruits.centred * deviations).sum(axis=0) / jnp.maximum(recruits.centred.sum(axis=0), 1)
    deviations = deviations - recruits.centred * mean[None]
    return {**values, "early_deviations": deviations[:early], "deviations": deviations[early:], _MEAN: mean}


def log_strengths(values: Blocks, recruits: Recruits) -> tuple[Float[Array, "stock age"], Float[Array, "year stock"]]:
    """Of the cohorts that are in the first year's ages, and of each year's recruits."""
    logs, early = _by_cohort(values) - recruits.bias * values["sigma_r"][None] ** 2 / 2, len(values["early_deviations"])
    return jnp.pad(logs[:early][::-1], ((1, 0), (0, 0))).T, logs[early:]


def recruitment_penalty(
    values: Blocks, deviates: Array, own_sd: Array | None, normalised: Bool[Array, " stock"], recruits: Recruits | None
) -> Float[Array, ""]:
    """`normalised` marks the stocks whose penalty has its terms in sigma_R and rho."""
    deviations, rho = values["deviations"], values["rho"]
    if recruits is not None:
        deviations, deviates, normalised = _by_cohort(values), recruits.deviates, normalised | recruits.is_penalised
    if own_sd is not None:
        own_sd = jnp.pad(own_sd, ((len(deviations) - len(own_sd), 0), (0, 0)))
        deviations = deviations * jnp.where(own_sd > 0, values["sigma_r"][None] / (own_sd + (own_sd == 0)), 1.0)
    count, sigma = deviates.sum(axis=0), jnp.where(normalised, values["sigma_r"], 1.0)
    scale = count * jnp.log(sigma) + jnp.maximum(count - 1, 0) * jnp.log(1 - rho**2) / 2
    squares = deviation_nll(deviations, deviates, values["sigma_r"], rho)
    if recruits is None:
        return (squares + jnp.where(normalised, scale, 0.0)).sum()
    scale = jnp.where(recruits.is_penalised, recruits.count * jnp.log(sigma), scale)
    if recruits.centred is not None:
        squares = squares + recruits.centred.sum(axis=0) * (values[_MEAN] / (values["sigma_r"] + 1e-30)) ** 2 / 2
    return (recruits.weight * (squares + jnp.where(normalised, scale, 0.0))).sum()


def initial_regime_penalty(values: Blocks, mortality: Float[Array, "stock sex age"], weight: Array) -> Float[Array, ""]:
    """The first year's stock is a mean over many cohorts, so its regime has the sd sigma_R over its mean age."""
    mean_age = 1 / mortality[:, 0, (mortality.shape[-1] - 1) // 2] - 0.5
    sigma = jnp.where(values["sigma_r"] > 0, values["sigma_r"], 1.0)
    return (weight * (values["initial_regime"] * mean_age / sigma) ** 2).sum() / 2
