"""Work out once whatever a function does not compute from its arguments. XLA leaves that in a loop on a CPU."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import jax
import jax.numpy as jnp

Answer = TypeVar("Answer")
_CALLS = ("jit", "closed_call", "custom_jvp_call")
_CHEAPER_REPEATED = ("broadcast_in_dim", "iota")  # than stored and read back


@dataclass(eq=False)
class _Value:
    now: Any = None  # None if it depends on the arguments
    is_repeated: bool = True  # whether each call works it out


def _bind(equation: Any, operands: Sequence[Any]) -> Sequence[Any]:
    result = equation.primitive.bind(*operands, **equation.params)
    return result if equation.primitive.multiple_results else [result]


def hoisted(function: Callable[..., Answer], *examples: Any) -> Callable[..., Answer]:
    """`function`, for arrays shaped like `examples`. Custom derivatives are lost, so take derivatives first."""
    traced, shapes = jax.make_jaxpr(function, return_shape=True)(*examples)
    steps: list[tuple[Any, list[_Value], list[_Value]]] = []

    def split(traced: Any, inputs: list[_Value]) -> list[_Value]:
        jaxpr = traced.jaxpr
        values = {var: _Value(constant, False) for var, constant in zip(jaxpr.constvars, traced.consts, strict=True)}
        values |= zip(jaxpr.invars, inputs, strict=True)

        def read(var: Any) -> _Value:
            return _Value(jnp.asarray(var.val, var.aval.dtype), False) if hasattr(var, "val") else values[var]

        for equation in jaxpr.eqns:
            operands, name = [read(var) for var in equation.invars], equation.primitive.name
            if name in _CALLS:
                results = split(equation.params.get("jaxpr") or equation.params["call_jaxpr"], operands)
            else:
                if any(operand.now is None for operand in operands):
                    results = [_Value() for _ in equation.outvars]
                else:
                    known = _bind(equation, [operand.now for operand in operands])
                    results = [_Value(array, name in _CHEAPER_REPEATED) for array in known]
                if any(result.is_repeated for result in results):
                    steps.append((equation, operands, results))
            values |= zip(equation.outvars, results, strict=True)
        return [read(var) for var in jaxpr.outvars]

    parameters = [_Value() for _ in examples]
    outputs = split(traced, parameters)
    needed, used = set(outputs), []
    for step in reversed(steps):
        if needed.intersection(step[2]):
            needed.update(step[1])
            used.append(step)

    def run(*arguments: Any) -> Answer:
        values = dict(zip(parameters, arguments, strict=True))
        for equation, operands, results in reversed(used):
            values |= zip(results, _bind(equation, [values.get(one, one.now) for one in operands]), strict=True)
        return jax.tree.unflatten(jax.tree.structure(shapes), [values.get(one, one.now) for one in outputs])

    return run
