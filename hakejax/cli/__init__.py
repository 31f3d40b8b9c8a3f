"""The command line: arguments in, progress and tables out."""

import gc
import sys

from hakejax.errors import InputError

_NEED_DASK = ("--workers", "--scheduler")


def main() -> None:
    from hakejax.cli.commands import app

    try:
        app()
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)


def program() -> None:
    """`main` in a process of its own, where a short command spends most of its time importing."""
    gc.set_threshold(200_000, 20, 20)  # imports make many objects and little garbage
    if not any(argument.startswith(_NEED_DASK) for argument in sys.argv):
        # Otherwise xarray loads Dask, only to find that no array of ours is one of its own.
        sys.modules.setdefault("dask", None)  # type: ignore[arg-type]
    try:
        main()
    finally:
        gc.freeze()  # the last collection would walk everything that was imported
