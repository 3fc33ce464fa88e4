"""Note how far each `average` falls below its earlier size, which decides whether its running sum serves.

`solve/running_sums.py` gives the reason. This is compiled code, which `stepping.py` calls for every block.
"""

from herbivory.compiling.jit import fmax, inner, unsigned
from herbivory.solve.fixed.batch import DEEPEST, PEAK, VALUES, Batch, Workspace

# The change in this many steps counts towards the size, so that a mere change of sign is no fall.
CHANGE_WEIGHT = 100.0


@inner
def note_falls(workspace: Workspace, batch: Batch) -> None:
    """Update the peaks and the deepest falls of the running sums in this thread's lanes."""
    nodes = workspace.nodes
    for window in range(len(workspace.windows)):
        variable = workspace.windows[window]
        peaks = batch.falls[PEAK, window]
        deepest = batch.falls[DEEPEST, window]
        for node in range(workspace.count):
            time = workspace.start + node * workspace.dt
            before = nodes[node, VALUES, variable]
            after = nodes[node + 1, VALUES, variable]
            for lane in range(unsigned(workspace.cell_range.first), unsigned(workspace.cell_range.after)):
                size = abs(after[lane]) + CHANGE_WEIGHT * abs(after[lane] - before[lane])
                peaks[lane] = fmax(peaks[lane], abs(before[lane]))
                # A lane is stepped beyond its end for as long as its neighbours need, which must not count.
                if size < deepest[lane] * peaks[lane] and time < batch.end[lane]:
                    deepest[lane] = size / peaks[lane]
