"""What the reader of an MSE must be told about its runs."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hakejax.inputs.study.procedure_file import Constant, Refit
from hakejax.inputs.study.procedures import WHOLE, read_estimator
from hakejax.inputs.study.read import Study
from hakejax.mse.record import Outcomes, undefined_counts

_MOST_FALLING_BACK = 0.05
_STARTING_BELOW = 0.25  # the share of replicates at which the start, and not the procedure, sets the risk
_CERTAIN = 0.99


def failures(runs: pd.DataFrame) -> tuple[list[str], list[str]]:
    problems, cautions = [], []
    for run in runs.to_dict("records"):
        name, count = f"'{run['procedure']}' in '{run['scenario']}'", run["replicates"]
        if run["not_finite"]:
            problems.append(
                f"{name}: {run['not_finite']} of {count} replicates gave a TAC or biomass that is not a number, and "
                "are left out of the statistics. Check how the procedure treats missing observations."
            )
        if run["with_past_shortfall"]:
            cautions.append(
                f"In {run['with_past_shortfall']} of {count} replicates of '{run['scenario']}', the redrawn recent "
                "recruitment could not supply all the real catches. They go on from what was left, and count."
            )
        if falling_back := run["failed"] - run["not_finite"]:
            message = (
                f"{name}: the procedure failed and took its fallback in {falling_back} of {count} replicates "
                f"({run['fallback_years']} years in all). They count in the statistics."
            )
            (problems if falling_back > _MOST_FALLING_BACK * count else cautions).append(message)
        if run["with_two_minima"]:
            cautions.append(
                f"{name}: in {run['with_two_minima']} of {count} replicates ({run['two_minima_years']} years in all), "
                "the procedure's model had two minima that fitted about equally and gave different TACs. It took the "
                "better each time, so its TAC can jump on a small change in the data."
            )
    return problems, cautions


def undefined(study: Study, outcomes: Outcomes) -> list[str]:
    """Such values are most often those of the worst futures, so leaving them out flatters a procedure."""
    return [
        f"'{procedure}' in '{scenario}': the statistic '{name}' is infinite or undefined in {count} of "
        f"{len(run.finite)} replicates, which its summaries leave out. Look for a ratio to, or a log of, zero."
        for (scenario, procedure), run in outcomes.items()
        for name, count in zip(study.statistics, undefined_counts(run), strict=True)
        if count
    ]


def closures(study: Study, outcomes: Outcomes) -> list[str]:
    """What a closed fishery does to a procedure that was not meant to keep it closed."""
    cautions, columns = [], list(study.statistics)
    has_catch_rate = any(study.model.spec.indices[name].fleet for name in study.continuing)
    for (_, name), run in outcomes.items():
        written = study.procedures[name].rules.get(WHOLE) if name in study.procedures else None
        if isinstance(written, Constant) and not any(written.catch.values()):
            continue
        if study.previous_tac == 0 and not run.statistics[:, columns.index("mean_catch")].any():
            cautions.append(
                f"'{name}' starts from a TAC of 0 and never reopens the fishery, so its rule has not been tested. "
                "Give it a `floor` or a `fixed` first TAC, or set `previous_tac` under [projection]."
            )
        elif has_catch_rate and ((run.statistics[:, columns.index("lowest_tac")] == 0) & (run.fallbacks > 0)).any():
            cautions.append(
                f"'{name}' closes the fishery in some replicates. A fleet with no catch has no catch rate, so a rule "
                "that reads one then falls back, and may never reopen. Give it a survey to read, or a `floor`."
            )
    return cautions


def blind(study: Study, names: Sequence[str]) -> list[str]:
    """Empirical rules name their series, and fall back without them. A refit would go on, unnoticed."""
    cautions = []
    for procedure in (study.procedures[name] for name in names):
        if isinstance(procedure.rules.get(WHOLE), Refit):
            _, sources = read_estimator(procedure, study.model, study.last_year)
            if not set(sources) & set(study.continuing):
                cautions.append(
                    f"'{procedure.name}' gets no new index in the projection, so it cannot respond to the stock. "
                    "List the series that go on under [observations]."
                )
    return cautions


def blunt_threshold(study: Study, outcomes: Outcomes) -> tuple[list[str], list[str]]:
    """Cautions where `risk` is high whatever the procedure, and a note if it is zero for all of them."""
    stocks, columns, threshold = study.model.frame.stocks, list(study.statistics), study.spec.projection.risk_depletion
    scenarios, procedures = (list(dict.fromkeys(names)) for names in zip(*outcomes, strict=True))
    cautions, highest = [], 0.0
    for number, stock in enumerate(stocks):
        prefix, already, always = study.model.frame.stock_prefix(stock), [], []
        for scenario in scenarios:
            runs = [outcomes[scenario, procedure] for procedure in procedures]
            risks = [float(np.mean(run.statistics[:, columns.index(f"{prefix}risk")])) for run in runs]
            starts = [run.trajectories["depletion"][:, -study.spec.projection.years, number] for run in runs]
            highest = max(highest, *risks)
            if (below := min(np.mean(start < threshold) for start in starts)) >= _STARTING_BELOW:
                already.append(f"{below:.0%} of the replicates of '{scenario}'")
            elif len(runs) > 1 and min(risks) >= _CERTAIN:
                always.append(f"'{scenario}'")
        subject = f"Spawning biomass{f' of {stock}' * bool(prefix)}"
        causes = [f"starts below {threshold:.0%} of K in {', '.join(already)}"] * bool(already)
        causes += [f"falls below {threshold:.0%} of K under every procedure in {', '.join(always)}"] * bool(always)
        if causes:
            cautions.append(
                f"{subject} {', and '.join(causes)}. Risk there cannot tell procedures apart: compare their lowest or "
                "final depletion, or lower `risk_depletion`."
            )
    note = f"No replicate falls below {threshold:.0%} of K, so risk cannot tell these procedures apart."
    return cautions, [note] * bool(len(procedures) > 1 and highest == 0)
