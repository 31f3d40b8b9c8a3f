"""The order of the reports on management."""

from hakejax.reports.mse import advice, comparison, courses, envelopes, others, performance, tuning
from hakejax.reports.parts import Layout

MSE = Layout(
    "Management strategy evaluation",
    (comparison.verdict,),
    {
        "The procedures compared": (comparison.choice, comparison.headline_table, others.table, performance.trade_offs),
        "What the future could look like": (
            envelopes.tac,
            courses.tac_distribution,
            envelopes.biomass,
            courses.biomass_over_msy,
            courses.effort_and_catch_rate,
            others.futures,
        ),
        "Performance": (performance.side_by_side, performance.outcomes, performance.across_scenarios),
        "Details": (comparison.failures, comparison.descriptions, comparison.all_statistics),
    },
    "This evaluation failed in part. Do not choose a procedure from it until the cause is put right.",
)
ADVISE = Layout(
    "Catch advice",
    (advice.verdict,),
    {
        "From the data to the TAC": (advice.catch_and_tac, advice.through_the_limits, advice.steps),
        "Exceptional circumstances": (advice.exceptional_circumstances,),
        "The data that the procedure saw": (advice.indices, advice.data),
    },
    "The procedure's rule could not be applied. This is not its ordinary advice.",
)
TUNE = Layout(
    "Tuning of a management procedure",
    (tuning.verdict,),
    {
        "The request and the answer": (tuning.aims, tuning.controls),
        "What a different request would give": (tuning.frontier, tuning.frontier_table),
        "What the results depend on": (tuning.sensitivities,),
    },
    "The tuning did not give a procedure that can be relied on to meet the request.",
)
