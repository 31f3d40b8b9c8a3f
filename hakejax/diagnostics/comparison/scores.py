"""AIC for best fits, and leave-one-out cross-validation (LOO) for posteriors."""

import warnings
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from hakejax.diagnostics.comparison.comparable import FOR_AIC, FOR_LOO, left_out
from hakejax.inputs.model.likelihood_terms import LikelihoodTerms
from hakejax.results.result import Result

Terms = Mapping[str, LikelihoodTerms | None]
_LARGEST_PARETO_K = 0.7  # Vehtari, Gelman and Gabry (2017)
_LOO_COLUMNS = ["elpd_loo", "elpd_loo_se", "p_loo", "delta_elpd", "delta_elpd_se", "high_pareto_k"]


class Scored(NamedTuple):
    table: pd.DataFrame  # by the models' names
    cautions: list[str]


def is_marginal(result: Result) -> bool:
    return "priors_and_laplace" in result.data["fit"]["component"]


def _count(result: Result, terms: LikelihoodTerms | None) -> int:
    """Deviations that were integrated out are no parameters."""
    if terms is None:
        return result.data["fit"].sizes["parameter"]
    return terms.parameters + terms.deviations * (not is_marginal(result))


def _explained(score: str, reasons: Mapping[str, str]) -> list[str]:
    return [f"'{name}' has no {score}: {reason}." for name, reason in reasons.items()]


def aic(results: Mapping[str, Result], terms: Terms) -> Scored:
    fits = {name: result.data["fit"] for name, result in results.items()}
    failed = {name: "its fit did not converge" for name, fit in fits.items() if not fit.attrs["converged"]}
    reasons = failed | left_out({name: terms[name] for name in results if name not in failed}, FOR_AIC)
    table = pd.DataFrame(
        {
            "nll": [
                result.summary.get("nll") or fits[name]["nll"].to_numpy().sum() for name, result in results.items()
            ],
            "parameters": [_count(result, terms[name]) for name, result in results.items()],
        },
        list(results),
    )
    table["aic"] = (2 * table["nll"] + 2 * table["parameters"]).mask(table.index.isin(reasons))
    table["delta_aic"] = table["aic"] - table["aic"].min()
    support = np.exp(-table["delta_aic"] / 2)
    table["aic_weight"] = support / (support.sum() or np.nan)
    table["no_aic_because"] = [reasons.get(name, "") for name in results]
    cautions = _explained("AIC", {name: reasons[name] for name in results if name in reasons})
    if len(scored := [name for name in results if name not in reasons]) > 1 and (shared := terms[scored[0]]):
        penalised = shared.deviations and not is_marginal(results[scored[0]])
        held = ["penalised deviations, each counted as a parameter"] * penalised + ["priors"] * bool(shared.priors)
        caution = f"The AIC is approximate, since the fits have {', and '.join(held)}. These are alike in all of them."
        cautions += [caution] * bool(held)
    return Scored(table, cautions)


def _pointwise(result: Result) -> tuple[pd.Series, float, int]:
    """Each observation's log density when it is left out, the effective parameters, and the count of unsure ones."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of Pareto's k, which is reported, and of ArviZ's next release
        import arviz

        logs = result.data["log_likelihood"]["data"]
        effective = result.tables["estimates"]["ess_bulk"].mean() / result.summary["draws"]
        found = arviz.loo(
            result.to_arviz(), pointwise=True, var_name="data", reff=min(np.nan_to_num(effective, nan=1), 1)
        )
    each, penalty = (found.loo_i, found.p_loo) if hasattr(found, "loo_i") else (found.elpd_i, found.p)  # ArviZ 0 and 1
    unsure = int((~(found.pareto_k.to_numpy() <= _LARGEST_PARETO_K)).sum())
    return pd.Series(each.to_numpy(), logs["observation"].to_numpy()), float(penalty), unsure


def _error_of_sum(values: pd.Series) -> float:
    return float(np.sqrt(len(values) * np.var(values.to_numpy())))


def loo(results: Mapping[str, Result], terms: Terms) -> Scored:
    """An empty table if there is no posterior. The difference from the best has the error of paired observations."""
    sampled = {name: result for name, result in results.items() if "log_likelihood" in result.data}
    if not sampled:
        return Scored(pd.DataFrame(index=list(results)), [])
    reasons = {name: "its sampler did not converge" for name, result in sampled.items() if not result.ok}
    reasons |= left_out({name: terms[name] for name in sampled if name not in reasons}, FOR_LOO)
    found = {name: _pointwise(result) for name, result in sampled.items() if name not in reasons}
    table = pd.DataFrame(np.nan, list(results), _LOO_COLUMNS)
    cautions = _explained("LOO", reasons)
    for name, (each, penalty, unsure) in found.items():
        best = max((other for other, *_ in found.values()), key=np.sum)
        gap = each.to_numpy().sum() - best.to_numpy().sum()
        table.loc[name] = [each.to_numpy().sum(), _error_of_sum(each), penalty, gap, _error_of_sum(each - best), unsure]
        if unsure:
            cautions.append(
                f"The LOO of '{name}' is unreliable for {unsure} of its {len(each)} observations (Pareto k above "
                f"{_LARGEST_PARETO_K}), each of which sways the fit. It probably flatters the model."
            )
    return Scored(table, cautions)
