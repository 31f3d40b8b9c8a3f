"""How catches at age and indices follow from the stock, and the density of their errors (Nielsen and Berg 2014)."""

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from hakejax.inputs.model.state_space.arrays import SourceData, SourceKind
from hakejax.models.likelihoods.indices import Blocks
from hakejax.models.state_space import correlation
from hakejax.models.state_space.base import HALF_LOG_TWO_PI
from hakejax.models.state_space.year import ByAge, Stock, rows


class Link(eqx.Module):
    """A variance that follows the prediction."""

    log_scale: Float[Array, "age 1"]
    slope: Float[Array, "age 1"]
    linked: ByAge
    empty: ByAge  # 1 in linked cells of the table that hold no observation


class Source(eqx.Module):
    """One fleet's catches or one index, at given parameter values."""

    log_value: ByAge
    observed: ByAge
    timing: Float[Array, ""]
    log_factor: ByAge  # log q, or minus the log of a catch multiplier
    power: Float[Array, "age 1"] | None
    log_sd: ByAge
    link: Link | None
    correlation: Float[Array, "age age"] | None
    whitening: Float[Array, "age age year"] | None
    constant: ByAge
    kind: SourceKind = eqx.field(static=True)
    number: int = eqx.field(static=True)

    def _log_seen(self, stock: Stock) -> ByAge:
        kind = self.kind
        if kind.units == "catch_at_age":
            states = [stock.design.fishing_states[self.number][age] for age in kind.ages]
            return rows(stock.log_exposed(), kind.ages) + rows(stock.log_fishing[self.number], states)
        if kind.units == "numbers_at_age":
            alive = stock.log_alive(self.timing)
            if not kind.plus_group:
                return rows(alive, kind.ages)
            older = jnp.log(jnp.exp(alive[kind.ages[-1] :]).sum(axis=0, keepdims=True))
            return jnp.concatenate([alive[kind.ages[0] : kind.ages[-1]], older])
        if kind.units in ("biomass", "numbers"):
            each = stock.schedules.weight if kind.units == "biomass" else 1.0
            total = (each * jnp.exp(stock.log_alive(self.timing))).sum(axis=0)
        elif kind.units == "fishable_biomass":
            at_mid_year = stock.fishing_in_weight() * jnp.exp(stock.log_alive(jnp.array(0.5)))
            total = at_mid_year.sum(axis=0) / stock.total_fishing.sum(axis=0)
        else:
            measures = {"spawning_biomass": stock.spawning_biomass, "catch": stock.catch_in_weight, "fbar": stock.fbar}
            total = measures[kind.units]()
        return jnp.log(total)[None]

    def log_predicted(self, stock: Stock) -> ByAge:
        seen = self._log_seen(stock)
        return self.log_factor + (seen if self.power is None else self.power * seen)

    def log_sd_at(self, log_predicted: ByAge) -> ByAge:
        if self.link is None:
            return self.log_sd
        variance = jnp.log1p(jnp.exp(self.link.linked * (self.link.log_scale + self.link.slope * log_predicted)))
        return self.link.linked * jnp.log(variance) / 2 + (1 - self.link.linked) * self.log_sd

    def nll(self, log_predicted: ByAge) -> ByAge:
        """Of each observation, given those of younger ages."""
        log_sd = self.log_sd_at(log_predicted)
        errors = (self.log_value - log_predicted) * (self.observed * jnp.exp(-log_sd))
        if self.whitening is not None:
            errors = (self.whitening * errors[None]).sum(axis=1)
        return errors**2 / 2 + self.observed * log_sd + self.constant

    def nll_of_empty_cells(self, log_predicted: ByAge) -> Float[Array, ""]:
        """SAM makes a missing value a random effect. Under a link, its density at its mode moves the states."""
        return jnp.zeros(()) if self.link is None else (self.link.empty * self.log_sd_at(log_predicted)).sum()

    def covariance(self, log_predicted: ByAge) -> Float[Array, "age age year"]:
        sd = jnp.exp(self.log_sd_at(log_predicted))
        together = np.eye(len(sd)) if self.correlation is None else self.correlation
        return sd[:, None] * sd[None] * together[..., None]


def source_at(values: Blocks, number: int, kind: SourceKind, data: SourceData) -> Source:
    def own(block: str) -> Array | None:
        return values.get(f"{block}.{number}")

    sigma = values[f"sigma.{number}"][:, None]
    log_sd = jnp.log(data.known_variance + data.scale * sigma**2) / 2
    if (extra := own("extra_sd")) is not None:
        log_sd += jnp.log(extra)
    log_factor = jnp.zeros((1, 1)) if (q := own("q")) is None else jnp.log(q)[:, None]
    if (multiplier := own("multiplier")) is not None:
        log_factor -= jnp.log(multiplier)
    link = None
    if (exponent := own("link")) is not None:
        link = Link(jnp.log(sigma), exponent[:, None] - 1, data.linked, data.linked * (data.listed - data.observed))
    matrix, whitening, constant = None, None, data.observed * HALF_LOG_TWO_PI
    if (rho := own("rho")) is not None:
        matrix = correlation.between_neighbours(rho) if kind.correlation == "ar1" else correlation.unstructured(rho)
        whitening = correlation.whitening(matrix, data.observed)
        constant -= jnp.log((whitening * np.eye(len(matrix))[..., None]).sum(axis=1))
    return Source(
        log_value=data.log_value,
        observed=data.observed,
        timing=data.timing,
        log_factor=log_factor,
        power=None if (power := own("power")) is None else power[:, None],
        log_sd=log_sd,
        link=link,
        correlation=matrix,
        whitening=whitening,
        constant=constant,
        kind=kind,
        number=number,
    )
