"""The order of the report of a comparison."""

from hakejax.reports.comparison import figures, overlays
from hakejax.reports.parts import Layout

COMPARE = Layout(
    "Comparison of models",
    (figures.verdict,),
    {
        "The models compared": (figures.scores, figures.status),
        "The stock and the fishery": (overlays.histories, overlays.kobe),
        "How well each model fits": (figures.likelihood, overlays.indices),
        "Estimates": (overlays.status, figures.estimates),
    },
    "Not every model converged. Do not use the figures of those that failed.",
)
