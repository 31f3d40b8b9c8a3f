"""Start chains around the posterior's mode and curvature, and run them, with a warm-up that pools what they learn."""

from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import jax
import numpy as np

from hakejax.errors import InputError
from hakejax.inference.optimise.search import Surface
from hakejax.inference.sampling.density import (
    Posterior,
    locate,
    posterior_of,
    potential,
    sampled_parameters,
    straightened,
    with_substitution,
)
from hakejax.inference.sampling.nuts import BLOCK, Block, Position, Trace, better_root, transitions
from hakejax.inputs.model.parameters import Parameters
from hakejax.inputs.tables.records import Floats
from hakejax.models.base import AssessmentModel
from hakejax.models.kinds import traits_of
from hakejax.models.traits import in_blocks
from hakejax.runtime import progress
from hakejax.runtime.flags import cores
from hakejax.runtime.rows import map_rows

_LEAST_CURVATURE = 0.1
_WINDOWS = (0.04, 0.09, 0.16, 0.26, 0.43, 0.7)  # where each ends, as a share of the warm-up; the rest tunes the step
_CAUTIOUS_ROUNDS = 3
_PULLS = 0.5 ** np.arange(12)


@dataclass(frozen=True)
class Chains:
    parameters: Parameters  # as sampled
    model: AssessmentModel  # as sampled
    vectors: Floats  # by chain and draw, and without what was integrated out
    trace: Trace
    gradients: int  # warm-up included


def _root(hessian: Floats) -> Floats:
    curvatures, directions = np.linalg.eigh(np.nan_to_num(hessian, nan=0.0, posinf=0.0, neginf=0.0))
    return directions / np.sqrt(np.maximum(np.abs(curvatures), _LEAST_CURVATURE))


def _mode(parameters: Parameters, model: AssessmentModel, near: Floats) -> tuple[Posterior, Floats, Floats]:
    """The posterior, its mode and a root of the covariance there.

    The deviations' spread stays where the fit put it, since the joint mode has it near zero, far from the bulk.
    """
    posterior, held = posterior_of(parameters, model, near), in_blocks(parameters, *traits_of(model).variance_blocks())
    start = posterior.point_at(near[[parameter.positions[0] for parameter in parameters.free]])
    posterior = with_substitution(posterior, parameters, start)
    surface = Surface(potential, posterior, ~held)
    mode = surface.minimise(start, tolerance=1e-3).point
    root = _root(surface.hessian(mode) + np.diag(25.0 * held))  # a first guess at a standard deviation of 0.2
    if (funnel := posterior.funnel) is not None:
        prior_variance = np.exp(2 * funnel.powers @ np.asarray(funnel.log_reference))
        posterior = posterior.with_powers(np.minimum((root**2).sum(axis=1) / prior_variance, 1.0))
    return posterior, mode, root


def _starts(posterior: Posterior, mode: Floats, root: Floats, count: int, seed: int) -> Position:
    """Twice as wide as the curvature says, so that R-hat can tell; pulled in where that is far off the posterior."""
    surface, moves = Surface(potential, posterior, np.ones(len(mode), bool)), 2 * root
    moves = np.random.default_rng([seed, 1]).standard_normal((count, len(mode))) @ moves.T
    tried = surface.evaluate((mode + moves[:, None] * np.append(_PULLS, 0.0)[None, :, None]).reshape(-1, len(mode)))
    values = np.where(np.isfinite(tried.gradient).all(axis=1), tried.value, np.nan).reshape(count, -1)
    if not np.isfinite(values[:, -1]).all():
        raise InputError(
            "model.toml: the posterior cannot be worked out at the best fit, so sampling cannot start. "
            "Run `hakejax fit`, and act on its warnings."
        )
    chosen = values.shape[1] * np.arange(count) + (values - values[:, -1:] < 10 + 4 * len(mode)).argmax(axis=1)
    return Position(tried.point[chosen], tried.value[chosen], tried.gradient[chosen])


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
        self.posterior, points = straightened(self.posterior, parameters, transformed.reshape(-1, size))
        seen = Surface(potential, self.posterior, np.ones(size, bool)).evaluate(points)
        self.positions = Position(*(rows[draws - 1 :: draws] for rows in (seen.point, seen.value, seen.gradient)))
        self.root = better_root(np.diag(np.sqrt(points.std(axis=0) / seen.gradient.std(axis=0))), points, seen.gradient)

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
        posterior, mode, root = _mode(parameters, model, near)
        run = _Run(posterior, _starts(posterior, mode, root, chains, seed), root, seed)
    with progress.task("Sampling", chains * (warmup + draws)) as report, ThreadPoolExecutor(cores()) as pool:
        run.warm_up(parameters, warmup, pool, report)
        trace = run.advance(draws, False, pool, report)
    return Chains(parameters, posterior.model, run.located(trace)[1], trace, run.gradients)
