"""What the model expects of each sample and measurement that has a row of its own."""

from typing import Any

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from hakejax.inputs.model.measurements import Discards, MeanSizes
from hakejax.inputs.model.occasions import Occasions
from hakejax.kernels.dynamics import Rules, Year, exposure, survival_until, total
from hakejax.kernels.harvest import TINY
from hakejax.kernels.history import History
from hakejax.models.age.pattern_schedules import PatternSchedules
from hakejax.models.likelihoods.compositions import CompositionFit
from hakejax.models.likelihoods.measurements import MeasurementFit, Measurements
from hakejax.models.likelihoods.sample_rows import RowCompositions
from hakejax.models.variation import Blocks
from hakejax.runtime.arithmetic import unfused

ByOccasion = Float[Array, "occasion stock sex age"]
# Groups of curves, changes and rows. One kernel is twice as quick, but with more it can take many minutes to compile.
_MOST_FUSED_PARTS = 6


class Sampler(eqx.Module):
    """`present` holds the fish that full selectivity would take on each occasion: over a year, a fleet's catch."""

    schedules: PatternSchedules
    present: ByOccasion
    lengths: Float[Array, " length"]

    @classmethod
    def of(
        cls,
        rules: Rules,
        occasions: Occasions,
        schedules: PatternSchedules,
        years: Year,
        history: History,
        lengths: Array,
    ) -> "Sampler":
        def at_occasions(by_year: Array) -> Array:
            return by_year if len(by_year) == 1 else by_year[occasions.year]

        pressure, mortality = at_occasions(history.harvest.pressure), at_occasions(years.mortality)
        time, fished, whole_year = (by_occasion[:, None, None, None] for by_occasion in occasions[1:4])
        year = Year(mortality, at_occasions(years.half_survival), *[None] * 3)  # type: ignore[arg-type]
        fishing = (occasions.fleet[..., None] * at_occasions(history.harvest.fishing)).sum(axis=1)[..., None, None]
        over_year = exposure(rules, year, pressure) * jnp.where(fishing > 0, fishing, TINY)
        left = jnp.where(whole_year, over_year, survival_until(rules, mortality, pressure, time, fished))
        present = at_occasions(history.numbers) * left * occasions.stocks[..., None, None]
        if schedules.log_adjustment is not None:
            own = (occasions.fleet[..., None, None] * at_occasions(schedules.log_adjustment)).sum(axis=1)
            present = present * jnp.exp(own)[:, None]
        return cls(schedules, present, lengths)

    def numbers(self, group: RowCompositions) -> Float[Array, "sample sex class"]:
        """By age or length, up to a factor."""
        present, pattern = self.present[group.rows.occasion], group.rows.pattern
        present = present / (total(self.present).sum(axis=1) + 1e-250)[group.rows.occasion, None, None, None]
        if group.by == "length":
            return self.schedules.at_lengths(pattern, present).sum(axis=1)
        return (present * self.schedules.selected[pattern]).sum(axis=1)

    def _discards(self, rows: Discards) -> Float[Array, " observation"]:
        counted = rows.table[None] * self.schedules.selected[rows.patterns]
        if self.schedules.mass is not None:
            counted = counted + rows.curve_share[None] * self.schedules.mass[rows.patterns]
        discarded, caught = total(counted * self.present[rows.occasion][None]).sum(axis=-1)
        return (rows.pooling * (discarded / jnp.where(rows.is_fraction > 0, caught, 1.0))[None]).sum(axis=1)

    def _mean_sizes(self, rows: MeanSizes) -> tuple[Array, Array]:
        """The mean and standard deviation of size among the fish that each observation is of."""
        assert self.schedules.weight_at_length is not None
        weights = self.schedules.weight_at_length[rows.pattern]
        size = jnp.where(rows.is_weight[:, None, None, None], weights, self.lengths[None, None, None])
        powers = jnp.concatenate([jnp.ones_like(size), size, size**2])
        sums = self.schedules.summed_over_lengths(jnp.tile(rows.pattern, 3), powers).reshape(
            3, len(size), *size.shape[1:3], -1
        )
        present = self.present[rows.occasion]
        sums = (sums * (present / total(present).sum(axis=1)[:, None, None, None])[None]).sum(axis=2)
        count, first, second = (sums[:, rows.sample] * rows.counted[None]).sum(axis=(2, 3))
        mean = first / (count + TINY)
        return mean, jnp.sqrt(jnp.maximum(second / (count + TINY) - mean**2, 0.0) + 1e-12)

    def measure(self, group: Measurements) -> MeasurementFit:
        if group.family == "discards":
            return group.compare(self._discards(group.rows))
        mean, sd = self._mean_sizes(group.rows)
        return group.compare(mean, sd if group.family == "size_at_age" else 1.0)


def compare_rows(
    model: Any, values: Blocks, schedules: Any, years: Year, history: History, steady_catch: Array | None
) -> tuple[tuple[CompositionFit, ...], tuple[MeasurementFit, ...]]:
    """An age model's `samples` and `measurements`. `steady_catch` is the first equilibrium's, by fleet and stock."""
    sampler: Any = None
    if model.occasions is not None:
        parts = [block for block, _ in model.layout if block.startswith(("shape.", "change."))]
        if len(parts) + len(model.samples) + len(model.measurements) > _MOST_FUSED_PARTS:
            history = History(unfused(history.numbers), history.harvest)
        sampler = Sampler.of(model.rules, model.occasions, schedules, years, history, model.biology.length_midpoints)

    def measured(group: Measurements) -> MeasurementFit:
        if group.family == "equilibrium_catch" and steady_catch is not None:
            return group.compare(steady_catch.sum(axis=1)[group.rows])
        return sampler.measure(group)

    samples = (
        group.compare(sampler.numbers(group), values[f"row_spread.{n}"]) for n, group in enumerate(model.samples)
    )
    return tuple(samples), tuple(map(measured, model.measurements))
