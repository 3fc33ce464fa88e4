"""The threads of one run wait for each other between the stages of a step, which take only microseconds."""

from herbivory.compiling.jit import caller, inner, publish, published
from herbivory.solve.codegen.interface import APART, Share

SPINS = 200_000  # about 0.1 ms. A thread that is later than this has no core at present
NAP = 50  # microseconds


def wait_for_lock(lock: int, microseconds: int, interruptible: int) -> None:
    """Python's PyThread_acquire_lock_timed: a way to sleep on every system."""


call_wait_for_lock = caller(wait_for_lock)


@inner
def meet(share: Share) -> None:
    """Return once all threads have come here as often as this one."""
    if share.threads == 1:
        return
    count = share.arrivals[APART * share.rank] + 1
    publish(share.arrivals, APART * share.rank, count)
    spins = 0
    for other in range(share.threads):
        while published(share.arrivals, APART * other) < count:
            spins += 1
            if spins > SPINS:
                call_wait_for_lock(share.wait_for_lock, (share.lock, NAP, 0))
