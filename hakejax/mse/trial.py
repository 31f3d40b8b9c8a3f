"""One procedure in one scenario, and what each of its replicates leaves behind."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from hakejax.mse.loop import Run, run_loop
from hakejax.mse.operating_model import OperatingModel
from hakejax.mse.scenarios import Circumstances
from hakejax.mse.statistics import Measure, evaluate, series_by_year
from hakejax.procedures.base import Procedure, Record, Scalar


class Trial(eqx.Module):
    models: OperatingModel  # with a leading axis of draws, which the replicates take in turn
    circumstances: Circumstances
    procedure: Procedure
    record: Record
    seed: Int[Array, ""]
    measures: tuple[Measure, ...] = eqx.field(static=True)
    followed: tuple[Measure, ...] = eqx.field(static=True, default=())  # whose yearly values join the trajectories

    def in_precision(self, dtype: str) -> "Trial":
        def cast(leaf: Any) -> Any:
            return np.asarray(leaf, dtype) if eqx.is_inexact_array(leaf) else leaf

        models, circumstances, record = jax.tree.map(cast, (self.models, self.circumstances, self.record))
        return Trial(models, circumstances, self.procedure, record, self.seed, self.measures, self.followed)

    def model_for(self, replicate: Array) -> OperatingModel:
        draws = len(self.models.sigma_r)
        return jax.tree.map(lambda by_draw: by_draw[0 if draws == 1 else replicate % draws], self.models)

    def play(self, model: OperatingModel, replicate: Array, softness: Scalar | None = None) -> tuple[Run, Array]:
        """A replicate's course, and its statistics."""
        run = run_loop(model, self.circumstances, self.procedure, self.record, self.seed, replicate, softness)
        statistics = [evaluate(measure, model, run, softness).astype(float) for measure in self.measures]
        return run, jnp.stack(statistics)


class Outcome(eqx.Module):
    statistics: Float[Array, " statistic"]
    fallbacks: Int[Array, ""]
    ambiguous: Int[Array, ""]
    finite: Bool[Array, ""]
    starved: Bool[Array, ""]  # whether the redrawn recruitment could not supply the real catches of the replayed years
    trajectories: dict[str, Array]  # over the simulated years


def outcome(trial: Trial, replicate: Array) -> Outcome:
    model = trial.model_for(replicate)
    run, statistics = trial.play(model, replicate)
    simulated, truth = slice(-len(trial.circumstances.yearly.position), None), run.truth
    trajectories = {
        "tac": run.tac[simulated],
        "catch": run.catch[simulated],
        "ssb": truth.ssb[simulated],
        "depletion": truth.ssb[simulated] / (truth.capacity[simulated] * model.curve.unfished_ssb[None]),
        "log_index": run.log_index[simulated, : len(model.log_q)],
    }
    trajectories |= {measure.of: series_by_year(measure, model, run)[simulated] for measure in trial.followed}
    finite = jnp.isfinite(trajectories["tac"].sum() + trajectories["catch"].sum() + trajectories["ssb"].sum())
    asked = model.catch_to_replay(trial.circumstances.replayed_catch)
    starved = truth.removals[simulated][: len(asked)].sum() < 0.99 * asked.sum()
    return Outcome(statistics, run.fallbacks, run.ambiguous, finite, starved, trajectories)
