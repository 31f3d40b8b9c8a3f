"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from hakejax.errors import InputError

ProjectName = Annotated[str, Argument(metavar="PROJECT", help="A bundled example, or a folder with model.toml.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object in place of tables.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="Where results go. Default: hakejax-results/PROJECT-COMMAND.")]
NoReport = Annotated[bool, Option("--no-report", help="Save the data and tables, but draw no report.")]
Variant = Annotated[str | None, Option(metavar="NAME", help="A variant in the model file.")]
Fix = Annotated[list[str] | None, Option(metavar="NAME=VALUE", help="Hold a parameter at a value. Repeatable.")]
Seed = Annotated[int | None, Option(metavar="S", help="The seed of every random draw.")]
StudyFile = Annotated[
    Path | None, Option("--study", metavar="FILE", help="A study file to use in place of study.toml.")
]
Scenarios = Annotated[list[str] | None, Option("--scenario", metavar="NAME", help="A scenario to run. Repeatable.")]
Replicates = Annotated[int | None, Option(metavar="N", help="Futures for each procedure and scenario.")]
Uncertainty = Annotated[
    str | None, Option(metavar="SOURCE", help="Of the operating models: hessian, bootstrap, posterior or none.")
]
Saved = Annotated[
    list[Path] | None,
    Option("--from", metavar="RESULT", help="A saved fit, bootstrap or sample to take operating models from."),
]


def fixed_values(pairs: list[str] | None) -> dict[str, float]:
    values = {}
    for pair in pairs or []:
        name, _, value = pair.partition("=")
        try:
            values[name.strip()] = float(value)
        except ValueError:
            raise InputError(f"--fix: '{pair}' will not do. Write NAME=VALUE, such as h=0.7.") from None
    return values


def given(**options: object) -> dict[str, object]:
    """The options that were set, so that each default is stated once, in the function that the command calls."""
    return {name: value for name, value in options.items() if value is not None}
