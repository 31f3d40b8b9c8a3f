"""`vmap` with the batch on the last axis throughout, so that a CPU's vector lanes hold different replicates.

`jax.vmap` puts the batch first, which leaves the innermost loops running over a few ages or fleets, too short to
vectorise. This walks the traced function and rewrites each operation; any that it does not know goes to `jax.vmap`.
The result cannot be differentiated by custom rules, so derivatives are taken before it is applied.
"""

import functools
import itertools
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jax.extend import core
from jaxtyping import Array

from hakejax.runtime.arithmetic import log, once
from hakejax.runtime.backend import on_cpu
from hakejax.runtime.flags import fast_path_wanted

_ELEMENTWISE = {
    "abs", "add", "add_any", "and", "bitcast_convert_type", "clamp", "convert_element_type", "div", "eq", "erf_inv",
    "exp", "expm1", "floor", "ge", "gt", "integer_pow", "is_finite", "le", "log1p", "logistic", "lt", "max",
    "min", "mul", "ne", "neg", "not", "or", "pow", "rem", "rsqrt", "select_n", "shift_left", "shift_right_logical",
    "sign", "sqrt", "square", "stop_gradient", "sub", "xor",
}  # fmt: skip
_FOLDS = {"reduce_sum": lax.add, "reduce_max": lax.max, "reduce_min": lax.min}
_FOLDS |= {"reduce_or": lax.bitwise_or, "reduce_and": lax.bitwise_and}
_ARITHMETIC = {"mul": lax.mul, "add": lax.add, "add_any": lax.add, "sub": lax.sub}
_LONGEST_FOLD = 64  # XLA vectorises a sum across lanes only if its terms are written out


class _Value(NamedTuple):
    array: Any
    varies: bool  # whether it has the last axis, of lanes
    made_by: tuple[Any, list["_Value"]] | None = None  # cheap arithmetic that nothing else reads, and its operands


def _term(value: _Value, pick: tuple[Any, ...], shape: tuple[int, ...]) -> Array:
    """One term of a fold, worked out from the operands' own terms, so that the whole array is never stored."""
    if value.made_by:
        primitive, operands = value.made_by
        return primitive(*(_term(operand, pick, shape) for operand in operands))
    array = value.array if value.varies else lax.expand_dims(value.array, (jnp.ndim(value.array),))
    if array.ndim == 1:
        return lax.expand_dims(array, range(len(shape) - 1))
    spans = [(0, size) if at is None or size == 1 else (at, at + 1) for at, size in zip(pick, array.shape, strict=True)]
    return lax.slice(array, *zip(*spans, strict=True))


def has_search(jaxpr: Any) -> bool:
    """Whether some loop runs until it converges. Lanes would all wait for the slowest."""
    here = any(equation.primitive.name == "while" for equation in jaxpr.eqns)
    return here or any(has_search(inner) for inner in core.subjaxprs(jaxpr))


def across_lanes(traced: Any, lanes: Array) -> list[Array]:
    """The outputs of a traced function of one scalar, for each entry of `lanes`, with the batch first."""
    walker = _Walker(len(lanes))
    return [jnp.moveaxis(walker.spread(value), -1, 0) for value in walker.run(traced, [_Value(lanes, True)])]


def map_lanes(function: Callable[[Array], Sequence[Array]], lanes: Array) -> Sequence[Array]:
    """`jax.vmap` of a function of one scalar, by the quickest way on this device."""
    if not (on_cpu() and fast_path_wanted()):
        return jax.vmap(function)(lanes)
    return across_lanes(jax.make_jaxpr(function)(lanes[0]), lanes)


class _Walker:
    def __init__(self, lanes: int) -> None:
        self._lanes = lanes

    def spread(self, value: _Value, shape: tuple[int, ...] | None = None) -> Array:
        array = value.array if value.varies else lax.expand_dims(value.array, (jnp.ndim(value.array),))
        return jnp.broadcast_to(array, (*(array.shape[:-1] if shape is None else shape), self._lanes))

    def run(self, traced: Any, inputs: Sequence[_Value]) -> list[_Value]:
        jaxpr = traced.jaxpr
        known = {var: _Value(constant, False) for var, constant in zip(jaxpr.constvars, traced.consts, strict=True)}
        known |= zip(jaxpr.invars, inputs, strict=True)

        def read(var: Any) -> _Value:
            return _Value(jnp.asarray(var.val, var.aval.dtype), False) if hasattr(var, "val") else known[var]

        reads = Counter(id(var) for equation in jaxpr.eqns for var in equation.invars)
        for equation in jaxpr.eqns:
            operands, name = [read(var) for var in equation.invars], equation.primitive.name
            results = self._apply(equation, operands)
            if name in _ARITHMETIC and results[0].varies and reads[id(equation.outvars[0])] == 1:
                whole = [
                    one if jnp.shape(one.array) == results[0].array.shape else one._replace(made_by=None)
                    for one in operands
                ]
                results = [results[0]._replace(made_by=(_ARITHMETIC[name], whole))]
            known |= zip(equation.outvars, results, strict=True)
        return [read(var) for var in jaxpr.outvars]

    def _apply(self, equation: Any, values: list[_Value]) -> list[_Value]:
        primitive, settings = equation.primitive, equation.params
        if primitive.name in ("jit", "closed_call", "custom_jvp_call"):
            return self.run(settings.get("jaxpr") or settings["call_jaxpr"], values)
        if primitive.name == "unvmap_any":
            return [_Value(jnp.any(values[0].array), False)]

        def bind(*arrays: Array) -> list[Array]:
            result = primitive.bind(*arrays, **settings)
            return list(result) if primitive.multiple_results else [result]

        if not any(value.varies for value in values):
            return [_Value(array, False) for array in bind(*(value.array for value in values))]
        if primitive.name == "log":
            arrays = [log(values[0].array)]
        elif primitive.name in _ELEMENTWISE:
            arrays = bind(*(self.spread(value, equation.outvars[0].aval.shape) for value in values))
        elif (arrays := self._rewritten(equation, values)) is None:  # type: ignore[assignment]
            axes = [-1 if value.varies else None for value in values]
            arrays = jax.vmap(bind, axes, -1)(*(value.array for value in values))
        return [_Value(array, True) for array in arrays]

    def _rewritten(self, equation: Any, values: list[_Value]) -> list[Array] | None:
        name, settings, first = equation.primitive.name, equation.params, values[0].array
        shape = (*equation.outvars[0].aval.shape, self._lanes)

        def corner(starts: list[_Value]) -> list[Array]:
            return [*(start.array for start in starts), jnp.zeros_like(starts[0].array)]

        match name:
            case "scan":
                return self._scan(equation, values)
            case "cond" if not values[0].varies:
                branches = [functools.partial(self._branch, branch, values[1:]) for branch in settings["branches"]]
                return lax.switch(first, branches)
            case "broadcast_in_dim":
                return [lax.broadcast_in_dim(first, shape, (*settings["broadcast_dimensions"], len(shape) - 1))]
            case "reshape" | "squeeze" if name == "squeeze" or settings["dimensions"] is None:
                return [first.reshape(shape)]
            case "transpose":
                return [first.transpose((*settings["permutation"], len(shape) - 1))]
            case "concatenate":
                return [lax.concatenate([self.spread(value) for value in values], settings["dimension"])]
            case "stack":
                return [jnp.stack([self.spread(value) for value in values], settings["axis"])]
            case "pad" if not values[1].varies:
                return [lax.pad(first, values[1].array, (*settings["padding_config"], (0, 0, 0)))]
            case "dynamic_slice" if not any(value.varies for value in values[1:]):
                return [lax.dynamic_slice(first, corner(values[1:]), shape)]
            case "dynamic_update_slice" if not any(value.varies for value in values[2:]):
                return [lax.dynamic_update_slice(self.spread(values[0]), self.spread(values[1]), corner(values[2:]))]
            case _ if (
                name in _FOLDS
                and 0 < first.size // max(equation.outvars[0].aval.size, 1) <= _LONGEST_FOLD * self._lanes
            ):
                picks = [range(size) if axis in settings["axes"] else [None] for axis, size in enumerate(first.shape)]
                terms = [_term(values[0], pick, first.shape) for pick in itertools.product(*picks)]
                folded = functools.reduce(_FOLDS[name], terms).reshape(shape)
                return [once(folded) if len(terms) > 4 and jnp.issubdtype(folded.dtype, jnp.floating) else folded]
        return None

    def _branch(self, traced: Any, values: list[_Value]) -> list[Array]:
        return [self.spread(value) for value in self.run(traced, values)]

    def _scan(self, equation: Any, values: list[_Value]) -> list[Array]:
        settings, body = equation.params, equation.params["jaxpr"]

        def stacked(outer: Sequence[Any], inner: Sequence[Any]) -> int:
            return sum(one.aval.ndim > other.aval.ndim for one, other in zip(outer, inner, strict=True))

        carried = len(equation.outvars) - stacked(equation.outvars, body.jaxpr.outvars)
        sliced = len(values) - stacked(equation.invars, body.jaxpr.invars)
        constants, start, by_step = values[: sliced - carried], values[sliced - carried : sliced], values[sliced:]

        def step(carry: list[Array], now: list[Array]) -> tuple[list[Array], list[Array]]:
            slices = [_Value(array, whole.varies) for array, whole in zip(now, by_step, strict=True)]
            outputs = self._branch(body, [*constants, *(_Value(array, True) for array in carry), *slices])
            return outputs[:carried], outputs[carried:]

        first, arrays = [self.spread(value) for value in start], [value.array for value in by_step]
        last, stacks = lax.scan(step, first, arrays, settings["length"], settings["reverse"])
        return [*last, *stacks]
