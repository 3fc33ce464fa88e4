"""Pause Python's garbage collector while many objects are made that all stay in use."""

import contextlib
import gc
from collections.abc import Iterator


@contextlib.contextmanager
def without_garbage_collection() -> Iterator[None]:
    """Switch the collector off within a block.

    Importing, parsing and compiling make millions of objects. Searching them for garbage would take a fifth
    of the time, and find hardly any.
    """
    if not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
