"""Spare the time that Python spends on looking for garbage among objects that are all still in use."""

import contextlib
import gc
from collections.abc import Iterator


@contextlib.contextmanager
def without_garbage_collection() -> Iterator[None]:
    """Importing, parsing and compiling make millions of objects, on which it would spend a fifth of the time."""
    if not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
