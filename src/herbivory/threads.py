"""How many cores a computation may use, and its parts run side by side on them."""

import numbers
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from herbivory.errors import InputError
from herbivory.progress import meter, sharing

Part = TypeVar("Part")

_CORES: ContextVar[int] = ContextVar("cores", default=1)


def allowed_cores() -> int:
    return _CORES.get()


@contextmanager
def using_cores(cores: int) -> Iterator[None]:
    if not isinstance(cores, numbers.Integral) or cores < 1:
        raise InputError(f"cores: must be a whole number from 1 up, not {cores!r}.")
    token = _CORES.set(int(cores))
    try:
        yield
    finally:
        _CORES.reset(token)


def side_by_side(work: Callable[[Part], None], parts: Sequence[Part], threads: int | None = None) -> None:
    """Each part goes to the next free thread; by default there is one for each.

    An error or Ctrl-C stops them all at their next report of progress.
    """
    if len(parts) == 1:
        work(parts[0])
        return
    shared = meter()

    def in_thread(part: Part) -> None:
        with sharing(shared):
            work(part)

    with ThreadPoolExecutor(threads or len(parts)) as pool:
        try:
            for future in wait(
                [pool.submit(in_thread, part) for part in parts], return_when=FIRST_EXCEPTION
            ).done:
                future.result()
        except BaseException:
            shared.is_stopped = True
            pool.shutdown(cancel_futures=True)
            raise
