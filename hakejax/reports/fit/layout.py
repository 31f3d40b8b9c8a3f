"""The order of the reports that describe a fitted model."""

from collections.abc import Sequence

from hakejax.reports.fit import (
    against_msy,
    at_age,
    chains,
    estimates,
    history,
    measurements,
    observations,
    state_space,
    uncertainty,
)
from hakejax.reports.parts import Layout, Maker

_STOCK: dict[str, Sequence[Maker]] = {
    "The stock and the fishery": (history.biomass, history.catch, history.depletion, history.fishing),
    "Against the maximum sustainable yield": (against_msy.kobe, history.mean_fishing, against_msy.yield_curve),
}
_MODEL: dict[str, Sequence[Maker]] = {
    "How well the model fits": (
        observations.indices,
        observations.compositions,
        measurements.measurements,
        estimates.sample_weights,
        state_space.fits_at_age,
        state_space.process_residuals,
    ),
    "Recruitment and selectivity": (
        history.recruitment,
        history.deviations,
        history.stock_and_recruitment,
        observations.fleet_selectivity,
        observations.index_selectivity,
    ),
    "Numbers and fishing at age": (at_age.plots, at_age.tables),
    "Estimates": (estimates.estimates, estimates.likelihood),
}

FIT = Layout("Stock assessment", (estimates.stock_status,), _STOCK | _MODEL, "This fit failed. Do not use its figures.")
BOOTSTRAP = Layout(
    "Stock assessment, with a bootstrap",
    (estimates.stock_status, uncertainty.bootstrap_size),
    _STOCK | {"Uncertainty": (uncertainty.distributions,)} | _MODEL,
    "This bootstrap failed. Do not use its figures.",
)
SAMPLE = Layout(
    "Bayesian stock assessment",
    (estimates.stock_status, chains.verdict),
    _STOCK
    | {"Uncertainty": (uncertainty.distributions, uncertainty.priors)}
    | {"Can the sample be trusted?": (chains.traces, chains.ranks, chains.mixing)}
    | {"Could the model have produced these data?": (chains.predicted_indices, chains.predicted_compositions)}
    | {f"{title}{' (at the best fit)' * (title != 'Estimates')}": makers for title, makers in _MODEL.items()},
    "The sampler did not converge. Do not use these figures.",
)
