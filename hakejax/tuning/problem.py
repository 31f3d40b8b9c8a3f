"""A study's [tune] table, made ready to search."""

from collections.abc import Callable, Mapping

import numpy as np

from hakejax.errors import InputError
from hakejax.inputs.project import STUDY_FILE
from hakejax.inputs.study.study_file import Measure, Tune
from hakejax.inputs.study.tuning import control_values
from hakejax.inputs.tables.records import Floats
from hakejax.mse.simulation import Simulation
from hakejax.procedures.base import Procedure
from hakejax.tuning.controls import find_control_masks
from hakejax.tuning.measures import Summary
from hakejax.tuning.search import Goal, Landscape
from hakejax.tuning.sensitivity import STEPPED
from hakejax.tuning.testbed import Scores, Span, Testbed

_ALWAYS_SCORED = ("mean_catch", "risk", "aav")


class Problem:
    """The first `replicates` futures are for tuning, and the next as many are kept fresh."""

    def __init__(self, simulation: Simulation, spec: Tune, blend: Mapping[str, float], replicates: int) -> None:
        study = simulation.study
        self.simulation, self.spec, self.tuning, self.fresh = (
            simulation,
            spec,
            (0, replicates),
            (replicates, replicates),
        )
        aim = spec.maximise or spec.minimise or spec.hit
        assert aim is not None
        for measure in (aim, *spec.limits):
            if study.statistics[measure.statistic][0].summary in STEPPED:
                raise InputError(
                    f"{STUDY_FILE}, tune: '{measure.statistic}' moves in steps, so it has no gradient to follow. "
                    "Use a statistic of biomass or catch in its place."
                )
        summaries = [Summary.of(study, measure) for measure in (aim, *spec.limits)]
        usual = [Summary.of(study, Measure(statistic=name)) for name in _ALWAYS_SCORED]
        summaries += [summary for summary in usual if summary not in summaries]
        self.names = [summary.name(study) for summary in summaries]
        self.lower, self.upper = np.array(list(spec.controls.values())).T
        self.start = (np.array(list(control_values(study, spec).values())) - self.lower) / (self.upper - self.lower)
        self.procedure = simulation.procedure(study.procedures[spec.procedure])
        self.control_masks = find_control_masks(simulation, study.procedures[spec.procedure], spec.controls)
        self.testbed = Testbed(simulation, blend, summaries, self.procedure)
        self._scored: dict[tuple[str, Span], Scores] = {}

    def controls(self, point: Floats) -> Floats:
        return np.clip(self.lower + point.round(12) * (self.upper - self.lower), self.lower, self.upper)

    def at(self, point: Floats) -> Procedure:
        return self.control_masks.set(self.procedure, self.controls(point))

    def scores_of(self, name: str, span: Span) -> Scores:
        """Of one of the study's own procedures."""
        if (name, span) not in self._scored:
            self._scored[name, span] = self.testbed.exact(
                self.simulation.procedure(self.simulation.study.procedures[name]), span
            )
        return self._scored[name, span]

    def goal(self, span: Span) -> Goal:
        """A limit that names a procedure is what that procedure scores on the same replicates."""
        spec, limits = self.spec, []
        for number, limit in enumerate(spec.limits, start=1):
            bound = limit.at_least if limit.at_most is None else limit.at_most
            limits.append(self.scores_of(bound, span).values[number] if isinstance(bound, str) else bound)
        signs = np.array([-1.0 if limit.at_most is None else 1.0 for limit in spec.limits])
        if spec.hit:
            return Goal("hit", spec.hit.value, np.array(limits, float), signs)
        return Goal("maximise" if spec.maximise else "minimise", 0.0, np.array(limits, float), signs)

    def landscape(self, advance: Callable[[float], None] = lambda _: None) -> Landscape:
        def smooth(point: Floats, span: Span, softness: float) -> Floats:
            advance(1)
            rows = self.testbed.smooth(self.control_masks, self.controls(point), span, softness)
            return rows * np.append(1, self.upper - self.lower)

        return Landscape(smooth, lambda point: self.testbed.exact(self.at(point), self.tuning), self.tuning[1])

    def starts(self, seed: int) -> Floats:
        """The procedure as written, then points spread through the bounds."""
        generator, others = np.random.default_rng(seed), self.spec.starts - 1
        strata = np.array([generator.permutation(others) for _ in self.start]).T
        return np.vstack([self.start, (strata + generator.random(strata.shape)) / max(others, 1)])
