"""The order of the diagnostics' report."""

from hakejax.reports.diagnostics import evidence, stability, verdict
from hakejax.reports.fit import estimates, history
from hakejax.reports.parts import Layout

DIAGNOSE = Layout(
    "Diagnostics of a stock assessment",
    (verdict.verdict,),
    {
        "Would earlier assessments have held?": (stability.retrospective, stability.hindcast),
        "What do the data say?": (evidence.profiles, evidence.runs_tests, evidence.recruitment_spread),
        "Does the method work?": (stability.jitter, stability.self_test),
        "The fit that was checked": (estimates.stock_status, history.biomass, history.catch),
    },
    "The fit itself failed, so these checks of it cannot be relied on.",
)
