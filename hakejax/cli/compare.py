"""The `compare` command."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import hakejax
from hakejax.cli.options import Json, NoReport, given
from hakejax.cli.running import run
from hakejax.runtime.files import safe_name


def compare(
    models: Annotated[
        list[str], Argument(metavar="RESULT...", help="Saved results or projects; or one project, for its variants.")
    ],
    variant: Annotated[
        list[str] | None, Option(metavar="NAME", help="A variant to fit. Repeatable. Default: all of them.")
    ] = None,
    name: Annotated[
        list[str] | None,
        Option(metavar="TEXT", help="What to call each model, in order. Default: its variant's name or its folder's."),
    ] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Default: hakejax-results/FIRST-compare.")] = None,
    no_report: NoReport = False,
    json: Json = False,
) -> None:
    """Set fits side by side, with AIC and LOO where those have a meaning."""
    folder = out or Path("hakejax-results") / f"{safe_name(Path(models[0]).resolve().stem)}-compare"
    run(lambda: hakejax.compare(*models, **given(variants=variant, names=name)), folder, json, no_report)
