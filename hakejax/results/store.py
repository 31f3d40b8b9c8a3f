"""A result as one NetCDF file. It holds only arrays and text, so opening one runs no code."""

import io
import json
import warnings
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
import xarray as xr

from hakejax.errors import InputError
from hakejax.results import checksum
from hakejax.results.netcdf import netcdf_bytes
from hakejax.results.result import Result, to_json

FORMAT = 1
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def _table_as_dataset(table: pd.DataFrame) -> xr.Dataset:
    """Columns go by number, since a user's name may not suit NetCDF."""
    columns = {
        f"column_{number}": ("row", values.to_numpy(None if values.dtype.kind in "biuf" else str), {"name": name})
        for number, (name, values) in enumerate(table.items())
    }
    return xr.Dataset(columns)


def _dataset_as_table(dataset: xr.Dataset) -> pd.DataFrame:
    columns = [dataset[f"column_{number}"] for number in range(len(dataset))]
    return pd.DataFrame({column.attrs["name"]: column.to_numpy() for column in columns})


def as_netcdf(result: Result) -> bytes:
    header = {
        "hakejax_format": FORMAT,
        "kind": result.kind,
        "ok": int(result.ok),
        **{name: to_json(getattr(result, name)) for name in ("summary", "warnings", "about")},
    }
    files = {
        f"file_{number}": (f"byte_{number}", np.frombuffer(content, np.uint8), {"name": name})
        for number, (name, content) in enumerate(result.inputs.items())
    }
    groups = {
        "/": xr.Dataset({"checksum": checksum.placeholder()}, attrs=header),
        "inputs": xr.Dataset(files),
        **result.data,
    }
    groups |= {f"tables/{name}": _table_as_dataset(table) for name, table in result.tables.items()}
    return checksum.stamped(netcdf_bytes(groups))


def as_csv(table: pd.DataFrame) -> bytes:
    """A leading apostrophe keeps a name such as "=1+1" from being run as a formula by a spreadsheet."""

    def inert(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell

    text = {name: values.map(inert) for name, values in table.items() if values.dtype.kind not in "biuf"}
    return table.assign(**text).rename(columns=inert).to_csv(index=False).encode()


def _find(location: Path) -> Path:
    if not location.is_dir():
        return location
    found = sorted(location.glob("*.nc"))
    if len(found) != 1:
        held = ", ".join(path.name for path in found) or "no NetCDF file"
        raise InputError(f"{location}: the folder holds {held}. Name the result's own file.")
    return found[0]


def load(location: str | Path) -> Result:
    """Open a saved result, from this or any earlier release. No code is run.

    Args:
        location: Its NetCDF file, or a folder that holds just one.

    Raises:
        InputError: If it is no result, or its checksum shows that it has been damaged.

    Example:
        >>> report = hakejax.save(hakejax.fit("west_coast_2002"), "results")
        >>> hakejax.load("results").kind
        'fit'
    """
    path = _find(Path(location))
    if not path.is_file():
        raise InputError(f"{path}: there is no such result. Name the folder that a command wrote with --out.")
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check its permissions.") from None
    state = checksum.verdict(content)
    try:
        with h5py.File(io.BytesIO(content)) as file:
            saved_in = int(np.squeeze(file.attrs["hakejax_format"]))
        result = _read(content) if saved_in <= FORMAT and state != "damaged" else None
    except (OSError, ValueError, KeyError, TypeError, RuntimeError):
        raise InputError(f"{path}: this is not a hakejax result, or it is damaged. Run the command again.") from None
    if saved_in > FORMAT:
        raise InputError(f"{path}: it was saved by a later hakejax, in format {saved_in}. Upgrade.")
    if result is None:
        cause = "it does not match its checksum, so it is damaged or has been changed since it was saved."
        raise InputError(f"{path}: {cause} Restore it from a copy, or run the command again.")
    if state == "rewritten":
        text = f"{path}: another program has written this file since it was saved, so its checksum cannot vouch for it."
        warnings.warn(text, RuntimeWarning, stacklevel=2)
    return result


def _read(content: bytes) -> Result:
    with xr.open_datatree(io.BytesIO(content), engine="h5netcdf") as opened:
        tree = opened.load()
    groups = {name: child.to_dataset() for name, child in tree.children.items() if name != "tables"}
    tables = tree.children["tables"].children if "tables" in tree.children else {}
    return Result(
        kind=tree.attrs["kind"],
        ok=bool(tree.attrs["ok"]),
        **{name: json.loads(tree.attrs[name]) for name in ("summary", "warnings", "about")},
        inputs={file.attrs["name"]: file.to_numpy().tobytes() for file in groups.pop("inputs").values()},
        data=groups,
        tables={name: _dataset_as_table(child.to_dataset()) for name, child in tables.items()},
    )
