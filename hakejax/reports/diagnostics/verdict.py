"""What the diagnostics found, in plain words."""

from collections.abc import Iterator

from hakejax.reports.fit.estimates import lognormal_interval
from hakejax.reports.parts import Finding, Verdict
from hakejax.reports.wording import NO_VALUE, counted, is_number, listed, of_stock, per_cent, stock_names
from hakejax.results.result import Result

# Rules of thumb, which docs/diagnostics.md states.
RHO_LIMITS = (-0.15, 0.20)
_SHARE_AT_BEST, _MOST_BIAS, _SAME_FIT = 0.9, 0.1, 0.01


def signed(share: float | None) -> str:
    return f"{'+' * (share > 0)}{per_cent(share)}" if share is not None else NO_VALUE


def _largest(result: Result, values: dict[str, float | None]) -> tuple[float | None, str]:
    """Of the stocks' spawning biomasses, the figure furthest from zero, and the words that say whose it is."""
    by_stock = {stock: values[of_stock(stock, "ssb")] for stock in stock_names(result.data["fit"]["stock"])}
    stock = max(by_stock, key=lambda name: abs(by_stock[name] or 0))
    return by_stock[stock], f" of {stock}" * bool(stock)


def _jitter(result: Result) -> tuple[Finding, str] | None:
    found = result.summary["jitter"]
    if not found["runs"]:
        return None
    label, figure = "Same fit from other starts?", f"{found['at_best']} of {found['runs']}"
    if (found["improvement"] or 0) > _SAME_FIT:
        return Finding(label, "Better fit found", f"by {figure} starts", "bad"), "another start found a better fit"
    sound = found["at_best"] >= _SHARE_AT_BEST * found["runs"]
    finding = Finding(label, figure, "starts reached the best fit", "good" if sound else "doubtful")
    return finding, "" if sound else "the search often misses the best fit"


def _strays(result: Result) -> list[str]:
    peels = result.data["retrospective"]
    ends = peels["peel"][peels["converged"]]
    full, own = result.data["fit"].sel(year=ends), peels["ssb"].sel(peel=ends, year=ends).to_numpy()
    _, low, high = lognormal_interval(full["ssb"].to_numpy(), full["ssb_sd"].to_numpy())
    return [str(year) for year in sorted(ends.to_numpy()[((own < low) | (own > high)).any(axis=1)])]


def _retrospective(result: Result) -> tuple[Finding, str] | None:
    if not (found := result.summary.get("retrospective")):
        return None
    (rho, whose), label = _largest(result, found["mohn_rho"]), "Did past estimates hold?"
    if rho is None:
        return Finding(label, NO_VALUE, "no peel converged", "bad"), "no fit to fewer years converged"
    sound = RHO_LIMITS[0] <= rho <= RHO_LIMITS[1]
    detail = f"mean error in the latest biomass{whose}, against today's view (Mohn's rho)"
    concern = f"earlier assessments put the biomass{whose} too {'high' if rho > 0 else 'low'}"
    if sound and (strays := _strays(result)):  # errors of opposite signs cancel in rho
        concern = f"with data to {listed(strays)} the biomass lay outside today's 90% interval"
        return Finding(label, signed(rho), detail, "doubtful"), concern
    return Finding(label, signed(rho), detail, "good" if sound else "bad"), "" if sound else concern


def _hindcast(result: Result) -> tuple[Finding, str] | None:
    scores = {name: skill["mase"] for name, skill in result.summary.get("hindcast", {}).items()}
    scores = {name: score for name, score in scores.items() if is_number(score)}
    if not scores:
        return None
    poor = [name for name, score in scores.items() if score >= 1]
    figure, detail = f"{len(scores) - len(poor)} of {len(scores)}", "indices predicted better than by their last value"
    finding = Finding("Can it predict a year ahead?", figure, detail, "doubtful" if poor else "good")
    return finding, f"it shows no skill in predicting {listed(poor, 2)}" * bool(poor)


def _runs(result: Result) -> tuple[Finding, str] | None:
    outcomes = {name: test["outcome"] for name, test in result.summary["runs_tests"].items()}
    patterned = [name for name, outcome in outcomes.items() if outcome == "patterned"]
    if not (tested := sum(outcome != "untestable" for outcome in outcomes.values())):
        return None
    figure, detail = f"{tested - len(patterned)} of {tested}", "testable series show no pattern in time"
    finding = Finding("Are its misfits random?", figure, detail, "doubtful" if patterned else "good")
    return finding, f"it misses a pattern in {listed(patterned, 2)}" * bool(patterned)


def _self_test(result: Result) -> tuple[Finding, str] | None:
    if not (found := result.summary.get("self_test")):
        return None
    (error, whose), label = _largest(result, found["median_error"]), "Can it find a known truth?"
    if error is None:
        return Finding(label, NO_VALUE, "no fit converged", "bad"), "no fit to simulated data converged"
    sound, detail = abs(error) <= _MOST_BIAS, f"median error in the latest biomass{whose}, on simulated data"
    finding = Finding(label, signed(error), detail, "good" if sound else "doubtful")
    return finding, "" if sound else "it is biased on data simulated from itself"


_CHECKS = {
    "Jitter": _jitter,
    "Retrospective": _retrospective,
    "Hindcast": _hindcast,
    "Runs tests": _runs,
    "Self-test": _self_test,
}


def checks(result: Result) -> dict[str, tuple[Finding, str] | None]:
    """What each check found, and any concern that it raises; None if it has no verdict."""
    return {name: check(result) for name, check in _CHECKS.items()}


def verdict(result: Result) -> Iterator[Verdict]:
    made = [found for found in checks(result).values() if found]
    concerns = [concern for _, concern in made if concern]
    text = f"The assessment passes {len(made) - len(concerns)} of {counted(len(made), 'check')} of its reliability."
    if concerns:
        text += f" Take care, because {'; '.join(concerns)}."
    yield Verdict(text if made else "No check with a verdict was run.", [finding for finding, _ in made])
