"""Fit a model, then put it through the checks that a review panel asks for."""

from collections.abc import Mapping
from pathlib import Path

from hakejax.diagnostics.hindcast import hindcast
from hakejax.diagnostics.jitter import jitter
from hakejax.diagnostics.leave_out import leave_out
from hakejax.diagnostics.one_step import one_step_ahead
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

    A count of zero, or an empty `profiles`, leaves that check out. A state-space model also gets its one-step-ahead
    residuals, and fits with each index left out in turn.

    Args:
        project: A `Project`, a project's folder, or the name of a bundled example.
        variant: One of the model file's variants, in place of the model as written.
        fix: Parameters to hold, by name, at the values given.
        peels: How many years the retrospective analysis and the hindcast go back.
        jitters: How many fits to make from scattered starts.
        profiles: The parameters to profile, or a dictionary of the values to try for each. By default they are K and
            h (r in a production model; sigma_r and M in a state-space age model), where estimated.
        simulations: How many simulated data sets the self-test fits.
        seed: The same seed gives the same starts and simulated data.

    Returns:
        A result whose `summary` has each check's figures, such as "mohn_rho".

    Example:
        >>> result = hakejax.diagnose("west_coast_2002", peels=3, jitters=0, profiles=["r"], simulations=0)
        >>> result.summary["retrospective"]["peels"]
        3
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
    residuals = one_step_ahead(best, groups)
    checks = [
        jitter(best, jitters, seed),
        retrospective(fit, peeled),
        hindcast(best, peeled),
        leave_out(fit),
        residuals,
        runs_tests(groups | residuals.groups),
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
        notes=fit.notes,
    )
