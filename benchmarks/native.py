"""The C loops that our solvers are compared with."""

import ctypes
import subprocess
import tempfile
from pathlib import Path


def compiled_c(name: str) -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        source, library = str(Path(__file__).with_name(f"{name}.c")), f"{folder}/{name}.so"
        flags = ["-O3", "-march=native", "-shared", "-fPIC"]
        subprocess.run(["gcc", *flags, "-o", library, source, "-lm"], check=True)
        return ctypes.CDLL(library)
