"""NetCDF results: written whole, with a format version, and read with a clear error if damaged."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from herbivory.errors import StorageError
from herbivory.files.atomic import replacing
from herbivory.version import FORMAT_VERSION

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", "numpy.ndarray size changed")  # harmless, and numpy itself hides it
    import netCDF4  # noqa: F401


def write_netcdf(dataset: xr.Dataset, path: Path, groups: Mapping[str, xr.Dataset] | None = None) -> None:
    with replacing(path) as aside:
        try:
            dataset = dataset.assign_attrs(format_version=FORMAT_VERSION)
            dataset.to_netcdf(aside, engine="netcdf4", encoding=_encoding(dataset))
            for name, group in (groups or {}).items():
                group.to_netcdf(aside, "a", group=name, engine="netcdf4", encoding=_encoding(group))
        except RuntimeError as error:  # how the library reports a full disk
            raise OSError(str(error)) from None


def read_netcdf(path: Path, group: str | None = None) -> xr.Dataset:
    try:
        dataset = xr.load_dataset(
            path, engine="netcdf4", group=group, decode_times=False, decode_timedelta=False
        )
    except (OSError, RuntimeError) as error:
        raise StorageError(
            f"{path}: is missing or damaged ({error}). Delete it and run snakemake again."
        ) from None
    if dataset.attrs.get("format_version", 0) > FORMAT_VERSION:
        raise StorageError(f"{path}: was written by a later release. Upgrade herbivory to read it.")
    return dataset.drop_encoding()


def _encoding(dataset: xr.Dataset) -> dict[Any, dict[str, Any]]:
    """The checksum makes a damaged value an error instead of another number.

    Text is stored as characters: with NetCDF's own strings, opening a file twice can crash the library.
    """
    encoding: dict[Any, dict[str, Any]] = {}
    for name, variable in dataset.data_vars.items():
        if variable.dtype.kind in "OU":
            encoding[name] = {
                "dtype": "S1",
                "char_dim_name": f"{name}_characters",
                "zlib": True,
                "fletcher32": True,
            }
        elif variable.ndim and variable.size:
            encoding[name] = {"fletcher32": True, "zlib": variable.size > 100_000, "complevel": 1}
    return encoding
