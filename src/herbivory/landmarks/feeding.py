"""How compiled solvers hand their nodes to a tracker."""

from herbivory.compiling.jit import caller, inlined
from herbivory.landmarks import tracker as interface
from herbivory.landmarks.table import TIME, VALUE
from herbivory.landmarks.tracker import NODE_ROOM, SLOPE, Tracker

call_examine = caller(interface.examine)
call_add_field = caller(interface.add_field)


@inlined
def add_node(tracker: Tracker, series: int, time: float, value: float, slope: float) -> None:
    count = tracker.node_count[series]
    node = tracker.nodes[series, count]
    node[TIME] = time
    node[VALUE] = value
    node[SLOPE] = slope
    tracker.node_count[series] = count + 1
    if count + 1 == NODE_ROOM:
        call_examine(tracker.examine, (tracker, series))
