"""The order of a forecast's report."""

from hakejax.reports.forecast import plots, tables
from hakejax.reports.parts import Layout

FORECAST = Layout(
    "Forecast",
    (tables.headline, tables.catch_options),
    {
        "The options in detail": (tables.by_stock_and_fleet, plots.trajectories),
        "Kobe strategy matrix": (tables.strategy_matrix,),
        "Status and reference points": (tables.status, plots.overview, tables.reference_points, plots.fishing_impact),
        "Basis": (tables.assumptions,),
    },
    "This forecast rests on a run that did not converge. Do not use it for advice.",
)
