"""NetCDF results: written whole, with a format version, and read with a clear error if damaged."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from herbivory.errors import StorageError
from herbivory.io.atomic import replacing
from herbivory.io.regions import ROWS, Region, regions
from herbivory.version import FORMAT_VERSION

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", "numpy.ndarray size changed")  # harmless, and numpy itself hides it
    import netCDF4

_WORTH_COMPRESSING = 2000  # values


def write_netcdf(dataset: xr.Dataset, path: Path, groups: Mapping[str, xr.Dataset] | None = None) -> None:
    with _writing(dataset, path) as aside:
        if not groups:
            return
        with netCDF4.Dataset(aside, "a") as file:  # once: opening a file reads the headers of all its groups
            for name, group in groups.items():
                _encoded(group).dump_to_store(xr.backends.NetCDF4DataStore(file.createGroup(name)))


@contextmanager
def write_in_parts(
    frame: xr.Dataset, widths: Mapping[str, int], attributes: Mapping[str, Mapping[str, Any]], path: Path
) -> Iterator[Callable[[Region, xr.Dataset], None]]:
    """Yield a function that writes the variables of one region, for a result too large to hold.

    `frame` has the coordinates and attributes, `attributes` those of each variable, and `widths` the most bytes
    of each variable that is text.
    """

    def write(region: Region, part: xr.Dataset) -> None:
        file: Any
        with netCDF4.Dataset(aside, "a") as file:  # closing it frees the library's caches
            for name, variable in _encoded(part).data_vars.items():
                dims, values = list(map(str, variable.dims)), variable.values
                if width := widths.get(str(name)):
                    dims.append(_characters(str(name), frame))
                    values = values.astype(f"S{width}")[..., None].view("S1")
                if name not in file.variables:
                    if width:
                        file.createDimension(dims[-1], width)
                    storage = {"chunksizes": values.shape, "fletcher32": True, "zlib": True, "complevel": 1}
                    file.createVariable(
                        name, values.dtype, dims, fill_value=None if width else np.nan, **storage
                    )
                    file[name].setncatts(
                        {**attributes[str(name)], **({"_Encoding": "utf-8"} if width else {})}
                    )
                file[name].set_auto_chartostring(False)
                file[name][tuple(region.get(dim, slice(None)) for dim in dims)] = values

    with _writing(frame, path) as aside:
        yield write


@contextmanager
def _writing(dataset: xr.Dataset, path: Path) -> Iterator[Path]:
    with replacing(path) as aside:
        try:
            _encoded(dataset.assign_attrs(format_version=FORMAT_VERSION)).to_netcdf(aside, engine="netcdf4")
            yield aside
        except RuntimeError as error:  # how the library reports a full disk
            raise OSError(str(error)) from None


def read_netcdf(path: Path, group: str | None = None) -> xr.Dataset:
    with _reading(path, group) as dataset:
        return dataset.load().drop_encoding()


def read_groups(path: Path, names: Iterable[str]) -> dict[str, xr.Dataset]:
    """Faster than one by one, since opening a file reads the headers of all its groups."""
    with _reporting_damage(path), netCDF4.Dataset(path) as file:
        stores = {name: xr.backends.NetCDF4DataStore(file, name, mode="r") for name in names}
        return {name: _opened(store, path).load().drop_encoding() for name, store in stores.items()}


def read_frame(path: Path, *, texts: bool = False) -> xr.Dataset:
    """The coordinates and attributes alone, or with the variables that are text."""
    with _reading(path) as dataset:
        unread = [name for name, each in dataset.items() if not (texts and each.dtype.kind in "OU")]
        return dataset.drop_vars(unread).load().drop_encoding()


def read_attributes(path: Path) -> dict[str, dict[str, Any]]:
    """Those of each data variable."""
    with _reading(path) as dataset:
        return {str(name): variable.attrs for name, variable in dataset.items()}


def read_parts(path: Path, *names: str) -> Iterator[xr.Dataset]:
    """A summary, or the named variables of it, some rows at a time."""
    with _reading(path) as dataset:
        sizes = {str(dim): size for dim, size in dataset["regime"].sizes.items()}
    for region in regions(sizes, ROWS):
        with _reading(path) as dataset:
            part = dataset[list(names or dataset)].isel(region).load().drop_encoding()
        yield part


@contextmanager
def _reading(path: Path, group: str | None = None) -> Iterator[xr.Dataset]:
    with _reporting_damage(path), closing(xr.backends.NetCDF4DataStore.open(path, group=group)) as store:
        yield _opened(store, path)


def _opened(store: xr.backends.NetCDF4DataStore, path: Path) -> xr.Dataset:
    dataset = xr.open_dataset(store, engine="store", decode_times=False, decode_timedelta=False)
    if dataset.attrs.get("format_version", 0) > FORMAT_VERSION:
        raise StorageError(f"{path}: was written by a later release. Upgrade herbivory to read it.")
    return dataset


@contextmanager
def _reporting_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except StorageError:
        raise
    except (OSError, RuntimeError) as error:
        raise StorageError(
            f"{path}: is missing or damaged ({error}). Delete it and run snakemake again."
        ) from None


def _encoded(dataset: xr.Dataset) -> xr.Dataset:
    """With checksums, which make a damaged value an error instead of another number.

    Text is stored as characters: with NetCDF's own strings, opening a file twice can crash the library.
    """
    dataset = dataset.copy()
    owners: list[Any] = [dataset, *dataset.variables.values()]
    for owner in owners:
        owner.attrs = {key: _portable(value) for key, value in owner.attrs.items()}
    for name, variable in list(dataset.data_vars.items()):
        if variable.dtype.kind in "OU":
            codes, texts = pd.factorize(variable.values.ravel())
            encoded = np.array([text.encode() for text in texts])[codes].reshape(variable.shape)
            dataset[name] = variable.dims, encoded, variable.attrs | {"_Encoding": "utf-8"}
            dataset[name].encoding = {
                "char_dim_name": _characters(str(name), dataset),
                "fletcher32": True,
                "zlib": True,
            }
        elif variable.ndim and variable.size:
            dataset[name].encoding = {
                "fletcher32": True,
                "zlib": variable.size > _WORTH_COMPRESSING,
                "complevel": 1,
            }
    return dataset


def _characters(name: str, dataset: xr.Dataset) -> str:
    """The dimension along a text."""
    dimension = f"{name}_characters"
    while dimension in dataset.variables:
        dimension += "_"
    return dimension


def _portable(attribute: Any) -> Any:
    """R has no 64-bit integers, and warns at each. A larger seed than fits into 32 bits is exact as a float."""
    values = np.asarray(attribute)
    if values.dtype.kind not in "iu" or values.dtype.itemsize < 8:
        return attribute
    narrow = values.astype(np.int32)
    return (narrow if (narrow == values).all() else values.astype(float))[()]
