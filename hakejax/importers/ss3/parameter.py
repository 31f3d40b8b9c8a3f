"""A parameter line of a Stock Synthesis control file, and the setting that it becomes."""

import math
from typing import Any, NamedTuple

import numpy as np

from hakejax.importers.draft import Draft, Settings
from hakejax.inputs.tables.records import Floats

NO_PRIOR, SYMMETRIC_BETA, BETA, LOGNORMAL, UNBIASED_LOGNORMAL, GAMMA, NORMAL = range(7)


class Parameter(NamedTuple):
    low: float
    high: float
    value: float  # often a fitted value, so never a start
    prior: float
    prior_sd: float
    prior_kind: float
    phase: float
    environment: float = 0
    deviation_link: float = 0
    first_deviation: float = 0
    last_deviation: float = 0
    deviation_phase: float = 0
    blocks: float = 0  # which pattern; a negative number is a trend
    block_form: float = 0
    deviation_sd: float = 0.5  # the source's default

    @property
    def estimated(self) -> bool:
        return self.phase >= 0

    @property
    def varies(self) -> bool:
        return bool(self.environment or self.deviation_link or self.blocks)

    @property
    def uninformed_guess(self) -> float:
        """A start that owes nothing to a fit: the prior's centre, or else the middle of the bounds."""
        centre = float(np.exp(self.prior)) if self.prior_kind in (LOGNORMAL, UNBIASED_LOGNORMAL) else self.prior
        return centre if self.prior_kind > SYMMETRIC_BETA and self.low < centre < self.high else self._middle

    @property
    def _middle(self) -> float:
        return (self.low + self.high) / 2

    def _prior(self) -> Settings | None:
        kind, sd = self.prior_kind, self.prior_sd
        if sd <= 0:
            return None
        if kind == SYMMETRIC_BETA:  # both shapes are 1 + sd
            return {"distribution": "beta", "mean": self._middle, "sd": (self.high - self.low) / math.sqrt(8 * sd + 12)}
        if kind in (LOGNORMAL, UNBIASED_LOGNORMAL):
            median = np.exp(self.prior - (kind == UNBIASED_LOGNORMAL) * sd**2 / 2)
            return {"distribution": "lognormal", "median": median, "sd": sd}
        name = {BETA: "beta", GAMMA: "gamma", NORMAL: "normal"}.get(int(kind))
        return {"distribution": name, "mean": self.prior, "sd": sd} if name else None

    def setting(self, scale: float = 1.0, least: float = -math.inf, most: float = math.inf) -> Any:
        """Fixed, or with bounds and prior. Ours is `scale` times theirs, and has a meaning from `least` to `most`."""
        if not self.estimated:
            return self.value * scale
        setting: Settings = {"lower": max(self.low * scale, least), "upper": min(self.high * scale, most)}
        if prior := self._prior():
            scaled = ("median",) if prior["distribution"] == "lognormal" else ("mean", "sd")
            setting["prior"] = prior | {key: prior[key] * scale for key in scaled}
        return setting

    def setting_from_log(self, draft: Draft, what: str) -> Any:
        """For a parameter that the source holds as its log."""
        if not self.estimated:
            return float(np.exp(self.value))
        if self.prior_kind == NORMAL and self.prior_sd > 0:
            return {"prior": {"distribution": "lognormal", "median": np.exp(self.prior), "sd": self.prior_sd}}
        if self.prior_kind > NO_PRIOR:
            draft.note(f"The prior on {what} is not carried over.")
        return "estimate"

    def held(self) -> "Parameter":
        return self._replace(phase=-1)


def with_deviation_sds(rows: list[Floats], short_rows: list[Floats]) -> list[Parameter]:
    """Where deviations are the only change over time, each has two short lines: its sd and its autocorrelation."""
    parameters = [Parameter(*row.tolist()) for row in rows]
    deviating = [place for place, parameter in enumerate(parameters) if parameter.deviation_link]
    if len(short_rows) == 2 * len(deviating):
        for place, row in zip(deviating, short_rows[::2], strict=True):
            if not (sd := Parameter(*row.tolist())).estimated and sd.value > 0:
                parameters[place] = parameters[place]._replace(deviation_sd=sd.value)
    return parameters
