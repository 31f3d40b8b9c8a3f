"""Groups of labelled arrays as the bytes of a NetCDF 4 file.

NetCDF 4 is HDF5 in which every axis is a dimension scale. Writing that directly is ten times faster than through
xarray, which also imports Dask's scheduler, and a command would spend longer on it than on a fit. xarray reads it back.
"""

import io
import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import h5py
import numpy as np
import xarray as xr

_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable."
_TEXT = h5py.string_dtype()


def _is_simple(variable: xr.Variable) -> bool:
    kind = variable.dtype.kind
    is_text = kind == "U" or (kind == "O" and all(isinstance(cell, str) for cell in variable.values.flat))
    return (kind in "biuf" or is_text) and variable.size > 0 and _are_simple(variable.attrs)


def _are_simple(attributes: Mapping[Any, Any]) -> bool:
    return all(isinstance(value, str) or np.asarray(value).dtype.kind in "iuf" for value in attributes.values())


def _other_labels(dataset: xr.Dataset) -> list[Any]:
    return [name for name in dataset.coords if name not in dataset.dims]


def _is_plain(dataset: xr.Dataset) -> bool:
    """Whether it holds only numbers and text, under ordinary names."""
    variables = dataset.variables
    return (
        _are_simple(dataset.attrs)
        and all(map(_is_simple, variables.values()))
        and all(variables[name].dims == (name,) for name in dataset.dims if name in variables)
        and not any(" " in str(name) for name in _other_labels(dataset))
        and all(isinstance(name, str) and name and "/" not in name for name in (*variables, *dataset.dims))
    )


def _set_attributes(target: Any, attributes: Mapping[Any, Any]) -> None:
    for name, value in attributes.items():
        target.attrs[name] = str(value) if isinstance(value, str) else np.atleast_1d(value)


def _add_variable(group: h5py.Group, name: str, variable: xr.Variable) -> h5py.Dataset:
    values, attributes, kind = variable.values, dict(variable.attrs), variable.dtype.kind
    if kind == "b":
        values, attributes["dtype"] = values.astype(np.int8), "bool"
    elif kind == "f":
        attributes["_FillValue"] = values.dtype.type(np.nan)
    elif kind in "UO":
        values = values.astype(object).astype(_TEXT)
    stored = group.create_dataset(name, data=values, track_order=True, fillvalue=attributes.get("_FillValue"))
    _set_attributes(stored, attributes)
    return stored


def _add_dataset(group: h5py.Group, dataset: xr.Dataset, dimension_numbers: Iterator[int]) -> None:
    labels = _other_labels(dataset)
    _set_attributes(group, dataset.attrs | ({"coordinates": " ".join(labels)} if labels else {}))
    variables, scales, numbers = dataset.variables, {}, {}
    for name, size in dataset.sizes.items():
        if name in variables:
            scales[name] = _add_variable(group, str(name), variables[name])
            scales[name].make_scale(name)
        else:
            scales[name] = group.create_dataset(name, (size,), ">f4", track_order=True)
            scales[name].make_scale(f"{_BARE_DIMENSION}{size:10}")
        scales[name].attrs["_Netcdf4Dimid"] = numbers[name] = np.int32(next(dimension_numbers))
    for name in (*dataset.data_vars, *labels):
        stored, axes = _add_variable(group, str(name), variables[name]), variables[name].dims
        for position, axis in enumerate(axes):
            h5py.h5ds.attach_scale(stored.id, scales[axis].id, position)
        if axes:
            stored.attrs["_Netcdf4Coordinates"] = np.array([numbers[axis] for axis in axes])


def netcdf_bytes(groups: Mapping[str, xr.Dataset]) -> bytes:
    """`groups` are by path, with "/" for the root."""
    plain = {path: dataset for path, dataset in groups.items() if _is_plain(dataset)}
    stream, dimension_numbers = io.BytesIO(), itertools.count()
    with h5py.File(stream, "w", track_order=True) as file:
        for path in groups:
            group = file
            for name in filter(None, path.split("/")):
                group = group[name] if name in group else group.create_group(name, track_order=True)
            if path in plain:
                _add_dataset(group, plain[path], dimension_numbers)
    for path in (path for path in groups if path not in plain):
        groups[path].to_netcdf(stream, mode="a", group=path, engine="h5netcdf")  # type: ignore[call-overload]
    return stream.getvalue()
