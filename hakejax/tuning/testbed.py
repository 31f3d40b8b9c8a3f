"""Run a procedure over the scenarios that it is tuned on, with the same random numbers at every setting."""

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np

from hakejax.inputs.tables.records import Floats
from hakejax.mse.record import statistic_values
from hakejax.mse.simulation import Simulation
from hakejax.mse.trial import outcome
from hakejax.procedures.base import Procedure
from hakejax.runtime.replicates import Replicator, joined, on_devices
from hakejax.tuning.controls import ControlMasks, slopes
from hakejax.tuning.measures import Summary

Span = tuple[int, int]  # the first replicate, and how many


@dataclasses.dataclass(frozen=True)
class Scores:
    """By summary, from the exact rule."""

    values: Floats
    errors: Floats
    failed: int


class Testbed:
    def __init__(
        self, simulation: Simulation, blend: Mapping[str, float], summaries: Sequence[Summary], procedure: Procedure
    ) -> None:
        self.summaries, self._weights = list(summaries), list(blend.values())
        names = list(dict.fromkeys(summary.statistic for summary in summaries))
        self._columns = [names.index(summary.statistic) for summary in summaries]
        self._trials = [on_devices(simulation.trial(scenario, procedure, names)) for scenario in blend]

    def exact(self, procedure: Procedure, span: Span) -> Scores:
        def without_trajectories(rows: object, _: int) -> object:
            return dataclasses.replace(rows, trajectories={})  # type: ignore[type-var]

        trials = [dataclasses.replace(trial, procedure=procedure) for trial in self._trials]
        runs = [joined(Replicator(outcome, trial).run(*span, without_trajectories)) for trial in trials]
        values = [statistic_values(run) for run in runs]
        pairs = [
            summary.exact([part[:, column] for part in values], self._weights)
            for summary, column in zip(self.summaries, self._columns, strict=True)
        ]
        figures, errors = np.array(pairs).T
        failed = [~np.isfinite(part).all(axis=1) | (run.fallbacks > 0) for run, part in zip(runs, values, strict=True)]
        return Scores(figures, errors, int(np.sum(failed)))

    def smooth(self, control_masks: ControlMasks, controls: Floats, span: Span, softness: float) -> Floats:
        """A row for each summary: its value under the softened rule, then its derivatives by control.

        Corners are rounded over the share `softness` of the previous TAC.
        """
        settings = (control_masks, controls, np.array(softness))
        rows = [joined(Replicator(slopes, (trial, *settings)).run(*span)) for trial in self._trials]
        pairs = zip(self.summaries, self._columns, strict=True)
        return np.array(
            [summary.smooth([part[:, column] for part in rows], self._weights) for summary, column in pairs]
        )
