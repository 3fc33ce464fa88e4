"""NetCDF results: written whole, with a format version, and read with a clear error if damaged."""

import warnings
from pathlib import Path

import xarray as xr

from herbivory.errors import StorageError
from herbivory.files.atomic import replacing
from herbivory.version import FORMAT_VERSION

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", "numpy.ndarray size changed")  # harmless, and numpy itself hides it
    import netCDF4  # noqa: F401


def write_netcdf(dataset: xr.Dataset, path: Path) -> None:
    dataset = dataset.assign_attrs(format_version=FORMAT_VERSION)
    # The checksum makes a damaged value an error instead of another number.
    encoding = {
        name: {"fletcher32": True} for name, v in dataset.data_vars.items() if v.ndim and v.dtype.kind == "f"
    }
    with replacing(path) as aside:
        try:
            dataset.to_netcdf(aside, engine="netcdf4", encoding=encoding)
        except RuntimeError as error:  # how the library reports a full disk
            raise OSError(str(error)) from None


def read_netcdf(path: Path) -> xr.Dataset:
    try:
        dataset = xr.load_dataset(path, engine="netcdf4", decode_times=False, decode_timedelta=False)
    except (OSError, RuntimeError) as error:
        raise StorageError(
            f"{path}: is missing or damaged ({error}). Delete it and run snakemake again."
        ) from None
    if dataset.attrs.get("format_version", 0) > FORMAT_VERSION:
        raise StorageError(f"{path}: was written by a later release. Upgrade herbivory to read it.")
    return dataset.drop_encoding()
