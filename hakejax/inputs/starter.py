"""Start a project from a bundled example."""

import shutil
from pathlib import Path

from hakejax.errors import InputError
from hakejax.inputs.project import EXAMPLES, examples
from hakejax.inputs.schema import require_known


def init(example: str, folder: str | Path) -> Path:
    """Copy a bundled example into a folder. Nothing is written if any of its files is there already."""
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
