"""NetCDF results: written whole, with a format version, and read with a clear error if damaged."""

import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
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
            _encoded(dataset).assign_attrs(format_version=FORMAT_VERSION).to_netcdf(aside, engine="netcdf4")
            for name, group in (groups or {}).items():
                _encoded(group).to_netcdf(aside, "a", group=name, engine="netcdf4")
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


def _encoded(dataset: xr.Dataset) -> xr.Dataset:
    """With checksums, which make a damaged value an error instead of another number.

    Text is stored as characters: with NetCDF's own strings, opening a file twice can crash the library.
    """
    dataset = dataset.copy()
    for name, variable in list(dataset.data_vars.items()):
        if variable.dtype.kind in "OU":
            codes, texts = pd.factorize(variable.values.ravel())
            encoded = np.array([text.encode() for text in texts])[codes].reshape(variable.shape)
            dataset[name] = variable.dims, encoded, variable.attrs | {"_Encoding": "utf-8"}
            dataset[name].encoding = {"char_dim_name": f"{name}_characters", "fletcher32": True, "zlib": True}
        elif variable.ndim and variable.size:
            dataset[name].encoding = {"fletcher32": True, "zlib": variable.size > 100_000, "complevel": 1}
    return dataset
