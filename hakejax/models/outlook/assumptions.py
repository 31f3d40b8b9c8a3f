"""What a projection may assume in place of a model's own defaults."""

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from hakejax.inputs.model.state_space.ahead import BiologyAhead
from hakejax.models.base import AssessmentModel

YearWeights = Float[Array, " year"]  # over the model's years; they add up to one


class Assumptions(eqx.Module):
    """Whatever is None is left to the kind of model. A kind reads only what has a meaning for it."""

    biology_years: YearWeights | None = None
    selectivity_years: YearWeights | None = None
    recruitment_years: YearWeights | None = None  # whose recruitment is resampled
    recent: Int[Array, " recent"] | None = None  # the positions of the years that give the fleets' F ratios
    longer: AssessmentModel | None = None  # the same model over the years ahead, if its file sets anything for them
    biology_ahead: BiologyAhead | None = None  # of a state-space age model
    sigma_r: Float[Array, " stock"] | None = None
    random: Bool[Array, "replayed stock"] | None = None  # in the last catch years: whether recruitment is drawn
    uncertain_ages: Float[Array, " age"] | None = None  # 1 for the ages that get an error at the start
    sigma_r_from_residuals: bool = eqx.field(static=True, default=False)
    mean_fishing: bool = eqx.field(static=True, default=False)  # F is the mean over `fbar_ages`, and not the peak
    on_the_curve: bool = eqx.field(static=True, default=False)  # even where the default is to resample
    steady_fishing: bool = eqx.field(static=True, default=False)  # even where F is a random walk
    survival_M: str | None = eqx.field(static=True, default=None)  # "next_year" for SAM's convention


def last_fished(catch: Float[Array, " year"], last: Int[Array, ""]) -> Int[Array, ""]:
    """The position of the year whose fishing an effort of one repeats: the last in which anything was caught."""
    positions = jnp.arange(len(catch))
    return jnp.where((catch > 0) & (positions <= last), positions, 0).max()
