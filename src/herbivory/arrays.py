"""The names by which annotations refer to numpy arrays, and ways to allocate arrays for compiled code."""

import ctypes
import math
import mmap
from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

_FLOAT, _INT = np.dtype("float64"), np.dtype("int64")

# Compiled code is annotated with these. Each stands for a contiguous array of floats or integers with so many
# dimensions, and `compiling/` makes numba's types from them.
Floats1: TypeAlias = Annotated[Array, (_FLOAT, 1)]
Floats2: TypeAlias = Annotated[Array, (_FLOAT, 2)]
Floats3: TypeAlias = Annotated[Array, (_FLOAT, 3)]
Floats4: TypeAlias = Annotated[Array, (_FLOAT, 4)]
Ints1: TypeAlias = Annotated[Array, (_INT, 1)]
Ints2: TypeAlias = Annotated[Array, (_INT, 2)]
Ints3: TypeAlias = Annotated[Array, (_INT, 3)]

_BYTES_PER_FLOAT = 8
_FLOATS_PER_CACHE_LINE = 8


def address_of(array: Array) -> int:
    """Return the address of a contiguous array's data, several times as fast as `array.ctypes.data` does."""
    if not array.size:
        return 0
    return ctypes.addressof(ctypes.c_char.from_buffer(array.data))


def aligned_zeros(shape: tuple[int, ...], first: int = 0) -> Array:
    """Return zeros whose element `first`, counted in the flattened array, starts a line of the CPU's cache.

    A vector instruction that reads across two such lines is slower, and none does from that element on.
    """
    size = math.prod(shape)
    buffer = np.zeros(size + _FLOATS_PER_CACHE_LINE)
    # So many floats are skipped that the address of element `first` is a multiple of the length of a line.
    offset = (-address_of(buffer) // _BYTES_PER_FLOAT - first) % _FLOATS_PER_CACHE_LINE
    return buffer[offset : offset + size].reshape(shape)


def reserve(shape: tuple[int, ...]) -> Array:
    """Return a large array of zeros that costs time and memory only for the pages that are written to."""
    # The file number -1 asks the system for memory that belongs to no file.
    memory = mmap.mmap(-1, _BYTES_PER_FLOAT * math.prod(shape), access=mmap.ACCESS_COPY)
    return np.frombuffer(memory).reshape(shape)
