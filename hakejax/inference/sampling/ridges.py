"""Changes of variable, learnt in the warm-up, that straighten the ridges of a posterior.

Some parameters move with others along curves that no mass matrix can follow, and the model says which. So the sampler
moves in each one's distance from its curve. A poor transform costs speed, and never
correctness: each can be inverted, and its Jacobian is exact.
"""

from dataclasses import replace
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from scipy import optimize

from hakejax.inputs.tables.records import Floats

Point = Float[Array, " n"]
_WIDEST = 1.0  # the most that a log scale may move from its average
_LEAST_TAIL = 1e-3
_MOST_SOURCES = 40
_EVIDENCE = 20.0  # the gain in deviance that earns a term its place; high, because draws are autocorrelated


class RidgeTransform(eqx.Module):
    """Each target becomes a quadratic in the sources' natural values, plus its own skewed and scaled coordinate."""

    targets: Float[Array, "target n"]  # one-hot
    sources: Float[Array, "source n"]  # with `origin`, these make standardised features, of which the first is 1
    origin: Float[Array, " source"]
    linear: Float[Array, "target n"]
    quadratic: Float[Array, "target source source"]
    widening: Float[Array, "target source"]
    shape: Float[Array, "3 target"]  # scale, tail and skew

    def apply(self, point: Point, natural: Point) -> tuple[Point, Float[Array, ""]]:
        """The transformed point and the log of the Jacobian. The targets' own entries in `natural` are not read."""
        features, own, (scale, tail, skew) = self.sources @ natural - self.origin, self.targets @ point, self.shape
        centre = self.linear @ point + (self.quadratic @ features) @ features
        log_width = _WIDEST * jnp.tanh(self.widening @ features / _WIDEST)
        angle = tail * own + skew
        transformed = centre + scale * jnp.exp(log_width) * (jnp.sinh(angle) - jnp.sinh(skew)) / tail
        return point + (transformed - own) @ self.targets, (log_width + jnp.logaddexp(angle, -angle)).sum()

    def undo(self, points: Floats, naturals: Floats) -> Floats:
        """On the host, for a row of each."""
        features, (scale, tail, skew) = naturals @ self.sources.T - self.origin, np.asarray(self.shape)
        centre = points @ self.linear.T + ((features @ self.quadratic) * features).sum(axis=-1).T
        transformed, log_width = points @ self.targets.T, _WIDEST * np.tanh(features @ self.widening.T / _WIDEST)
        own = (np.arcsinh((transformed - centre) * tail / scale / np.exp(log_width) + np.sinh(skew)) - skew) / tail
        return points + (own - transformed) @ self.targets


def identity_transform(targets: np.ndarray, sources: np.ndarray) -> RidgeTransform:
    """A transform that as yet does next to nothing, from marks on the coordinates."""
    chosen, count = np.eye(len(targets))[targets], int(targets.sum())
    size = 2 + min(int((sources & ~targets).sum()), _MOST_SOURCES)
    arrays: dict[str, Any] = {
        "sources": np.zeros((size, len(targets))),
        "origin": -np.eye(size)[0],
        "quadratic": np.zeros((count, size, size)),
        "widening": np.zeros((count, size)),
        "shape": np.outer([1.0, _LEAST_TAIL, 0.0], np.ones(count)),
    }
    return RidgeTransform(targets=chosen, linear=0 * chosen, **arrays)


def _stepwise(terms: Floats, response: Floats) -> Floats:
    """Least squares on the first column, and on whichever others earn their place."""
    kept, basis = [0], terms[:, :1] / np.linalg.norm(terms[:, 0])
    left, sizes = response - basis @ (basis.T @ response), (terms**2).sum(axis=0)
    unexplained = sizes - ((basis.T @ terms) ** 2).sum(axis=0)
    while len(kept) < len(response) / 4:
        gains = (left @ terms) ** 2 / np.where(unexplained > 1e-8 * sizes + 1e-300, unexplained, np.inf)
        if gains.max() * len(response) <= _EVIDENCE * (left @ left):
            break
        kept.append(int(gains.argmax()))
        new = terms[:, kept[-1]] - basis @ (basis.T @ terms[:, kept[-1]])
        new /= np.linalg.norm(new)
        basis, left = np.column_stack([basis, new]), left - new * (new @ left)
        unexplained = unexplained - (new @ terms) ** 2
    coefficients = np.zeros(terms.shape[1])
    coefficients[kept] = np.linalg.lstsq(terms[:, kept], response, rcond=None)[0]
    return coefficients


def _skewed_shape(residuals: Floats) -> Floats:
    """The scale, tail and skew of Johnson's unbounded distribution, by maximum likelihood with its median at 0."""
    unit = residuals.std()

    def nll(shape: Floats) -> float:
        log_scale, tail, skew = shape
        angle = np.arcsinh(residuals / unit * tail / np.exp(log_scale) + np.sinh(skew))
        return float((((angle - skew) / tail) ** 2 / 2 + np.logaddexp(angle, -angle)).mean() + log_scale)

    log_scale, tail, skew = optimize.minimize(nll, [0, 0.2, 0], bounds=[(-5, 2), (_LEAST_TAIL, 0.5), (-1.5, 1.5)]).x
    return np.array([unit * np.exp(log_scale), tail, skew])


def _sources(
    blank: RidgeTransform, points: Floats, naturals: Floats, sources: np.ndarray, given: np.ndarray
) -> RidgeTransform:
    """The sources with most effect on the targets are kept. The last is the joint effect of all else `given`."""
    sd, read = naturals.std(axis=0) + 1e-300, (sources | given) & ~blank.targets.any(axis=0)
    standard = read * (naturals - naturals.mean(axis=0)) / sd
    effects = np.linalg.lstsq(standard, (points - points.mean(axis=0)) @ blank.targets.T, rcond=None)[0]
    ranked = np.argsort(-np.where(sources & read, np.abs(effects).sum(axis=1), -1.0))[: len(blank.sources) - 2]
    rows = np.vstack([np.zeros(len(sd)), np.eye(len(sd))[ranked], effects.sum(axis=1) * (read & ~sources) / sd])
    raw = naturals @ rows.T
    unit = np.where(raw.std(axis=0) > 0, raw.std(axis=0), 1.0)
    arrays: dict[str, Any] = {"sources": rows / unit[:, None], "origin": raw.mean(axis=0) / unit + blank.origin}
    return replace(blank, **arrays)


def learn(
    blank: RidgeTransform, points: Floats, naturals: Floats, sources: np.ndarray, given: np.ndarray
) -> RidgeTransform:
    """Fit an identity transform to draws. The coordinates marked `given` may enter each centre linearly."""
    blank = _sources(blank, points, naturals, sources, given)
    features, (first, second) = naturals @ blank.sources.T - blank.origin, np.triu_indices(blank.quadratic.shape[1])
    terms = np.column_stack([features[:, first] * features[:, second], points[:, given]])
    linear, quadratic, widening, shape = map(np.array, (blank.linear, blank.quadratic, blank.widening, blank.shape))
    for target, response in enumerate(blank.targets @ points.T):
        width = np.ones(len(points))
        for _ in range(2):
            fitted = _stepwise(terms / width[:, None], response / width)
            residuals = response - terms @ fitted
            widening[target, 1:] = _stepwise(features, np.log(np.abs(residuals) + residuals.std() / 5))[1:]
            width = np.exp(_WIDEST * np.tanh(features @ widening[target] / _WIDEST))
        quadratic[target, first, second], linear[target, given] = np.split(fitted, [len(first)])
        shape[:, target] = _skewed_shape(residuals / width)
    arrays: dict[str, Any] = {"linear": linear, "quadratic": quadratic, "widening": widening, "shape": shape}
    return replace(blank, **arrays)
