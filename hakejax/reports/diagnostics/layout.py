"""The order of the diagnostics' report."""

from hakejax.reports.diagnostics import evidence, stability, verdict
from hakejax.reports.fit import estimates, history, state_space
from hakejax.reports.parts import Layout

DIAGNOSE = Layout(
    "Diagnostics of a stock assessment",
    (verdict.verdict,),
    {
        "Would earlier assessments have held?": (stability.retrospective, stability.hindcast),
        "What do the data say?": (
            evidence.profiles,
            evidence.indices_left_out,
            state_space.one_step,
            state_space.process_residuals,
            evidence.runs_tests,
            evidence.recruitment_spread,
        ),
        "Does the method work?": (stability.jitter, stability.self_test),
        "The fit that was checked": (estimates.stock_status, history.biomass, history.catch),
    },
    "The fit itself failed, so these checks of it cannot be relied on.",
)
