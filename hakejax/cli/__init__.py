"""The command line: arguments in, progress and tables out."""

import sys

from hakejax.cli.commands import app
from hakejax.errors import InputError


def main() -> None:
    try:
        app()
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
