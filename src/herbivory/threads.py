"""How many cores a computation may use, and running its parts on them.

Compiled code releases Python's global lock, so plain threads do run at the same time.
"""

import numbers
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from herbivory.errors import InputError
from herbivory.progress import meter, sharing

Part = TypeVar("Part")

# The numerical libraries read these variables when they are loaded. They get one thread each,
# so that only our own threads use the cores that a command or a job is given.
SINGLE_THREADED_LIBRARIES = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)

_ALLOWED_CORES: ContextVar[int] = ContextVar("cores", default=1)


def allowed_cores() -> int:
    """Return the number of cores of the innermost `using_cores` block, or else 1."""
    return _ALLOWED_CORES.get()


@contextmanager
def using_cores(cores: int) -> Iterator[None]:
    """Let the computations within this block use so many cores."""
    if not isinstance(cores, numbers.Integral) or cores < 1:
        raise InputError(f"cores: must be a whole number from 1 up, not {cores!r}.")
    token = _ALLOWED_CORES.set(int(cores))
    try:
        yield
    finally:
        _ALLOWED_CORES.reset(token)


def side_by_side(work: Callable[[Part], None], parts: Sequence[Part], threads: int | None = None) -> None:
    """Call `work` for each part, on the next thread that is free, and wait for them all.

    An error in one part, or Ctrl-C, stops the other threads at their next report of progress.

    Args:
        work: Does one part, and stores the result itself.
        parts: The parts, in the order in which they are started.
        threads: The number of threads. By default there is one for each part.
    """
    if len(parts) == 1:
        work(parts[0])
        return
    shared_meter = meter()

    def work_in_thread(part: Part) -> None:
        with sharing(shared_meter):
            work(part)

    with ThreadPoolExecutor(threads or len(parts)) as pool:
        try:
            futures = [pool.submit(work_in_thread, part) for part in parts]
            finished, _ = wait(futures, return_when=FIRST_EXCEPTION)
            for future in finished:
                future.result()  # This raises the error of a part that has failed.
        except BaseException:
            shared_meter.is_stopped = True
            pool.shutdown(cancel_futures=True)
            raise
