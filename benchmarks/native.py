"""Compile and load the plain C loops with which our solvers are compared. This needs gcc."""

import ctypes
import subprocess
import tempfile
from pathlib import Path

# The C code is fully optimised for this processor, as ours is, and made into a library that ctypes can load.
_FLAGS = ("-O3", "-march=native", "-shared", "-fPIC")


def compile_c(name: str) -> ctypes.CDLL:
    """Compile the file `<name>.c` of this folder, and return it as a loaded library."""
    source = Path(__file__).with_name(f"{name}.c")
    with tempfile.TemporaryDirectory() as folder:
        library = f"{folder}/{name}.so"
        subprocess.run(["gcc", *_FLAGS, "-o", library, str(source), "-lm"], check=True)
        return ctypes.CDLL(library)
