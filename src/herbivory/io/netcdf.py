"""Store runs and summaries as NetCDF-4 files, and read them back.

A file is replaced in one step (see `atomic.py`), and carries the version of our format. The arrays
of its data variables have checksums, so that a damaged value there gives an error that says what to do, and
never another number. Coordinates and single numbers get none.

A summary may be too large for memory. `write_in_parts` and `read_parts` then handle it one region of its grid
at a time (see `regions.py`). The *frame* of a dataset is its coordinates and attributes, without the
variables.
"""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from herbivory.arrays import Array
from herbivory.errors import StorageError
from herbivory.io.atomic import replacing
from herbivory.io.regions import ROWS, Region, regions
from herbivory.version import FORMAT_VERSION

with warnings.catch_warnings():
    # This warning is harmless, and numpy itself hides it.
    warnings.filterwarnings("ignore", "numpy.ndarray size changed")
    import netCDF4

# An array of numbers is worth compressing only if it has more values than this.
_LARGEST_UNCOMPRESSED = 2000

# This is zlib's fastest level.
_COMPRESSION_LEVEL = 1

# These kinds of numpy's dtypes hold text: Python objects, and Unicode strings.
_TEXT_KINDS = "OU"

# This attribute tells a reader that an array of characters is text.
_TEXT_ATTRIBUTES = {"_Encoding": "utf-8"}


# Writing.


def write_netcdf(dataset: xr.Dataset, path: Path, groups: Mapping[str, xr.Dataset] | None = None) -> None:
    """Write a dataset to a file.

    Args:
        dataset: The content of the file's root group.
        path: The file.
        groups: Further datasets, each of which becomes a group with its name.
    """
    with _creating(dataset, path) as partial:
        if not groups:
            return
        # The file is opened only once, since every opening reads the headers of all its groups.
        with netCDF4.Dataset(partial, "a") as file:
            for name, group in groups.items():
                store = xr.backends.NetCDF4DataStore(file.createGroup(name))
                _encode_dataset(group).dump_to_store(store)


@contextmanager
def write_in_parts(
    frame: xr.Dataset, widths: Mapping[str, int], attributes: Mapping[str, Mapping[str, Any]], path: Path
) -> Iterator[Callable[[Region, xr.Dataset], None]]:
    """Write a dataset that is too large for memory, one region at a time.

    Args:
        frame: The coordinates and attributes of the whole dataset.
        widths: For each variable that is text, the number of bytes of its longest value.
        attributes: The attributes of each variable.
        path: The file, which appears when the block ends.

    Yields:
        A function that takes a region and the dataset's variables in that region, and writes them.
    """

    def write_part(region: Region, part: xr.Dataset) -> None:
        file: Any
        # The file is closed after each part, because that frees the library's caches.
        with netCDF4.Dataset(partial, "a") as file:
            for key, variable in _encode_dataset(part).data_vars.items():
                name = str(key)
                dims = [str(dim) for dim in variable.dims]
                values = variable.values
                width = widths.get(name)
                if width:
                    dims.append(_name_character_dimension(name, frame))
                    # Each text is padded to the width, and split into single bytes along a new last axis.
                    values = values.astype(f"S{width}")[..., None].view("S1")
                if name not in file.variables:
                    _create_variable(file, name, dims, values, attributes[name], is_text=bool(width))
                file[name].set_auto_chartostring(False)
                index = tuple(region.get(dim, slice(None)) for dim in dims)
                file[name][index] = values

    # `write_part` is called only within this block, which gives it the temporary path `partial`.
    with _creating(frame, path) as partial:
        yield write_part


def _create_variable(
    file: Any, name: str, dims: list[str], first_part: Array, attributes: Mapping[str, Any], *, is_text: bool
) -> None:
    """Add an empty variable to an open file. It is stored in blocks of the shape of its first part.

    For text, the last of `dims` runs along the characters, and is created here.
    """
    fill_value: float | None = np.nan
    if is_text:
        file.createDimension(dims[-1], first_part.shape[-1])
        fill_value = None
        attributes = {**attributes, **_TEXT_ATTRIBUTES}
    file.createVariable(
        name,
        first_part.dtype,
        dims,
        fill_value=fill_value,
        chunksizes=first_part.shape,
        fletcher32=True,
        zlib=True,
        complevel=_COMPRESSION_LEVEL,
    )
    file[name].setncatts(dict(attributes))


@contextmanager
def _creating(dataset: xr.Dataset, path: Path) -> Iterator[Path]:
    """Write a dataset to a temporary file, and yield its path to add more. It then replaces `path`."""
    with replacing(path) as partial:
        try:
            versioned = dataset.assign_attrs(format_version=FORMAT_VERSION)
            _encode_dataset(versioned).to_netcdf(partial, engine="netcdf4")
            yield partial
        except RuntimeError as error:
            # This is how the library reports a full disk. `replacing` words an OSError for the user.
            raise OSError(str(error)) from None


def _encode_dataset(dataset: xr.Dataset) -> xr.Dataset:
    """Return a copy that is ready to be stored, with Fletcher-32 checksums and compression switched on."""
    dataset = dataset.copy()
    owners: list[Any] = [dataset, *dataset.variables.values()]
    for owner in owners:
        owner.attrs = {key: _avoid_int64(value) for key, value in owner.attrs.items()}

    for name, variable in list(dataset.data_vars.items()):
        if variable.dtype.kind in _TEXT_KINDS:
            # Text is stored as arrays of characters. With NetCDF's own strings, opening a file twice can
            # crash the library.
            dataset[name] = variable.dims, _encode_texts(variable.values), variable.attrs | _TEXT_ATTRIBUTES
            dataset[name].encoding = {
                "char_dim_name": _name_character_dimension(str(name), dataset),
                "fletcher32": True,
                "zlib": True,
            }
        elif variable.ndim and variable.size:
            dataset[name].encoding = {
                "fletcher32": True,
                "zlib": variable.size > _LARGEST_UNCOMPRESSED,
                "complevel": _COMPRESSION_LEVEL,
            }
    return dataset


def _encode_texts(texts: Array) -> Array:
    """Convert an array of texts to UTF-8. Few of them are distinct, so each is converted only once."""
    codes, distinct_texts = pd.factorize(texts.ravel())
    encoded = np.array([text.encode() for text in distinct_texts])
    return encoded[codes].reshape(texts.shape)


def _name_character_dimension(variable: str, dataset: xr.Dataset) -> str:
    """Return a name, not yet taken in the dataset, for the dimension along the characters of a text."""
    dimension = f"{variable}_characters"
    while dimension in dataset.variables:
        dimension += "_"
    return dimension


def _avoid_int64(attribute: Any) -> Any:
    """Convert an attribute's 64-bit integers, which R does not have and warns about.

    They become 32-bit integers if they fit. Others become floats, which are exact up to 2^53 and so hold any
    seed.
    """
    values = np.asarray(attribute)
    if values.dtype not in (np.int64, np.uint64):
        return attribute
    converted = values.astype(np.int32)
    if not (converted == values).all():
        converted = values.astype(float)
    return converted[()]  # This turns an array without axes into a scalar, and leaves others as they are.


# Reading. Each function raises a StorageError if the file is missing, damaged or of a later format.


def read_netcdf(path: Path, group: str | None = None) -> xr.Dataset:
    """Load a file, or one of its groups, into memory."""
    with _opening(path, group) as dataset:
        return _load(dataset)


def read_groups(path: Path, names: Iterable[str]) -> dict[str, xr.Dataset]:
    """Load several groups, by name. This is faster than one by one, since every opening reads all headers."""
    with _reporting_damage(path), netCDF4.Dataset(path) as file:
        stores = {name: xr.backends.NetCDF4DataStore(file, name, mode="r") for name in names}
        return {name: _load(_open_store(store, path)) for name, store in stores.items()}


def read_frame(path: Path, *, texts: bool = False) -> xr.Dataset:
    """Load only a file's coordinates and attributes, and with `texts` also its variables of text."""
    with _opening(path) as dataset:
        unwanted = []
        for name, variable in dataset.items():
            is_wanted = texts and variable.dtype.kind in _TEXT_KINDS
            if not is_wanted:
                unwanted.append(name)
        return _load(dataset.drop_vars(unwanted))


def read_attributes(path: Path) -> dict[str, dict[str, Any]]:
    """Return the attributes of each data variable in a file, by the variable's name."""
    with _opening(path) as dataset:
        return {str(name): variable.attrs for name, variable in dataset.items()}


def read_parts(path: Path, *names: str) -> Iterator[xr.Dataset]:
    """Load a summary one region at a time, in the order of its rows.

    Args:
        path: The file of the summary.
        names: The variables to load. Without any, all are loaded.
    """
    with _opening(path) as dataset:
        # Every summary has a regime at each point, so this variable has the shape of the whole grid.
        sizes = {str(dim): size for dim, size in dataset["regime"].sizes.items()}
    for region in regions(sizes, ROWS):
        with _opening(path) as dataset:
            wanted = list(names or dataset)
            part = _load(dataset[wanted].isel(region))
        yield part


def _load(dataset: xr.Dataset) -> xr.Dataset:
    """Read the values, and forget how they were stored, so that this does not carry over to another file."""
    return dataset.load().drop_encoding()


@contextmanager
def _opening(path: Path, group: str | None = None) -> Iterator[xr.Dataset]:
    """Yield a dataset whose values are read on demand, which works only inside the block."""
    with _reporting_damage(path), closing(xr.backends.NetCDF4DataStore.open(path, group=group)) as store:
        yield _open_store(store, path)


def _open_store(store: xr.backends.NetCDF4DataStore, path: Path) -> xr.Dataset:
    # A model's time is a plain number, even if its units are "days".
    dataset = xr.open_dataset(store, engine="store", decode_times=False, decode_timedelta=False)
    if dataset.attrs.get("format_version", 0) > FORMAT_VERSION:
        raise StorageError(f"{path}: was written by a later release. Upgrade herbivory to read it.")
    return dataset


@contextmanager
def _reporting_damage(path: Path) -> Iterator[None]:
    """Turn the errors of the NetCDF library into one that tells the user what to do."""
    try:
        yield
    except StorageError:
        raise
    except (OSError, RuntimeError) as error:
        raise StorageError(
            f"{path}: is missing or damaged ({error}). Delete it and run snakemake again."
        ) from None
