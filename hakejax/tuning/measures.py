"""A statistic over the replicates of several scenarios: exactly, or smoothly and with its derivatives."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hakejax.inputs.study.read import Study
from hakejax.inputs.study.study_file import Measure
from hakejax.inputs.tables.records import Floats
from hakejax.mse import pooling


@dataclass(frozen=True)
class Summary:
    statistic: str
    quantile: float | None  # None for the mean

    @classmethod
    def of(cls, study: Study, measure: Measure) -> "Summary":
        by_mean = measure.mean or (measure.quantile is None and study.statistics[measure.statistic][0].is_probability)
        return cls(measure.statistic, None if by_mean else measure.quantile or 0.5)

    def name(self, study: Study) -> str:
        if self == Summary.of(study, Measure(statistic=self.statistic)):
            return self.statistic
        return f"{self.statistic}.{'mean' if self.quantile is None else f'p{100 * self.quantile:02g}'}"

    def exact(self, parts: Sequence[Floats], weights: Sequence[float]) -> tuple[float, float]:
        """The value and its Monte Carlo error."""
        pooled = pooling.pool(parts, weights)
        if self.quantile is None:
            return pooling.mean(*pooled), pooling.mean_error(parts, weights)
        value = pooling.quantiles(*pooled, [self.quantile])[0]
        return float(value), pooling.quantile_error(parts, weights, self.quantile)

    def smooth(self, parts: Sequence[Floats], weights: Sequence[float]) -> Floats:
        """Each part has a row a replicate: its value, then its derivatives. So has the answer.

        A quantile is a weighted mean of the replicates that rank near it, so it moves with many and not with one.
        """
        rows, shares = pooling.pool(parts, weights)
        finite = np.isfinite(rows).all(axis=1)
        if not finite.any():
            return np.full(rows.shape[1], np.nan)
        rows, shares = rows[finite], shares[finite]
        if self.quantile is not None:
            order = np.argsort(rows[:, 0])
            rows, shares = rows[order], shares[order]
            ranks = (np.cumsum(shares) - shares / 2) / shares.sum()
            reach = np.sqrt(self.quantile * (1 - self.quantile)) * len(rows) ** (-1 / 3)
            shares = shares * np.exp(-(((ranks - self.quantile) / reach) ** 2) / 2)
        return shares @ rows / shares.sum()
