"""The folder of compiled code. Its entries are programs, so it is used only if no one else can write to it."""

import contextlib
import hashlib
import os
import pickle
import stat
import uuid
from pathlib import Path
from typing import Any

import platformdirs

_DEFAULT_LIMIT_MB = 1000
_DIGEST = hashlib.sha256().digest_size


def cache_folder() -> Path | None:
    folder = Path(os.environ.get("HAKEJAX_CACHE") or platformdirs.user_cache_dir("hakejax"))
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
    return folder if os.access(folder, os.W_OK) else None


def _entries_folder() -> Path | None:
    with contextlib.suppress(OSError):
        if parent := cache_folder():
            (folder := parent / "executables").mkdir(exist_ok=True, mode=0o700)
            about = folder.lstat()
            is_private = not hasattr(os, "getuid") or (about.st_uid == os.getuid() and not about.st_mode & 0o022)
            return folder if is_private and stat.S_ISDIR(about.st_mode) else None
    return None


def size_limit() -> int:
    given = os.environ.get("HAKEJAX_CACHE_MB", "")
    return 10**6 * (int(given) if given.isdecimal() else _DEFAULT_LIMIT_MB)


def _checksum(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()


def read_entry(name: str) -> Any:
    """None if the entry is absent or damaged, and so must be made again."""
    with contextlib.suppress(Exception):
        if folder := _entries_folder():
            stored = (folder / name).read_bytes()
            if stored[:_DIGEST] == _checksum(name, stored[_DIGEST:]):
                os.utime(folder / name)  # the least recently used go first
                return pickle.loads(stored[_DIGEST:])
    return None


def write_entry(name: str, value: Any) -> None:
    """A cache that cannot be written costs only time."""
    if folder := _entries_folder():
        content, staged = pickle.dumps(value), folder / f"{uuid.uuid4().hex}.partial"
        with contextlib.suppress(OSError):
            staged.write_bytes(_checksum(name, content) + content)
            staged.replace(folder / name)
        _trim(size_limit())


def _entries() -> list[tuple[float, int, Path]]:
    """When each was last used, its size and its path."""
    entries = []
    for path in folder.iterdir() if (folder := _entries_folder()) else ():
        with contextlib.suppress(OSError):  # another process may be trimming too
            about = path.stat()
            entries.append((about.st_mtime, about.st_size, path))
    return entries


def _trim(limit: int) -> None:
    kept = 0
    for _, size, path in sorted(_entries(), reverse=True):
        kept += size
        if kept > limit:
            with contextlib.suppress(OSError):
                path.unlink()


def describe_cache() -> dict[str, Any]:
    folder = _entries_folder()
    return {
        "compilation_cache": folder and str(folder.parent),
        "cache_megabytes": round(sum(size for _, size, _ in _entries()) / 1e6, 1),
        "cache_limit_megabytes": size_limit() // 10**6,
    }
