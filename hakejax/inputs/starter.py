"""Start a project from a bundled example."""

import shutil
from pathlib import Path

from hakejax.errors import InputError
from hakejax.inputs.project import EXAMPLES, examples
from hakejax.inputs.schema import require_known


def init(example: str, folder: str | Path) -> Path:
    """Copy a bundled example into a folder, to start a project from.

    Args:
        example: One of the names that `examples()` gives.
        folder: It is made if need be. Nothing is written if any of the example's files is there already.

    Returns:
        The folder.

    Example:
        >>> folder = hakejax.init("west_coast_2002", "my_stock")
        >>> (folder / "model.toml").exists()
        True
    """
    require_known(example, examples(), "bundled example", "init")
    folder = Path(folder)
    sources = {file.name: file for file in sorted((EXAMPLES / example).iterdir()) if file.is_file()}
    sources["SOURCES.md"] = EXAMPLES / "README.md"
    if taken := [name for name in sources if (folder / name).exists() or (folder / name).is_symlink()]:
        raise InputError(f"{folder}: it has {', '.join(taken)} already. Nothing was changed. Choose a new folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, source in sources.items():
            shutil.copyfile(source, folder / name)
    except OSError as error:
        raise InputError(f"{folder}: cannot write there: {error.strerror}. Choose another folder.") from None
    return folder
