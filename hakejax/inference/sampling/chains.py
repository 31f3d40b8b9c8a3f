"""Start chains around the posterior's mode and curvature, and run them, with a warm-up that pools what they learn."""

from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import jax
import numpy as np

from hakejax.inference.sampling.density import (
    Posterior,
    locate,
    potential,
    sampled_parameters,
)
from hakejax.inference.sampling.nuts import BLOCK, Block, Trace, transitions
from hakejax.inference.sampling.start import Position, better_root, mode_of, starts_around, straightened_around
from hakejax.inputs.model.parameters import Parameters
from hakejax.inputs.tables.records import Floats
from hakejax.models.base import AssessmentModel
from hakejax.runtime import progress
from hakejax.runtime.flags import cores
from hakejax.runtime.rows import map_rows

_WINDOWS = (0.04, 0.09, 0.16, 0.26, 0.43, 0.7)  # where each ends, as a share of the warm-up; the rest tunes the step
_CAUTIOUS_ROUNDS = 3
MOST_DIVERGENT = 0.005


@dataclass(frozen=True)
class Chains:
    parameters: Parameters  # as sampled
    model: AssessmentModel  # as sampled
    vectors: Floats  # by chain and draw, and without what was integrated out
    trace: Trace
    gradients: int  # warm-up and any discarded draws included


class _Run:
    """The chains' positions, and the coordinates and step size that they share."""

    def __init__(self, posterior: Posterior, starts: Position, root: Floats, seed: int) -> None:
        self.posterior, self.positions, self.root = posterior, starts, root
        self.step_size, self.gradients, self._seeds = 0.5 / len(root) ** 0.25, 0, np.random.SeedSequence(seed)

    def _each_position(self) -> list[Position]:
        return [Position(*map(np.asarray, row)) for row in zip(*self.positions, strict=True)]

    def advance(self, count: int, tuning: bool, pool: Executor, report: progress.Advance) -> Trace:
        blocks, problem = [], jax.device_put(self.posterior)
        if not self.gradients:  # alone, so that only one thread compiles
            transitions(
                potential, problem, self.root, self._each_position()[0], Block(0, 1.0, False, np.zeros(2, np.uint32))
            )
        for done in range(0, count, BLOCK):
            size, starts = min(BLOCK, count - done), self._each_position()
            plans = [
                Block(size, self.step_size, tuning, own.generate_state(2)) for own in self._seeds.spawn(len(starts))
            ]
            traces = pool.map(partial(transitions, potential, problem, self.root), starts, plans)
            blocks.append(block := jax.tree.map(lambda *rows: np.stack(rows), *traces))
            self.positions = Position(*(rows[:, -1] for rows in block.position))
            self.gradients += int(block.n_steps.sum())
            if tuning:
                self.step_size = float(np.exp(np.log(block.step_size[:, size // 2 :]).mean()))
            report(size * len(starts))
        return jax.tree.map(lambda *rows: np.concatenate(rows, axis=1), *blocks)

    def located(self, trace: Trace) -> list[Floats]:
        chains, draws, size = trace.position.point.shape
        found = map_rows(locate, jax.device_put(self.posterior), trace.position.point.reshape(-1, size))
        return [rows.reshape(chains, draws, -1) for rows in found]

    def straighten(self, parameters: Parameters, transformed: Floats) -> None:
        """Learn new coordinates from these draws, of which each chain's last is where it stands."""
        _, draws, size = transformed.shape
        self.posterior, seen, self.root = straightened_around(self.posterior, parameters, transformed.reshape(-1, size))
        self.positions = Position(*(rows[draws - 1 :: draws] for rows in seen))

    def warm_up(self, parameters: Parameters, warmup: int, pool: Executor, report: progress.Advance) -> None:
        ends, size, history = np.round(warmup * np.array([0, *_WINDOWS])).astype(int), len(self.root), list[Floats]()
        for length in filter(None, np.diff(ends)):
            window = self.advance(int(length), True, pool, report)
            history.append(self.located(window)[0])
            recent = np.concatenate(history[-3:], axis=1)
            if len(np.unique(recent[..., 0])) >= 100 + 6 * size:
                self.straighten(parameters, recent)
            else:
                points, _, gradients = window.position
                self.root = better_root(self.root, points.reshape(-1, size), gradients.reshape(-1, size))
        tuning, *rounds = map(len, np.array_split(np.arange(ends[-1], warmup), 1 + _CAUTIOUS_ROUNDS))
        self.advance(tuning, True, pool, report)
        for length in filter(None, rounds):  # a step that suits the bulk can still be too long for a tail
            self.step_size *= max(0.6, np.exp(-60 * self.advance(length, False, pool, report).diverging.mean()))


def sample_chains(
    parameters: Parameters, model: AssessmentModel, near: Floats, *, draws: int, warmup: int, chains: int, seed: int
) -> Chains:
    """`near` is the model's vector at the best fit, with the closed-form parameters written in.

    The draws depend on the seed, and not on the number of cores.
    """
    parameters = sampled_parameters(parameters, model)
    with progress.task("Finding the posterior's mode"):
        posterior, mode, root = mode_of(parameters, model, near)
        starts = starts_around(posterior, mode, 2 * root, chains, seed)  # wide, so that R-hat can tell
        run = _Run(posterior, starts, root, seed)
    with ThreadPoolExecutor(cores()) as pool:
        with progress.task("Sampling", chains * (warmup + draws)) as report:
            run.warm_up(parameters, warmup, pool, report)
            trace = run.advance(draws, False, pool, report)
        if trace.diverging.mean() >= MOST_DIVERGENT:  # the warm-up may have missed a tail that needs shorter steps
            run.step_size /= 2
            with progress.task("Sampling again with shorter steps", chains * draws) as report:
                trace = run.advance(draws, False, pool, report)
    return Chains(parameters, posterior.model, run.located(trace)[1], trace, run.gradients)
