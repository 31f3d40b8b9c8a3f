"""The commands. Each is one or two calls of the Python interface."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import hakejax
from hakejax.cli.compare import compare
from hakejax.cli.forecast import forecast
from hakejax.cli.options import (
    Fix,
    Json,
    NoReport,
    Out,
    ProjectName,
    Saved,
    Seed,
    StudyFile,
    StudySeed,
    Uncertainty,
    Variant,
    count,
    fixed_values,
    given,
    names,
)
from hakejax.cli.running import print_json, print_warnings, results_folder, run

app = typer.Typer(
    help="Fish stock assessment and management strategy evaluation. "
    "Exit codes: 0 done; 2 bad input; 3 ran but did not converge (results are still written).",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
Folder = Annotated[Path, Argument(metavar="DIR")]


def _say(found: dict[str, Any], as_json: bool) -> None:
    if as_json:
        return print_json(found)
    for name, value in found.items():
        if name in ("warnings", "ignored"):  # the notes include what was ignored
            continue
        separator = "\n  " if name in ("notes", "not_carried_over") else ", "
        text = separator.join(map(str, value)) if isinstance(value, list) else str(value)
        if text:
            print(f"{name}: {text}")
    print_warnings(found.get("warnings", []))


@app.command()
def examples(json: Json = False) -> None:
    """List the bundled examples."""
    _say(hakejax.examples(), json)


@app.command()
def init(example: str, folder: Folder, json: Json = False) -> None:
    """Copy a bundled example into a folder, to start a project from."""
    _say({"project": str(hakejax.init(example, folder))}, json)


@app.command("import")
def import_(
    format: Annotated[str, Argument(help="ss3, asap, sam or lowestoft.")],
    source: Path,
    folder: Folder,
    json: Json = False,
) -> None:
    """Turn another program's input files into a project."""
    _say({"not_carried_over": hakejax.import_project(format, source, folder), "project": str(folder)}, json)


@app.command()
def check(project: ProjectName, study: StudyFile = None, json: Json = False) -> None:
    """Check a project's files, without compiling or running anything."""
    _say(hakejax.check(project, study=study) | {"ok": True}, json)


@app.command()
def standardise(
    tows: Annotated[Path, Argument(help="A table of tow records.")],
    series: Annotated[str | None, Option(metavar="NAME", help="The name to give the index. Default: cpue.")] = None,
    delta: Annotated[float | None, Option(help="Added to each catch rate. Default: a tenth of their mean.")] = None,
    factor: Annotated[
        list[str] | None, Option(metavar="COLUMN", help="A further factor. Repeatable. Default: none.")
    ] = None,
    json: Json = False,
) -> None:
    """Standardise catch rates from tow records, and print them as rows of an indices table."""
    from hakejax.results.store import as_csv

    index = hakejax.standardise_cpue(tows, **given(series=series, delta=delta, factors=factor))
    print_json({"index": index.to_dict("records")}) if json else sys.stdout.write(as_csv(index).decode())


@app.command()
def fit(
    project: ProjectName,
    variant: Variant = None,
    fix: Fix = None,
    out: Out = None,
    no_report: NoReport = False,
    json: Json = False,
) -> None:
    """Fit the model by maximum likelihood."""
    options = given(variant=variant, fix=fixed_values(fix))
    run(lambda: hakejax.fit(project, **options), results_folder(out, project, "fit", variant), json, no_report)


@app.command()
def bootstrap(
    project: ProjectName,
    variant: Variant = None,
    fix: Fix = None,
    draws: Annotated[int | None, count("Data sets to refit.", 500)] = None,
    seed: Seed = None,
    out: Out = None,
    no_report: NoReport = False,
    json: Json = False,
) -> None:
    """Refit the model to data simulated from its fit."""
    options = given(variant=variant, fix=fixed_values(fix), draws=draws, seed=seed)
    run(
        lambda: hakejax.bootstrap(project, **options),
        results_folder(out, project, "bootstrap", variant),
        json,
        no_report,
    )


@app.command()
def sample(
    project: ProjectName,
    variant: Variant = None,
    fix: Fix = None,
    draws: Annotated[int | None, count("Draws that each chain keeps.", 2000)] = None,
    warmup: Annotated[int | None, count("Warm-up steps for each chain.", 1000)] = None,
    chains: Annotated[int | None, count("Chains to run.", 4)] = None,
    seed: Seed = None,
    out: Out = None,
    no_report: NoReport = False,
    json: Json = False,
) -> None:
    """Sample the posterior with NUTS."""
    options = given(variant=variant, fix=fixed_values(fix), draws=draws, warmup=warmup, chains=chains, seed=seed)
    run(lambda: hakejax.sample(project, **options), results_folder(out, project, "sample", variant), json, no_report)


@app.command()
def diagnose(
    project: ProjectName,
    variant: Variant = None,
    fix: Fix = None,
    peels: Annotated[int | None, count("Years to peel back.", 5)] = None,
    jitters: Annotated[int | None, count("Jittered starts.", 50)] = None,
    profile: Annotated[list[str] | None, names("A parameter to profile.", "K, and h or r")] = None,
    simulations: Annotated[int | None, count("Data sets in the self-test.", 50)] = None,
    seed: Seed = None,
    out: Out = None,
    no_report: NoReport = False,
    json: Json = False,
) -> None:
    """Run the diagnostics that a review panel asks for."""
    options = given(variant=variant, fix=fixed_values(fix), peels=peels, jitters=jitters, profiles=profile)
    options |= given(simulations=simulations, seed=seed)
    run(
        lambda: hakejax.diagnose(project, **options), results_folder(out, project, "diagnose", variant), json, no_report
    )


app.command()(compare)
app.command()(forecast)


@app.command()
def mse(
    project: ProjectName,
    procedure: Annotated[list[str] | None, names("A procedure to test.", "the study's list, or all")] = None,
    scenario: Annotated[list[str] | None, names("A scenario to run.", "the study's")] = None,
    replicates: Annotated[int | None, count("Futures in each scenario.", "the study's, or 1000")] = None,
    seed: StudySeed = None,
    uncertainty: Uncertainty = None,
    saved: Saved = None,
    study: StudyFile = None,
    keep: Annotated[int | None, count("Replicates whose trajectories are saved.", 100)] = None,
    precision: Annotated[
        str | None, Option(metavar="TYPE", help="Of the projections: float64 or float32. Default: float64.")
    ] = None,
    chunk_size: Annotated[int | None, count("Replicates in each saved chunk.", "about a sixteenth of them")] = None,
    workers: Annotated[int | None, count("Start this many Dask workers here.", "none")] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Join a running Dask scheduler. Default: none.")
    ] = None,
    out: Out = None,
    no_report: NoReport = False,
    json: Json = False,
) -> None:
    """Test procedures in closed loop. Run it again with the same --out to resume after an interruption."""
    from hakejax.runtime.checkpoint import clear

    folder = results_folder(out, project, "mse")
    options = given(procedures=procedure, scenarios=scenario, replicates=replicates, seed=seed, study=study)
    options |= given(uncertainty=uncertainty, saved=saved, keep=keep, precision=precision, chunk_size=chunk_size)
    options |= given(workers=workers, scheduler=scheduler, checkpoint=folder / "chunks")
    run(lambda: hakejax.run_mse(project, **options), folder, json, no_report, saved=lambda: clear(folder / "chunks"))


@app.command()
def tune(
    project: ProjectName,
    scenario: Annotated[list[str] | None, names("A scenario to run.", "the study's")] = None,
    replicates: Annotated[int | None, count("Futures to tune on.", "the study's, or 4000")] = None,
    seed: StudySeed = None,
    uncertainty: Uncertainty = None,
    saved: Saved = None,
    study: StudyFile = None,
    out: Out = None,
    no_report: NoReport = False,
    json: Json = False,
) -> None:
    """Find the controls that best meet the study's aim within its limits."""
    options = given(
        scenarios=scenario, replicates=replicates, seed=seed, uncertainty=uncertainty, saved=saved, study=study
    )
    run(lambda: hakejax.tune(project, **options), results_folder(out, project, "tune"), json, no_report)


@app.command()
def advise(
    project: ProjectName,
    procedure: Annotated[
        str | None, Option(metavar="NAME", help="The procedure in force. Default: the study's.")
    ] = None,
    mse: Annotated[
        Path | None, Option(metavar="RESULT", help="Its tests, to check for exceptional circumstances. Default: none.")
    ] = None,
    look_ahead: Annotated[int | None, count("Later TACs, given no new information.", "the study's, or 0")] = None,
    study: StudyFile = None,
    out: Out = None,
    no_report: NoReport = False,
    json: Json = False,
) -> None:
    """Give next year's TAC from the real data, step by step."""
    options = given(procedure=procedure, mse=mse, look_ahead=look_ahead, study=study)
    run(lambda: hakejax.advise(project, **options), results_folder(out, project, "advise"), json, no_report)


@app.command()
def report(
    result: Path,
    out: Annotated[Path | None, Option(metavar="DIR", help="Where it goes. Default: beside the result.")] = None,
    json: Json = False,
) -> None:
    """Draw a saved result's report and tables again."""
    folder = out or (result if result.is_dir() else result.parent)
    _say({"report": str(hakejax.save(hakejax.load(result), folder))}, json)


@app.command()
def info(json: Json = False) -> None:
    """Show the devices, the precision, and whether the fast CPU path is on."""
    from hakejax.runtime.backend import describe

    _say(describe(), json)
