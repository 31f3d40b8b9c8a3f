"""NumPyro's No-U-Turn sampler inside one compiled loop.

The chains move in coordinates in which the posterior is roughly a standard normal. Those are worked out on the host
between blocks of draws, since a matrix factorisation inside the loop would keep it from becoming one kernel.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from numpyro.infer.hmc import hmc
from numpyro.infer.hmc_util import dual_averaging
from numpyro.infer.util import ParamInfo

from hakejax.inference.optimise.search import Objective
from hakejax.inference.sampling.start import Position
from hakejax.inputs.tables.records import Floats
from hakejax.runtime.backend import compiled

MAX_TREE_DEPTH, _TUNING_TREE_DEPTH = 10, 7
_ACCEPTANCE = 0.9
BLOCK = 250


class Trace(NamedTuple):
    """A row for each draw. On the host, chains stack on an axis before that."""

    position: Position
    energy: Any
    acceptance_rate: Any
    n_steps: Any
    diverging: Any
    step_size: Any


class Block(NamedTuple):
    count: Any
    step_size: Any
    tuning: Any
    entropy: Any  # the data of a random key


def run_block(objective: Objective, problem: Any, root: Float[Array, "n n"], start: Position, block: Block) -> Trace:
    """The first `block.count` rows hold draws of z, and gradients in z. A point is `start.point + root @ z`."""
    begin, transition = hmc(lambda z: objective(problem, start.point + root @ z), algo="NUTS")
    first = begin(
        ParamInfo(jnp.zeros_like(start.point), start.potential, start.gradient @ root),
        num_warmup=1,
        adapt_step_size=False,
        adapt_mass_matrix=False,
        max_tree_depth=(_TUNING_TREE_DEPTH, MAX_TREE_DEPTH),
        trajectory_length=None,
        rng_key=jax.random.wrap_key_data(block.entropy, impl="threefry2x32"),
    )
    begin_tuning, tune = dual_averaging(gamma=0.2)

    def row_of(state: Any, step_size: Array) -> Trace:
        position = Position(state.z, state.potential_energy, state.z_grad)
        return Trace(position, state.energy, state.accept_prob, state.num_steps, state.diverging, step_size)

    def draw(row: Array, carried: tuple[Any, Any, Array, Trace]) -> tuple[Any, Any, Array, Trace]:
        state, tuner, step_size, trace = carried
        settings = first.adapt_state._replace(step_size=step_size)
        state = transition(state._replace(i=jnp.where(block.tuning, 0, 1), adapt_state=settings))
        trace = jax.tree.map(
            lambda rows, new: jax.lax.dynamic_update_index_in_dim(rows, new, row, 0), trace, row_of(state, step_size)
        )
        tuner = tune(_ACCEPTANCE - state.accept_prob, tuner)
        return state, tuner, jnp.where(block.tuning, jnp.exp(tuner[0]), step_size), trace

    empty = jax.tree.map(lambda one: jnp.zeros((BLOCK, *one.shape), one.dtype), row_of(first, block.step_size))
    carried = first, begin_tuning(jnp.log(block.step_size)), block.step_size, empty
    return jax.lax.fori_loop(0, block.count, draw, carried)[-1]


def transitions(objective: Objective, problem: Any, root: Floats, start: Position, block: Block) -> Trace:
    """`run_block` from the host: the rows that hold draws, with points and gradients in the problem's own terms."""
    trace = compiled(run_block, (0,))(objective, problem, root, start, Block(*map(np.asarray, block)))
    trace = jax.tree.map(lambda rows: np.asarray(rows)[: block.count], trace)
    z, potential, slope = trace.position
    return trace._replace(position=Position(start.point + z @ root.T, potential, np.linalg.solve(root.T, slope.T).T))
