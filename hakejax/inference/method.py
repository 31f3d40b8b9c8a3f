"""The steps of inference that a kind of model may do in its own way. Everything above them is the same for all.

A model's traits name its method. To add one, subclass `DenseMethod`, override what differs, and list it here.
"""

import abc
import functools
import pkgutil
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from hakejax.inputs.model.read import ModelInputs
from hakejax.models.base import AssessmentModel
from hakejax.models.kinds import traits_of

if TYPE_CHECKING:
    import xarray as xr

    from hakejax.inference.draws import Draws
    from hakejax.inference.fit import Fit
    from hakejax.inference.optimise.curvature import Curvature
    from hakejax.inference.optimise.optimum import Optimum
    from hakejax.inference.sampling.chains import Chains
    from hakejax.inference.standard_errors import StandardErrors

# Each is imported when a model first needs it.
_METHODS = {
    "dense": "hakejax.inference.dense_method:DenseMethod",
    "states": "hakejax.inference.state_method:StateMethod",
}


class Method(abc.ABC):
    @abc.abstractmethod
    def optimum(
        self, inputs: ModelInputs, model: AssessmentModel, like: "Optimum | None", start: Mapping[str, float]
    ) -> "Optimum":
        """The best fit. `like` lends its compilation, and `start` replaces the starts that it names."""

    @abc.abstractmethod
    def restored(self, inputs: ModelInputs, model: AssessmentModel, saved: "xr.Dataset") -> "Optimum":
        """The best fit that a result's "fit" group records, without searching."""

    @abc.abstractmethod
    def marginal(self, optimum: "Optimum") -> "Optimum":
        """The best fit near this one with the deviations integrated out, even if their spread is fixed."""

    @abc.abstractmethod
    def bootstrapper(self, fit: "Fit", seed: int) -> Callable[[int], "Optimum"]:
        """From a bootstrap draw's number to the draw: a quick refit to new data. Threads share it."""

    @abc.abstractmethod
    def curvature(self, optimum: "Optimum") -> "Curvature": ...

    @abc.abstractmethod
    def standard_errors(self, optimum: "Optimum", curvature: "Curvature") -> "StandardErrors": ...

    @abc.abstractmethod
    def hessian_draws(self, fit: "Fit", count: int, seed: int) -> "Draws":
        """The quick account of uncertainty."""

    @abc.abstractmethod
    def chains(self, fit: "Fit", *, draws: int, warmup: int, chains: int, seed: int) -> "Chains":
        """Draws from the posterior."""

    def recorded(self, fit: "Fit", groups: "dict[str, xr.Dataset]") -> "dict[str, xr.Dataset]":
        """A result's groups, with whatever the method adds to them."""
        return groups


@functools.cache
def _named(name: str) -> Method:
    return pkgutil.resolve_name(_METHODS[name])()


def method_for(model: AssessmentModel) -> Method:
    return _named(traits_of(model).method)
