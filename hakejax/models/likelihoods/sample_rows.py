"""The likelihood of compositions that have a row for each sample, with their sexes, tails and added constant."""

import dataclasses

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from hakejax.inputs.model.sample_rows import SampleRows
from hakejax.models.likelihoods.compositions import CompositionFit, dirichlet_multinomial
from hakejax.runtime.arithmetic import log

ByBin = Float[Array, "sample sex bin"]
_FEW = 4  # methods, for which a product with all of them is quicker than picking one for each sample


def _total(values: ByBin) -> Float[Array, "sample 1 1"]:
    return values.sum(axis=(1, 2), keepdims=True)


class RowCompositions(eqx.Module):
    """Sources with one likelihood."""

    rows: SampleRows
    log_proportions: ByBin
    grouping: Float[Array, "method class bin"] | Float[Array, "sample class bin"]
    by: str = eqx.field(static=True)
    likelihood: str = eqx.field(static=True)
    joins_sexes: bool = eqx.field(static=True)
    gathers_tails: bool = eqx.field(static=True)

    @classmethod
    def of(cls, by: str, likelihood: str, rows: SampleRows, grouping: np.ndarray) -> "RowCompositions":
        logs = np.log(np.where(rows.proportions > 0, rows.proportions, 1.0))
        grouping = grouping if len(grouping) <= _FEW else grouping[rows.method]
        flags = bool(rows.unsexed.any()), bool((np.abs(rows.tails) == 2).any())
        return cls(rows, logs, grouping, by, likelihood, *flags)  # type: ignore[arg-type]

    def _binned(self, numbers: Float[Array, "sample sex class"]) -> ByBin:
        if len(self.grouping) > _FEW:
            return (numbers[..., None] * self.grouping[:, None]).sum(axis=2)
        own = self.rows.method[:, None] == np.arange(len(self.grouping))[None]
        return jnp.einsum("ngma,mab->ngb", numbers[:, :, None] * own[:, None, :, None], self.grouping)

    def _with_constant(self, shares: ByBin) -> ByBin:
        added = self.rows.added[:, None, None] * self.rows.used
        return (shares + added) / (1 + _total(added))

    def compare(self, numbers: Float[Array, "sample sex class"], theta: Float[Array, " source"]) -> CompositionFit:
        rows, counts = self.rows, self._binned(numbers)
        if self.joins_sexes:
            moved = counts * rows.unsexed
            counts = counts - moved + moved[:, ::-1]
        for side in (-1, 1) if self.gathers_tails else ():
            counts = counts + (rows.tails == side) * ((rows.tails == 2 * side) * counts).sum(axis=2, keepdims=True)
        counts = rows.used * (counts + 1e-100)
        expected = self._with_constant(counts / _total(counts))
        if self.likelihood == "multinomial":  # measured from a perfect fit
            logs = log(jnp.where(rows.used > 0, expected, 1.0))
            nll = rows.size * (rows.proportions * (self.log_proportions - logs)).sum(axis=(1, 2))
        else:
            flat = (values.reshape(len(values), -1) for values in (rows.proportions, expected))
            nll = dirichlet_multinomial(rows.size, self._concentration(theta), *flat)
        return CompositionFit(expected, rows.weight * nll, theta)

    def _concentration(self, theta: Float[Array, " source"]) -> Float[Array, " sample"]:
        return theta[self.rows.source] * jnp.where(self.rows.scales_theta > 0, self.rows.size, 1.0)

    def residuals(self, fit: CompositionFit) -> ByBin:
        """Standardised, and NaN where a cell is not in the likelihood."""
        size, expected = self.rows.size, fit.expected
        if self.likelihood == "dirichlet_multinomial":
            concentration = self._concentration(fit.spread)
            size = size * (1 + concentration) / (size + concentration)
        residuals = (self.rows.proportions - expected) / jnp.sqrt(expected * (1 - expected) / size[:, None, None])
        return jnp.where(self.rows.used > 0, residuals, jnp.nan)

    def resample(self, fit: CompositionFit, key: PRNGKeyArray) -> "RowCompositions":
        """New samples in the same cells. The constant is no fish, so it is taken off first and added again."""
        rows, (first, second) = self.rows, jax.random.split(key)
        added = rows.added[:, None, None] * rows.used
        shares = jnp.maximum(fit.expected * (1 + _total(added)) - added, 0.0).reshape(len(added), -1)
        if self.likelihood == "dirichlet_multinomial":
            shares = jax.random.dirichlet(first, jnp.maximum(self._concentration(fit.spread)[:, None] * shares, 1e-9))
        size = jnp.maximum(jnp.round(rows.size), 1)
        counts = rows.used * jax.random.multinomial(second, size, shares).reshape(added.shape)
        drawn = self._with_constant(counts / jnp.maximum(_total(counts), 1))
        logs = jnp.log(jnp.where(drawn > 0, drawn, 1.0))
        return dataclasses.replace(self, rows=rows._replace(proportions=drawn), log_proportions=logs)
