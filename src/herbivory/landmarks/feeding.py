"""How compiled solvers hand their nodes to a tracker."""

from herbivory.compiling.jit import caller
from herbivory.landmarks import tracker as interface

call_add_node = caller(interface.add_node)
call_add_block = caller(interface.add_block)
call_add_field = caller(interface.add_field)
