"""Finished chunks on disk, under a fingerprint of everything that they depend on."""

import contextlib
import hashlib
import io
import re
import zipfile
from pathlib import Path
from typing import Any

import jax
import numpy as np

from hakejax.runtime.cache_keys import SOURCE
from hakejax.runtime.files import write_together

_CHUNK_FILE = re.compile(r"[0-9a-f]{32}-\d+-\d+\.npz")


def fingerprint(inputs: Any, *settings: Any) -> str:
    """Of a pytree's arrays and structure, and of the code that reads them."""
    leaves, structure = jax.tree.flatten(inputs)
    digest = hashlib.sha256(repr((SOURCE, jax.__version__, structure, settings)).encode())
    for leaf in map(np.asarray, leaves):
        digest.update(repr((leaf.shape, leaf.dtype)).encode() + leaf.tobytes())
    return digest.hexdigest()[:32]


class Checkpoint:
    def __init__(self, folder: Path, inputs: Any, *settings: Any) -> None:
        self._folder, self._prefix = folder, fingerprint(inputs, *settings)

    def _name(self, span: tuple[int, int]) -> str:
        return f"{self._prefix}-{span[0]}-{span[1]}.npz"

    def read(self, span: tuple[int, int]) -> dict[str, np.ndarray] | None:
        """None if the chunk is absent or damaged, and so must be run."""
        try:
            with np.load(io.BytesIO((self._folder / self._name(span)).read_bytes()), allow_pickle=False) as arrays:
                return dict(arrays)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None

    def write(self, span: tuple[int, int], chunk: dict[str, Any]) -> None:
        stream = io.BytesIO()
        np.savez(stream, **chunk)
        write_together(self._folder, {self._name(span): stream.getvalue()})


def clear(folder: Path) -> None:
    """Remove chunks, and nothing else, once their result is safely saved."""
    with contextlib.suppress(OSError):
        for path in folder.iterdir():
            if _CHUNK_FILE.fullmatch(path.name):
                path.unlink()
        folder.rmdir()
