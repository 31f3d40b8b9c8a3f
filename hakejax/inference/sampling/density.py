"""The posterior density, as one function of unbounded coordinates."""

from dataclasses import replace

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from hakejax.errors import InputError
from hakejax.inference.optimise.space import Point, Space, search_space
from hakejax.inference.sampling.ridges import RidgeTransform, identity_transform, learn
from hakejax.inference.sampling.states import marginal_nll
from hakejax.inference.sampling.substitution import solve
from hakejax.inputs.model.parameters import Parameter, Parameters
from hakejax.inputs.tables.records import Floats
from hakejax.models.base import AssessmentModel, Comparison
from hakejax.models.kinds import traits_of
from hakejax.models.state_space.base import StateSpaceModel
from hakejax.runtime.rows import map_rows

_STEEP = 6.0  # how many times faster than its scale a size must move, for the substitution to repay its cost


def sampled_parameters(parameters: Parameters, model: AssessmentModel) -> Parameters:
    """The table as the posterior sees it: what is in closed form is free unless integrated out, and has a prior."""
    integrated = traits_of(model).integrated_positions(parameters)

    def sampled(parameter: Parameter) -> Parameter:
        if parameter.role == "closed_form" and parameter.positions[0] not in integrated:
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


def integrated_volume(model: AssessmentModel, comparison: Comparison) -> Float[Array, ""]:
    """What the negative log likelihood gains when the closed-form logs are integrated out under flat priors.

    The likelihood is normal in each, so this is exact.
    """
    _, precision = traits_of(model).integrated_logs(comparison)
    return jnp.log(jnp.where(precision > 0, precision, 1.0)).sum() / 2


class Funnel(eqx.Module):
    """Scales each deviation by a power of its sampled standard deviation.

    A deviation that the data say little about shrinks with that, which makes a funnel that no one step size suits.
    The power is 1 for such a deviation (non-centred), and 0 for one that the data fix (centred).
    """

    powers: Float[Array, "free free"]  # by deviation and standard deviation
    is_spread: Bool[Array, " free"]
    log_reference: Point

    def log_scale(self, natural: Point) -> Point:
        return self.powers @ (jnp.log(jnp.where(self.is_spread, natural, 1.0)) - self.log_reference)


class Substitution(eqx.Module):
    """Which coordinates stand for a size in place of a scale; `substitution.py` says why."""

    scales: Float[Array, "scale n"]  # one-hot, or zero for a scale that is not substituted
    reference: Float[Array, " scale"]  # the log relative size at which the two coordinates agree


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

    def log_relative_size(self, point: Point) -> Float[Array, " scale"]:
        """At a point that is already transformed and substituted."""
        values = self.model.unpack(self.space.vector(self._funnelled(point)[0]))
        return traits_of(self.model).log_relative_size(values)

    def natural(self, point: Point) -> tuple[Point, Float[Array, ""]]:
        """The parameters' values, and the log of the Jacobian up to a constant."""
        point, log_jacobian = self.transformed(point)
        if (substitution := self.substitution) is not None:
            is_substituted = substitution.scales.sum(axis=1)
            point, gain = solve(
                lambda at: is_substituted * (self.log_relative_size(at) - substitution.reference),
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
    if isinstance(model, StateSpaceModel):
        return marginal_nll(model, space.vector(natural)) + space.natural_prior_nll(natural) - log_jacobian
    comparison = model.compare(model.unpack(space.vector(natural)))
    return comparison.nll + integrated_volume(model, comparison) + space.natural_prior_nll(natural) - log_jacobian


def locate(posterior: Posterior, point: Point) -> tuple[Point, Float[Array, " value"]]:
    """The point once transformed, which means the same whatever the transforms are; and the model's vector."""
    return posterior.transformed(point)[0], posterior.space.vector(posterior.natural(point)[0])


def posterior_of(parameters: Parameters, model: AssessmentModel, reference: Floats) -> Posterior:
    """`parameters` come from `sampled_parameters`; `reference` is a model's vector near the best fit."""
    space = search_space(parameters, pad=False)
    traits = traits_of(model)
    ridges = tuple(identity_transform(ridge.targets, ridge.sources) for ridge in traits.ridges(parameters))
    funnel = _funnel(parameters, model, np.asarray(space.select), reference)
    return Posterior(traits.for_sampling(), space.unbounded(), space.bounded, ridges, funnel)


def with_substitution(posterior: Posterior, parameters: Parameters, point: Floats, steep: float = _STEEP) -> Posterior:
    """With a substitution at this point, if some size there hangs steeply on its scale."""
    positions = traits_of(posterior.model).scale_positions(parameters)
    if not len(positions):
        return posterior
    scales = np.array([[one.positions == (position,) for one in parameters.free] for position in positions], float)
    points = np.array([point, point + 1e-4 * scales.sum(axis=0)])
    reference, larger = map_rows(Posterior.log_relative_size, posterior, points)
    is_steep = (1 + (larger - reference) / 1e-4 > steep) & scales.any(axis=1)
    return (
        replace(posterior, substitution=Substitution(scales * is_steep[:, None], reference))
        if is_steep.any()
        else posterior
    )


def straightened(posterior: Posterior, parameters: Parameters, transformed: Floats) -> tuple[Posterior, Floats]:
    """The posterior with transforms learnt from rows of transformed points, and the points that now stand for them."""
    naturals, ridges, points = posterior.squeezed_at(transformed), list[RidgeTransform](), transformed
    for targets, sources, given in reversed(traits_of(posterior.model).ridges(parameters)):
        ridges.insert(0, learn(identity_transform(targets, sources), points, naturals, sources, given))
        points = ridges[0].undo(points, naturals)
    return replace(posterior, ridges=tuple(ridges)), points


def _funnel(parameters: Parameters, model: AssessmentModel, select: Floats, reference: Floats) -> Funnel | None:
    if (prior := traits_of(model).deviation_prior(parameters)) is None:
        return None
    spread_of = select[prior.sigma_at] * (prior.known_sd == 0)[:, None]  # by deviation and free parameter
    if not (is_spread := spread_of.any(axis=0)).any():
        return None
    log_reference = np.log(np.where(is_spread, (spread_of * reference[prior.sigma_at, None]).max(axis=0), 1.0))
    return Funnel(select[prior.positions].T @ spread_of, is_spread, jnp.asarray(log_reference))
