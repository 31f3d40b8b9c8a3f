"""Fit a model, then put it through the checks that a review panel asks for."""

from collections.abc import Mapping
from pathlib import Path

from hakejax.diagnostics.hindcast import hindcast
from hakejax.diagnostics.jitter import jitter
from hakejax.diagnostics.profile import Profiles, checked_profiles, likelihood_profiles
from hakejax.diagnostics.recruitment_spread import recruitment_spread
from hakejax.diagnostics.retrospective import fit_peels, retrospective
from hakejax.diagnostics.runs import runs_tests
from hakejax.diagnostics.self_test import self_test
from hakejax.errors import require_count
from hakejax.inference.fit import fit_model
from hakejax.inference.fit_record import fit_groups
from hakejax.inputs.limits import MAX_DRAWS, MAX_SEED, MAX_YEARS
from hakejax.inputs.model.read import read_model
from hakejax.inputs.project import Project
from hakejax.results.result import Result, new_result


def diagnose(
    project: Project | str | Path,
    *,
    variant: str | None = None,
    fix: Mapping[str, float] | None = None,
    peels: int = 5,
    jitters: int = 50,
    profiles: Profiles | None = None,
    simulations: int = 50,
    seed: int = 0,
) -> Result:
    """Fit a project's model and check it: docs/diagnostics.md explains each check.

    `profiles` names the parameters to profile, or maps each to its values; by default K and h (r in a production
    model), where estimated. A count of zero, or an empty `profiles`, leaves that check out.
    """
    require_count("peels", peels, 0, MAX_YEARS)
    require_count("jitters", jitters, 0, MAX_DRAWS)
    require_count("simulations", simulations, 0, MAX_DRAWS)
    require_count("seed", seed, 0, MAX_SEED)
    inputs = read_model(project, variant).fixing(fix)
    profiled = checked_profiles(inputs, profiles)
    fit = fit_model(inputs)
    best, groups = fit.optimum, fit_groups(fit)
    peeled, peel_cautions = fit_peels(best, peels, fix or {})
    checks = [
        jitter(best, jitters, seed),
        retrospective(fit, peeled),
        hindcast(best, peeled),
        runs_tests(groups),
        likelihood_profiles(fit, profiled),
        recruitment_spread(best),
        self_test(fit, simulations, seed),
    ]
    counts = {"peels": peels, "jitters": jitters, "simulations": simulations, "seed": seed}
    return new_result(
        "diagnose",
        inputs,
        summary={"converged": fit.converged, "nll": best.minimum.value}
        | {name: value for check in checks for name, value in check.summary.items()},
        groups=groups | {name: group for check in checks for name, group in check.groups.items()},
        tables={name: table for check in checks for name, table in check.tables.items()},
        settings={"fix": fix or {}, "profiles": list(profiled), **counts},
        problems=fit.problems,
        cautions=[*(caution for check in checks for caution in check.cautions), *peel_cautions, *fit.cautions],
    )
