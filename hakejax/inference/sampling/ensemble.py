"""Many short chains of Hamiltonian Monte Carlo, which correct a normal approximation of the posterior.

They begin as draws from that approximation, in the sampler's coordinates, so they have little way to go. They step
together on the host, and need only the compiled gradient that found the mode.
"""

import jax
import numpy as np

from hakejax.inference.optimise.search import Surface
from hakejax.inference.sampling.density import Posterior, locate, potential
from hakejax.inference.sampling.start import Position, better_root, mode_of, starts_around, straightened_around
from hakejax.inputs.model.parameters import Parameters
from hakejax.inputs.tables.records import Floats
from hakejax.models.base import AssessmentModel
from hakejax.runtime.rows import map_rows

CHAINS = 64
_ACCEPTANCE = 0.8
_PATH = 2.0  # in standard deviations; a quarter turn of a standard normal, which forgets the start, is 1.57
_MOST_STEPS = 16


class Ensemble:
    """`parameters` come from `sampled_parameters`, and `near` is the model's vector at the best fit."""

    def __init__(self, parameters: Parameters, model: AssessmentModel, near: Floats, seed: int) -> None:
        self._parameters, self._random = parameters, np.random.default_rng([seed, 5])
        posterior, mode, self._root = mode_of(parameters, model, near)
        self._use(posterior)
        self._here, self._step = starts_around(posterior, mode, self._root, CHAINS, seed), 1 / len(mode) ** 0.25

    def _use(self, posterior: Posterior) -> None:
        self.posterior = posterior
        self._surface = Surface(potential, posterior, np.ones(len(self._root), bool))

    def _move(self) -> float:
        """One transition of every chain; returns the mean chance of acceptance.

        Each chain's step is drawn afresh, so that a chain in a narrow place is sometimes given one short enough.
        """
        here, root = self._here, self._root
        step = self._step * self._random.uniform(0.3, 1.3, (CHAINS, 1))
        first = self._random.standard_normal(here.point.shape)
        there, momentum = here, first
        with np.errstate(all="ignore"):
            for _ in range(int(np.clip(np.ceil(_PATH / self._step), 2, _MOST_STEPS))):
                momentum = momentum - step / 2 * there.gradient @ root
                point = there.point + step * momentum @ root.T
                lost = ~np.isfinite(point).all(axis=1, keepdims=True)  # its momentum stays NaN, so it is refused
                there = Position(*self._surface.evaluate(np.where(lost, here.point, point))[:3])
                momentum = momentum - step / 2 * there.gradient @ root
            error = there.potential - here.potential + (momentum**2 - first**2).sum(axis=1) / 2
        chance = np.exp(-np.maximum(np.where(np.isfinite(error), error, np.inf), 0.0))
        accepted = self._random.uniform(size=CHAINS) < chance
        self._here = Position(*(np.where(accepted, new.T, old.T).T for new, old in zip(there, here, strict=True)))
        return float(chance.mean())

    def _tune(self, moves: int) -> Position:
        """Adapt the step as the chains move, and return everywhere that they stood, in turn."""
        visited = []
        for _ in range(moves):
            self._step *= np.exp(1.5 * (self._move() - _ACCEPTANCE))
            visited.append(self._here)
        return Position(*map(np.concatenate, zip(*visited, strict=True)))

    def _located(self, points: Floats) -> tuple[Floats, Floats]:
        return map_rows(locate, jax.device_put(self.posterior), points)

    def settle(self, moves: int) -> None:
        """Move, and learn better linear coordinates on the way."""
        for _ in range(2):
            visited = self._tune(moves // 2)
            self._root = better_root(self._root, visited.point, visited.gradient)

    def straighten(self, moves: int) -> None:
        """Move, and learn the posterior's curved ridges."""
        transformed = self._located(self._tune(moves).point)[0]
        posterior, seen, self._root = straightened_around(self.posterior, self._parameters, transformed)
        self._use(posterior)
        self._here = Position(*(rows[-CHAINS:] for rows in seen))

    def draw(self, each: int, moves_apart: int) -> Floats:
        """Models' vectors, with nothing adapted: the first draw of every chain, then the second, and so on."""
        points = []
        for _ in range(each):
            for _ in range(moves_apart):
                self._move()
            points.append(self._here.point)
        return self._located(np.concatenate(points))[1]
