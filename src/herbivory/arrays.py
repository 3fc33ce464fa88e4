"""The names by which annotations refer to numpy arrays."""

from typing import Annotated, Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

# Contiguous arrays by their number of dimensions, from which `jit.entry` makes a signature.
Floats1: TypeAlias = Annotated[Array, "f8[::1]"]
Floats2: TypeAlias = Annotated[Array, "f8[:, ::1]"]
Floats3: TypeAlias = Annotated[Array, "f8[:, :, ::1]"]
Floats4: TypeAlias = Annotated[Array, "f8[:, :, :, ::1]"]
Floats5: TypeAlias = Annotated[Array, "f8[:, :, :, :, ::1]"]
Ints1: TypeAlias = Annotated[Array, "i8[::1]"]
Ints2: TypeAlias = Annotated[Array, "i8[:, ::1]"]
Ints3: TypeAlias = Annotated[Array, "i8[:, :, ::1]"]
