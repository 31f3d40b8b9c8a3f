"""A checksum inside a result's file, of all of the file's bytes. HDF5 guards its own structure, but not the numbers."""

import hashlib
from typing import Literal

import numpy as np
import xarray as xr

_MARK = b"hakejax length and sha256:"
_BLANK = b"0" * (16 + 64)


def placeholder() -> xr.Variable:
    """For the root group. Its bytes stand in the file as they are, where `stamped` finds them."""
    return xr.Variable("checksum_byte", np.frombuffer(_MARK + _BLANK, np.uint8))


def _length(content: bytes) -> bytes:
    return b"%016x" % len(content)


def _stamp(content: bytes, start: int) -> bytes:
    digest, view = hashlib.sha256(), memoryview(content)
    digest.update(view[:start])
    digest.update(view[start + len(_BLANK) :])
    return _length(content) + digest.hexdigest().encode()


def stamped(content: bytes) -> bytes:
    start = content.index(_MARK + _BLANK) + len(_MARK)
    return content.replace(_MARK + _BLANK, _MARK + _stamp(content, start), 1)


def verdict(content: bytes) -> Literal["intact", "unstamped", "damaged", "rewritten"]:
    """A file of another length has been cut short, or written again by another program."""
    if _MARK not in content:
        return "unstamped"
    start = content.index(_MARK) + len(_MARK)
    found = content[start : start + len(_BLANK)]
    if found == _stamp(content, start):
        return "intact"
    return "damaged" if found.startswith(_length(content)) else "rewritten"
