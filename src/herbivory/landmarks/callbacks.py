"""The calls by which a compiled solver hands its nodes to a tracker.

Each takes the address that the tracker holds, and a tuple of the arguments that `tracker.py` declares:

    call_add_node(tracker.add_node, (tracker, series, time, value, slope))

They stand apart from `tracker.py` because they import numba, which is needed only while compiling.
"""

from herbivory.compiling.jit import caller
from herbivory.landmarks import tracker as interface

call_add_node = caller(interface.add_node)
call_add_block = caller(interface.add_block)
call_add_field = caller(interface.add_field)
