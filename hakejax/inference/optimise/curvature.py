"""The Hessian's account of uncertainty, where some parameters are on bounds and some are not determined at all."""

from dataclasses import dataclass

import numpy as np

from hakejax.inference.optimise.optimum import Optimum, deviations, surface_of
from hakejax.inputs.tables.records import Floats

_NEAR_BOUND = 5e-4  # of the working range
_FLAT = 0.04  # a curvature that leaves a standard deviation of five working units, wider than any usual range
_FALLING = -0.01


@dataclass(frozen=True)
class Curvature:
    """In working values. Each column of `spread` is one standard deviation along a determined direction."""

    on_bound: np.ndarray
    spread: Floats
    flat_spread: Floats  # the same for the directions that the data do not determine
    is_minimum: bool

    def standard_deviations(self, slopes: Floats) -> Floats:
        """The delta method, for quantities with these slopes (a row each). NaN where a flat direction dominates."""
        known, unknown = (((slopes @ spread) ** 2).sum(axis=-1) for spread in (self.spread, self.flat_spread))
        return np.where(unknown > known + 1e-20, np.nan, np.sqrt(known + unknown))

    @property
    def undetermined(self) -> np.ndarray:
        return np.isnan(self.standard_deviations(np.eye(len(self.on_bound))))


def on_bounds(optimum: Optimum) -> np.ndarray:
    space = optimum.space
    gap = space.reach - np.abs(optimum.working - space.centre)
    return np.asarray(space.bounded & (gap < 2 * _NEAR_BOUND * space.reach))


def curvature_at(optimum: Optimum) -> Curvature:
    """Parameters on a bound are held there."""
    space, working, on_bound = optimum.space, optimum.working, on_bounds(optimum)
    inside = (np.arange(len(working)) < len(optimum.free)) & ~on_bound
    surface = surface_of(optimum.model, space.unbounded(), inside)
    if optimum.is_marginal:
        from hakejax.inference.optimise.laplace import Laplace

        hessian = Laplace(surface, deviations(optimum.inputs, space), working).hessian()
    else:
        hessian = surface.hessian(working)
    return curvature_from(hessian, inside, on_bound)


def curvature_from(hessian: Floats, inside: np.ndarray, on_bound: np.ndarray) -> Curvature:
    """From a Hessian in the working values, of which those marked `inside` may move."""
    finite = bool(np.isfinite(hessian).all())
    curvatures, inner = np.linalg.eigh(hessian[np.ix_(inside, inside)] if finite else np.zeros(2 * [inside.sum()]))
    directions = np.zeros((len(inside), len(curvatures)))
    directions[inside] = inner
    scaled, flat = directions / np.sqrt(np.maximum(curvatures, _FLAT)), curvatures < _FLAT
    return Curvature(on_bound, scaled[:, ~flat], scaled[:, flat], finite and not (curvatures < _FALLING).any())
