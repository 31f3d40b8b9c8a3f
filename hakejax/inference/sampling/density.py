"""The posterior density, as one function of unbounded coordinates."""

from dataclasses import replace
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from hakejax.errors import InputError
from hakejax.inference.optimise.space import Point, Space, search_space
from hakejax.inference.sampling.ridges import RidgeTransform, identity_transform, learn
from hakejax.inference.sampling.substitution import mean_log_depletion, solve
from hakejax.inputs.model.parameters import Parameter, Parameters
from hakejax.inputs.tables.records import Floats
from hakejax.models.base import AssessmentModel, Comparison
from hakejax.runtime.rows import map_rows

_STEEP = 6.0  # how many times faster than K biomass must move, for the substitution to repay its cost


def sampled_parameters(parameters: Parameters) -> Parameters:
    """The table as the posterior sees it: closed-form sigmas are free, and every free parameter has a prior."""
    catchabilities = parameters.positions()["q"]

    def sampled(parameter: Parameter) -> Parameter:
        if parameter.role == "closed_form" and parameter.positions[0] not in catchabilities:
            parameter = replace(parameter, role="estimated")
        if parameter.role == "estimated" and parameter.prior is None:
            parameter = replace(parameter, prior=parameter.default.prior)
            if parameter.default.prior.distribution in ("lognormal", "log_uniform") and parameter.lower <= 0:
                raise InputError(
                    f"{parameter.name}: its default prior is {parameter.default.prior.distribution}, which cannot "
                    "reach the lower bound of 0. In model.toml, set its `lower` above 0, or give it a `prior`."
                )
        return parameter

    opened = replace(parameters, table={name: sampled(parameter) for name, parameter in parameters.table.items()})
    if not opened.free:
        raise InputError("model.toml: every parameter is fixed, so there is nothing to sample. Estimate at least one.")
    return opened


def with_sampled_sigmas(model: AssessmentModel) -> AssessmentModel:
    """The model reads each sigma from its vector, and no longer works it out."""

    def opened(part: Any) -> Any:
        return replace(part, closed_sigma=np.zeros(part.closed_sigma.shape, bool))

    return replace(model, indices=opened(model.indices), compositions=tuple(map(opened, model.compositions)))


def catchability_volume(model: AssessmentModel, comparison: Comparison) -> Float[Array, ""]:
    """What the negative log likelihood gains when each closed-form log q is integrated out under a flat prior.

    The likelihood is normal in log q, so this is exact.
    """
    precision = comparison.indices.log_q_precision
    return jnp.log(jnp.where(model.indices.closed_q & (precision > 0), precision, 1.0)).sum() / 2


class Funnel(eqx.Module):
    """Scales each recruitment deviation by a power of a sampled sigma_R.

    A deviation that the data say little about shrinks with sigma_R, which makes a funnel that no one step size suits.
    The power is 1 for such a deviation (non-centred), and 0 for one that the data fix (centred).
    """

    powers: Float[Array, "free free"]  # by deviation and sigma_R
    is_spread: Bool[Array, " free"]
    log_reference: Point

    def log_scale(self, natural: Point) -> Point:
        return self.powers @ (jnp.log(jnp.where(self.is_spread, natural, 1.0)) - self.log_reference)


class Substitution(eqx.Module):
    """Which coordinates stand for biomass in place of K; `substitution.py` says why."""

    scales: Float[Array, "stock n"]  # one-hot, or zero for a stock whose K is not its own to sample
    reference: Float[Array, " stock"]  # the mean log depletion at which the two coordinates agree


class Posterior(eqx.Module):
    """A point is transformed along the ridges, substituted, squeezed between its bounds, and scaled by the funnel."""

    model: AssessmentModel
    space: Space  # over the working values themselves
    bounded: Bool[Array, " free"]
    ridges: tuple[RidgeTransform, ...]
    funnel: Funnel | None
    substitution: Substitution | None = None

    def _squeezed(self, point: Point) -> tuple[Point, Float[Array, ""]]:
        space, angle = self.space, point / self.space.reach
        working = jnp.where(self.bounded, space.centre + space.reach * jnp.tanh(angle), point)
        squeeze = jnp.where(self.bounded, -2 * (angle + jax.nn.softplus(-2 * angle)), 0.0)
        return space.natural(working), (squeeze + jnp.where(space.log, working, 0.0)).sum()

    def transformed(self, point: Point) -> tuple[Point, Float[Array, ""]]:
        log_jacobian = jnp.zeros(())
        for ridge in self.ridges:
            point, gain = ridge.apply(point, self._squeezed(point)[0])
            log_jacobian += gain
        return point, log_jacobian

    def _funnelled(self, point: Point) -> tuple[Point, Float[Array, ""]]:
        natural, log_jacobian = self._squeezed(point)
        if self.funnel is None:
            return natural, log_jacobian
        log_scale = self.funnel.log_scale(natural)
        return natural * jnp.exp(log_scale), log_jacobian + log_scale.sum()

    def log_depletion(self, point: Point) -> Float[Array, " stock"]:
        """At a point that is already transformed and substituted."""
        return mean_log_depletion(self.model, self.model.unpack(self.space.vector(self._funnelled(point)[0])))

    def natural(self, point: Point) -> tuple[Point, Float[Array, ""]]:
        """The parameters' values, and the log of the Jacobian up to a constant."""
        point, log_jacobian = self.transformed(point)
        if (substitution := self.substitution) is not None:
            is_substituted = substitution.scales.sum(axis=1)
            point, gain = solve(
                lambda at: is_substituted * (self.log_depletion(at) - substitution.reference),
                point,
                substitution.scales,
            )
            log_jacobian += gain
        natural, gain = self._funnelled(point)
        return natural, log_jacobian + gain

    # What follows runs on the host, in NumPy.

    def squeezed_at(self, points: Floats) -> Floats:
        """The natural values for rows of points that are already transformed, before the funnel."""
        centre, reach = np.asarray(self.space.centre), np.asarray(self.space.reach)
        return self.space.natural_at(np.where(self.bounded, centre + reach * np.tanh(points / reach), points))

    def point_at(self, natural: Floats) -> Floats:
        """Moved in from the bounds. The transforms are taken to do nothing, and a funnel to be at its reference."""
        centre, reach = np.asarray(self.space.centre), np.asarray(self.space.reach)
        working = self.space.working_of(natural)
        stretched = reach * np.arctanh(np.clip((working - centre) / reach, -0.995, 0.995))
        return np.where(self.bounded, stretched, working)

    def with_powers(self, shares: Floats) -> "Posterior":
        """`shares` is the part of each deviation's prior variance that the data leave."""
        assert self.funnel is not None
        return replace(self, funnel=replace(self.funnel, powers=self.funnel.powers * shares[:, None]))


def potential(posterior: Posterior, point: Point) -> Float[Array, ""]:
    """The negative log posterior. The deviations' prior is already in the model's own penalties."""
    natural, log_jacobian = posterior.natural(point)
    model, space = posterior.model, posterior.space
    comparison = model.compare(model.unpack(space.vector(natural)))
    return comparison.nll + catchability_volume(model, comparison) + space.prior_nll(natural) - log_jacobian


def locate(posterior: Posterior, point: Point) -> tuple[Point, Float[Array, " value"]]:
    """The point once transformed, which means the same whatever the transforms are; and the model's vector."""
    return posterior.transformed(point)[0], posterior.space.vector(posterior.natural(point)[0])


def posterior_of(parameters: Parameters, model: AssessmentModel, reference: Floats) -> Posterior:
    """`parameters` come from `sampled_parameters`; `reference` is a model's vector near the best fit."""
    space = search_space(parameters, pad=False)
    funnel = _funnel(parameters, np.asarray(space.select), reference)
    ridges = tuple(identity_transform(targets, sources) for targets, sources, _ in ridge_roles(parameters))
    return Posterior(with_sampled_sigmas(model), space.unbounded(), space.bounded, ridges, funnel)


def with_substitution(posterior: Posterior, parameters: Parameters, point: Floats, steep: float = _STEEP) -> Posterior:
    """With a substitution at this point, if some stock's biomass there hangs steeply on its K."""
    stocks = np.ravel(parameters.positions()["K"])
    scales = np.array([[one.positions == (position,) for one in parameters.free] for position in stocks], float)
    reference, larger = map_rows(Posterior.log_depletion, posterior, np.array([point, point + 1e-4 * scales.sum(0)]))
    is_steep = (1 + (larger - reference) / 1e-4 > steep) & scales.any(axis=1)
    return (
        replace(posterior, substitution=Substitution(scales * is_steep[:, None], reference))
        if is_steep.any()
        else posterior
    )


def in_blocks(parameters: Parameters, *blocks: str) -> np.ndarray:
    """Which free parameters lie in these blocks of the model's vector."""
    cut = parameters.positions()
    positions = {int(position) for block in blocks for position in np.ravel(cut.get(block, ()))}
    return np.array([bool(positions.intersection(parameter.positions)) for parameter in parameters.free])


def ridge_roles(parameters: Parameters) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """For each ridge transform in turn: its targets, its sources, and what it follows linearly.

    A midpoint follows its curve's width, and the rest of M follows its level. Then K follows everything.
    """
    is_deviation = np.array([parameter.role == "deviation" for parameter in parameters.free])
    is_width = np.array([parameter.name.endswith("width") for parameter in parameters.free])
    is_noise = np.array([parameter.name.endswith((".sigma", ".theta", "_sd")) for parameter in parameters.free])
    scales, leaders = in_blocks(parameters, "K"), is_width | in_blocks(parameters, "h", "M_alpha", "r")
    return [
        (~(scales | leaders | is_deviation | is_noise), leaders, np.zeros_like(scales)),
        (scales, ~is_deviation, is_deviation),
    ]


def straightened(posterior: Posterior, parameters: Parameters, transformed: Floats) -> tuple[Posterior, Floats]:
    """The posterior with transforms learnt from rows of transformed points, and the points that now stand for them."""
    naturals, ridges, points = posterior.squeezed_at(transformed), list[RidgeTransform](), transformed
    for targets, sources, given in reversed(ridge_roles(parameters)):
        ridges.insert(0, learn(identity_transform(targets, sources), points, naturals, sources, given))
        points = ridges[0].undo(points, naturals)
    return replace(posterior, ridges=tuple(ridges)), points


def _funnel(parameters: Parameters, select: Floats, reference: Floats) -> Funnel | None:
    cut = parameters.positions()
    if "sigma_r" not in cut or not select[cut["sigma_r"]].any():
        return None
    spread_of_stock, deviations_of_stock = select[cut["sigma_r"]], select[cut["deviations"]].sum(axis=0)
    is_spread = spread_of_stock.any(axis=0)
    log_reference = np.log(np.where(is_spread, (spread_of_stock * reference[cut["sigma_r"], None]).max(axis=0), 1.0))
    return Funnel(deviations_of_stock.T @ spread_of_stock, is_spread, jnp.asarray(log_reference))
