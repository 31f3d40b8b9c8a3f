"""Likelihoods of age and length compositions, by year and source, without their constant terms."""

import equinox as eqx
import jax
import jax.numpy as jnp
from jax.scipy.special import gammaln
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from hakejax.inputs.model.arrays import Samples
from hakejax.inputs.model.compositions import SampleKind
from hakejax.runtime.arithmetic import log

ByBin = Float[Array, "year source bin"]
BySample = Float[Array, "year source"]
BySource = Float[Array, " source"]


class CompositionFit(eqx.Module):
    expected: ByBin
    nll: BySample
    spread: BySource  # sigma, or the Dirichlet-multinomial's theta


def dirichlet_multinomial(size: Array, concentration: Array, proportions: Array, expected: Array) -> Array:
    """By sample. The last axis of the other two is the bins."""
    counts = size[..., None] * proportions
    shares = jnp.where(counts > 0, concentration[..., None] * expected, 1.0)
    by_bin = (gammaln(counts + shares) - gammaln(shares) - gammaln(counts + 1)).sum(axis=-1)
    return gammaln(size + concentration) - gammaln(concentration) - gammaln(size + 1) - by_bin


class Compositions(eqx.Module):
    """Sources with one likelihood, over the years in `window`."""

    samples: Samples
    log_proportions: ByBin
    closed_sigma: Bool[Array, " source"]
    kind: SampleKind = eqx.field(static=True)
    span: tuple[int, int] = eqx.field(static=True)

    @property
    def window(self) -> slice:
        return slice(*self.span)

    def gather(self, numbers: Float[Array, "year source class"]) -> ByBin:
        """From ages or lengths to the bins of the data."""
        return (numbers[..., None] * self.samples.grouping[None]).sum(axis=2)

    def compare(self, numbers: ByBin, spread: BySource) -> CompositionFit:
        numbers = numbers + 1e-100  # padding, and years without a catch
        expected = numbers / numbers.sum(axis=-1, keepdims=True)
        nll, spread = getattr(self, f"_{self.kind.likelihood}")(expected, spread)
        return CompositionFit(expected, self.samples.weight[None] * nll, spread)

    def _normal(self, squares: BySample, count: BySample, sigma: BySource) -> tuple[BySample, BySource]:
        fitted = squares.sum(axis=0) / jnp.maximum(count.sum(axis=0), 1) + 1e-12
        variance = jnp.where(self.closed_sigma, fitted, sigma**2)
        return (count * jnp.log(variance)[None] + squares / variance[None]) / 2, jnp.sqrt(variance)

    def _adjusted_lognormal(self, expected: ByBin, sigma: BySource) -> tuple[BySample, BySource]:
        """Equations 4.17 and 4.19."""
        used = self.samples.used
        log_expected = log(jnp.where(used > 0, expected, 1.0))
        squares = (used * expected * (self.log_proportions - log_expected) ** 2).sum(axis=-1)
        nll, sigma = self._normal(squares, used.sum(axis=-1), sigma)
        return nll - log_expected.sum(axis=-1) / 2, sigma

    def _adjusted_lognormal_observed(self, expected: ByBin, sigma: BySource) -> tuple[BySample, BySource]:
        """The same, with variances that go by the observed proportions."""
        used = self.samples.used
        residuals = self.log_proportions - log(jnp.where(used > 0, expected, 1.0))
        squares = (used * self.samples.proportions * residuals**2).sum(axis=-1)
        nll, sigma = self._normal(squares, used.sum(axis=-1), sigma)
        return nll - self.log_proportions.sum(axis=-1) / 2, sigma

    def _centred_residuals(self, expected: ByBin) -> ByBin:
        used = self.samples.used
        residuals = used * (self.log_proportions - jnp.log(expected))
        return used * (residuals - residuals.sum(axis=-1, keepdims=True) / jnp.maximum(used.sum(-1, keepdims=True), 1))

    def _logistic_normal(self, expected: ByBin, sigma: BySource) -> tuple[BySample, BySource]:
        """Independent normal errors on the logs, before they are scaled to sum to one."""
        squares = (self._centred_residuals(expected) ** 2).sum(axis=-1)
        return self._normal(squares, jnp.maximum(self.samples.used.sum(axis=-1) - 1, 0), sigma)

    def _multinomial(self, expected: ByBin, spread: BySource) -> tuple[BySample, BySource]:
        """Measured from a perfect fit."""
        samples = self.samples
        return samples.size * (samples.proportions * (self.log_proportions - jnp.log(expected))).sum(axis=-1), spread

    def _dirichlet_multinomial(self, expected: ByBin, theta: BySource) -> tuple[BySample, BySource]:
        """The concentration is theta times the sample size n, so the effective size is (1 + theta n) / (1 + theta)."""
        size = self.samples.size
        concentration = theta[None] * jnp.where(size > 0, size, 1.0)
        return dirichlet_multinomial(size, concentration, self.samples.proportions, expected), theta

    def residuals(self, fit: CompositionFit) -> ByBin:
        """Standardised, and NaN where a cell is not in the likelihood."""
        spread, size, expected = fit.spread[None, :, None], self.samples.size[..., None], fit.expected
        if self.kind.likelihood.startswith("adjusted_lognormal"):
            precision = expected if self.kind.likelihood == "adjusted_lognormal" else self.samples.proportions
            residuals = (self.log_proportions - jnp.log(expected)) * jnp.sqrt(precision) / spread
        elif self.kind.likelihood == "logistic_normal":
            residuals = self._centred_residuals(expected) / spread
        else:
            size = size if self.kind.likelihood == "multinomial" else (1 + spread * size) / (1 + spread)
            residuals = (self.samples.proportions - expected) / jnp.sqrt(expected * (1 - expected) / size)
        return jnp.where(self.samples.used > 0, residuals, jnp.nan)

    def resample(self, fit: CompositionFit, key: PRNGKeyArray, keep_mean: bool = False) -> "Compositions":
        """New samples in the same years and cells (equation B2.4 for either adjusted lognormal).

        That equation centres the logs, as the likelihood does, so refits to its samples centre on the truth. But the
        log of a rare age varies so widely that the age comes out several times too common on average. With `keep_mean`
        each proportion p has instead the mean p and the variance sigma^2 p of a real sample.
        """
        used, spread, expected = self.samples.used, fit.spread[None, :, None], fit.expected
        if not self.kind.likelihood.endswith("multinomial"):
            sd = spread if self.kind.likelihood == "logistic_normal" else spread / jnp.sqrt(expected)
            centre = jnp.log(expected)
            if keep_mean and self.kind.likelihood != "logistic_normal":
                sd = jnp.sqrt(jnp.log1p(sd**2))
                centre -= sd**2 / 2
            logs = jnp.where(used > 0, centre + sd * jax.random.normal(key, used.shape), -1e300)
            drawn = used * jnp.maximum(jax.nn.softmax(logs, axis=-1), 1e-300)
        else:
            first, second = jax.random.split(key)
            size = jnp.maximum(jnp.round(self.samples.size), 1)
            if self.kind.likelihood == "dirichlet_multinomial":
                expected = jax.random.dirichlet(first, jnp.maximum(spread * size[..., None] * expected, 1e-9))
            drawn = used * jax.random.multinomial(second, size, expected) / size[..., None]
        return eqx.tree_at(
            lambda group: (group.samples.proportions, group.log_proportions),
            self,
            (drawn, jnp.log(jnp.where(drawn > 0, drawn, 1.0))),
        )
