"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from hakejax.errors import InputError

ProjectName = Annotated[str, Argument(metavar="PROJECT", help="A bundled example, or a folder with model.toml.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object in place of tables.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="Where results go. Default: hakejax-results/PROJECT-COMMAND.")]
NoReport = Annotated[bool, Option("--no-report", help="Save the data and tables, but draw no report.")]
Variant = Annotated[str | None, Option(metavar="NAME", help="A variant in the model file. Default: the model itself.")]
Fix = Annotated[
    list[str] | None, Option(metavar="NAME=VALUE", help="Hold a parameter at a value. Repeatable. Default: none.")
]
Seed = Annotated[int | None, Option(metavar="S", help="The seed of every random draw. Default: 0.")]
StudySeed = Annotated[
    int | None, Option(metavar="S", help="The seed of every random draw. Default: the study's, or 0.")
]
StudyFile = Annotated[
    Path | None, Option("--study", metavar="FILE", help="Another study file. Default: the project's study.toml.")
]
Uncertainty = Annotated[
    str | None,
    Option(metavar="SOURCE", help="hessian, bootstrap, posterior or none. Default: the study's, or hessian."),
]
Saved = Annotated[
    list[Path] | None,
    Option("--from", metavar="RESULT", help="A saved fit, bootstrap or sample to start from. Default: a new fit."),
]


def count(meaning: str, default: object) -> Any:
    """An option that takes a whole number. A test holds `default` to that of the function which the command calls."""
    return Option(metavar="N", help=f"{meaning} Default: {default}.")


def names(meaning: str, default: str) -> Any:
    return Option(metavar="NAME", help=f"{meaning} Repeatable. Default: {default}.")


def fixed_values(pairs: list[str] | None) -> dict[str, float]:
    values = {}
    for pair in pairs or []:
        name, _, value = pair.partition("=")
        try:
            values[name.strip()] = float(value)
        except ValueError:
            raise InputError(f"--fix: '{pair}' will not do. Write NAME=VALUE, such as h=0.7.") from None
    return values


def given(**options: object) -> dict[str, Any]:
    """The options that were set, so that each default is stated once, in the function that the command calls."""
    return {name: value for name, value in options.items() if value is not None}
