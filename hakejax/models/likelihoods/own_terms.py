"""A user's own terms in the negative log likelihood, each a function of the model's named quantities."""

import functools
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from hakejax.errors import InputError, suggest
from hakejax.inputs.model.own_function import FunctionUse
from hakejax.inputs.model.read import ModelInputs
from hakejax.models.base import AssessmentModel
from hakejax.models.likelihoods.indices import Blocks
from hakejax.models.named import Place, names_of, parameter_place
from hakejax.models.own_function import OwnFunction

_WANTED = "one number, which is added to the negative log likelihood"


class OwnTerm(NamedTuple):
    name: str
    function: OwnFunction
    reads: tuple[tuple[str, Place], ...]


def own_terms_at(terms: tuple[OwnTerm, ...], model: AssessmentModel, values: Blocks) -> dict[str, Array]:
    if not terms:
        return {}
    vector = jnp.concatenate([values[block].ravel() for block, _ in model.layout])
    needs_history = any(not place.is_parameter for term in terms for _, place in term.reads)
    derived = model.derive(values) if needs_history else {}
    return {
        f"likelihood.{name}": function.at({key: place.pick(vector, derived) for key, place in reads}, values)
        for name, function, reads in terms
    }


class _Watched(Mapping[str, Any]):
    """Quantities that note which of them a function reads, so that only those need be worked out."""

    def __init__(self, quantities: Mapping[str, Any], place: str, read: set[str]) -> None:
        self._quantities, self._place, self._read = quantities, place, read

    def __getitem__(self, name: str) -> Any:
        if name not in self._quantities:
            raise InputError(f"{self._place}: the model has no quantity '{name}'. {suggest(str(name), self)}")
        self._read.add(name)
        return self._quantities[name]

    def __contains__(self, name: object) -> bool:
        return name in self._quantities and self[str(name)] is not None

    def __iter__(self) -> Iterator[str]:
        return iter(self._quantities)

    def __len__(self) -> int:
        return len(self._quantities)


def own_terms(inputs: ModelInputs, model: AssessmentModel) -> tuple[OwnTerm, ...]:
    """A parameter that is worked out in closed form is not offered, since the model's vector does not hold it."""
    uses, parameters = inputs.frame.declared.functions.get("likelihood", []), inputs.parameters
    if not uses:
        return ()
    shapes = jax.eval_shape(lambda vector: model.derive(model.unpack(vector)), parameters.vector())
    named = {name: parameters.named(name, "") for name in (*parameters.table, *parameters.aliases)}
    places = {name: place for name, place in names_of(inputs, shapes).items() if not place.is_parameter}
    places |= {name: parameter_place(one) for name, one in named.items() if one.role != "closed_form"}
    examples = {name: np.ones(shapes[name].shape if place.entry is None else ()) for name, place in places.items()}
    labels = {"year": inputs.frame.years, "age": inputs.frame.ages}

    def term(name: str, use: FunctionUse) -> OwnTerm:
        read = set[str]()

        @functools.wraps(use.function)
        def watched(quantities: dict[str, Array], **own: Array) -> Any:
            return use.function(_Watched(labels | quantities, use.place, read), **own)

        OwnFunction(use._replace(function=watched), examples, (), _WANTED)  # to learn what it reads
        needed = sorted(read & places.keys())
        function = OwnFunction(use._replace(function=watched), {key: examples[key] for key in needed}, (), _WANTED)
        return OwnTerm(name, function, tuple((key, places[key]) for key in needed))

    return tuple(map(term, inputs.spec.likelihoods, uses))
