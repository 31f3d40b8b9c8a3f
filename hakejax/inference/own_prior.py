"""A prior that a user gives as a Python function."""

import functools

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from hakejax.inputs.model.own_function import FunctionUse
from hakejax.inputs.model.parameters import Parameter
from hakejax.models.own_function import OwnFunction


def own_prior(parameter: Parameter) -> OwnFunction | None:
    prior = parameter.prior
    if prior is None or prior.form is None:
        return None
    function = functools.update_wrapper(functools.partial(prior.form, **prior.parameters), prior.form)
    use = FunctionUse(function, (), "", f"The prior of {parameter.name}")
    checked = OwnFunction(use, np.array(1.0), (), "one number, the log of the density")
    if not np.isfinite(own_prior_nll(checked, jnp.array(parameter.value))):
        raise checked.refusal(f"is not finite at the start, {parameter.value:g}. Change the start or the bounds.")
    return checked


def own_prior_nll(prior: OwnFunction, value: Float[Array, ""]) -> Float[Array, ""]:
    return -prior(value, jnp.zeros(0))
