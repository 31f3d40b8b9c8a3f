"""A user's function as part of a compiled model."""

import functools
import hashlib
from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from hakejax.errors import InputError
from hakejax.inputs.model.own_function import FunctionUse, function_name

_STEP = 1e-6


class OwnFunction:
    """Two are equal only if they compute the same, so no compiled code outlives a change to a function or its globals.

    `first` is an example of the function's first argument, and `shape` is that of the answer, which `wanted` describes.
    """

    def __init__(self, use: FunctionUse, first: Any, shape: tuple[int, ...], wanted: str) -> None:
        self.use, self._first, self._shape, self._wanted = use, first, shape, wanted
        self._identity = use.block, use.parameters, self._fingerprint()

    def __call__(self, first: Any, parameters: Array) -> Array:
        named = {name: parameters[number] for number, name in enumerate(self.use.parameters)}
        answer = jnp.asarray(self.use.function(first, **named), parameters.dtype)
        if answer.shape != self._shape:
            raise self.refusal(f"returned an array of shape {answer.shape}. It must return {self._wanted}.")
        return answer

    def at(self, first: Any, values: Mapping[str, Array]) -> Array:
        return self(first, values[self.use.block])

    def curve(self, x: Array, values: Mapping[str, Array]) -> Array:
        """Over ages or lengths, which are constants."""
        return _curve(self, x, values[self.use.block]) if self.use.parameters else self.at(x, values)

    def refusal(self, cause: str) -> InputError:
        return InputError(f"{self.use.place}: {function_name(self.use.function)} {cause}")

    def _fingerprint(self) -> str:
        parameters = np.ones(len(self.use.parameters))
        try:
            program = jax.jit(lambda *arguments: self(*arguments)).lower(self._first, parameters).as_text()
        except InputError:
            raise
        except Exception as error:
            advice = f"It must return {self._wanted}."
            if isinstance(error, jax.errors.JAXTypeError):
                advice = "Write it with jax.numpy in place of numpy or math, and with jnp.where in place of `if`."
            cause = f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0].rstrip('.')}"
            raise self.refusal(f"failed ({cause}). {advice}") from error
        return hashlib.sha256(program.encode()).hexdigest()

    def require_sound(self, first: Any, parameters: np.ndarray) -> None:
        """At the starts, a rate or a curve must be a finite number of 0 or more, and somewhere above 0."""
        answer = np.asarray(self(jnp.asarray(first), jnp.asarray(parameters)))
        if not (np.isfinite(answer).all() and answer.min() >= 0 and answer.max() > 0):
            raise self.refusal(
                f"gives {np.array2string(answer, precision=3, threshold=12)} at the starts. Its values must be finite "
                "and not negative, and some must be above 0. Change the starts, or the function."
            )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, OwnFunction) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __repr__(self) -> str:
        return f"OwnFunction{self._identity}"

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A function from a module travels by name, and a worker's copy of that module may differ."""
        self.__dict__.update(state)
        if self._fingerprint() != self._identity[-1]:
            raise self.refusal("computes something else on a worker. Give every worker the same copy of its module.")


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def _curve(function: OwnFunction, x: Array, parameters: Array) -> Array:
    return function(x, parameters)


@_curve.defjvp
def _curve_jvp(
    function: OwnFunction, primals: tuple[Array, Array], tangents: tuple[Array, Array]
) -> tuple[Array, Array]:
    """A curve such as 1 / (1 + exp(z)) has no automatic derivative where exp overflows. A difference serves there."""
    x, parameters = primals
    steps, many = _STEP * (jnp.abs(parameters) + _STEP), jax.vmap(function, (None, 0), 1)
    differences = many(x, parameters[None] + jnp.diag(steps)) - many(x, parameters[None] - jnp.diag(steps))
    slopes = jax.jacfwd(function, 1)(x, parameters)
    slopes = jnp.where(jnp.isfinite(slopes), slopes, differences / (2 * steps[None]))
    return function(x, parameters), (slopes * tangents[1][None]).sum(axis=1)
