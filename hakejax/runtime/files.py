"""Write files so that a failed or interrupted run loses nothing."""

import os
import re
import uuid
from collections.abc import Mapping
from pathlib import Path

from hakejax.errors import InputError


def safe_name(name: str) -> str:
    """A user's name as part of a file name, on any system."""
    return re.sub(r"[^\w-]+", "_", name, flags=re.ASCII).strip("_-")[:80] or "unnamed"


def cannot_write(folder: Path, error: OSError) -> InputError:
    return InputError(
        f"{folder}: cannot write there: {error.strerror or error}. Earlier results are untouched. "
        "Free some space, or choose another folder with --out."
    )


def write_together(folder: Path, files: Mapping[str, bytes]) -> None:
    """Every file is written in full before any replaces an earlier one."""
    staged = {folder / f".{name}.{uuid.uuid4().hex}.partial": folder / name for name in files}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for final in filter(Path.is_dir, staged.values()):  # or it would fail after others had been replaced
            raise OSError(f"{final.name} is a folder")
        try:
            for path, content in zip(staged, files.values(), strict=True):
                with path.open("wb") as stream:
                    stream.write(content)
                    stream.flush()
                    os.fsync(stream.fileno())
            for path, final in staged.items():
                path.replace(final)
        finally:
            for path in staged:
                path.unlink(missing_ok=True)
    except OSError as error:
        raise cannot_write(folder, error) from None


def check_writable(folder: Path) -> None:
    """Find out before a long run, not after it."""
    write_together(folder, {".probe": b"\n"})
    (folder / ".probe").unlink(missing_ok=True)
