"""The names by which annotations refer to numpy arrays, and two ways to allocate them."""

import ctypes
import math
import mmap
from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

_FLOAT, _INT = np.dtype("float64"), np.dtype("int64")

# Contiguous arrays with their dtype and their number of dimensions, from which numba's types are made.
Floats1: TypeAlias = Annotated[Array, (_FLOAT, 1)]
Floats2: TypeAlias = Annotated[Array, (_FLOAT, 2)]
Floats3: TypeAlias = Annotated[Array, (_FLOAT, 3)]
Floats4: TypeAlias = Annotated[Array, (_FLOAT, 4)]
Ints1: TypeAlias = Annotated[Array, (_INT, 1)]
Ints2: TypeAlias = Annotated[Array, (_INT, 2)]
Ints3: TypeAlias = Annotated[Array, (_INT, 3)]

_FLOAT_BYTES = 8
_LINE = 8  # floats in a line of the processor's cache


def address_of(array: Array) -> int:
    """Of a contiguous array. This is several times as fast as `array.ctypes.data`."""
    return ctypes.addressof(ctypes.c_char.from_buffer(array.data)) if array.size else 0


def aligned_zeros(shape: tuple[int, ...], first: int = 0) -> Array:
    """Zeros whose element `first` starts a cache line, so that the vectors from there straddle none."""
    size = math.prod(shape)
    buffer = np.zeros(size + _LINE)
    offset = (-address_of(buffer) // _FLOAT_BYTES - first) % _LINE
    return buffer[offset : offset + size].reshape(shape)


def reserve(shape: tuple[int, ...]) -> Array:
    """Room of which little may be used. Only the pages that are written cost time and memory."""
    memory = mmap.mmap(-1, _FLOAT_BYTES * math.prod(shape), access=mmap.ACCESS_COPY)
    return np.frombuffer(memory).reshape(shape)
