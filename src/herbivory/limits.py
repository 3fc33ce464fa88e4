"""The sizes past which input is refused at once, so that a slip of a digit cannot hang the machine.

config/README.md lists them for users, and a test holds that list against this one.
"""

FILE_BYTES = 2_000_000
YAML_DEPTH = 20
# The values of a YAML file are counted with every alias written out.
YAML_VALUES = 200_000

# A table in a text file may have so many rows and bytes.
TABLE_ROWS = 3_000_000
TABLE_BYTES = 200_000_000
# These bound a workbook once it is unpacked. Its cells are counted up to the last filled row and column.
WORKBOOK_BYTES = 1_000_000_000
WORKBOOK_CELLS = 30_000_000

FORMULA_CHARACTERS = 2_000
# This counts operations inside one another. A pair of brackets counts as five, since the parser needs several
# nested calls for one.
FORMULA_DEPTH = 200
# The terms of a formula are counted with every definition written out.
FORMULA_TERMS = 5_000
VARIABLES = 100
DELAYS = 20

# These are the entries under `jumps`, and the times at which a single one of them may happen.
JUMPS = 1_000
JUMP_TIMES = 10_000_000

# A sweep may vary so many parameters, with so many combinations of their values.
AXES = 8
POINTS = 5_000_000
# The grid in space may have so many cells in all.
CELLS = 1_000_000
# This bounds the product of the numbers of stored times, cells and variables. If a sweep keeps its
# trajectories, the number of its points is a factor too.
KEPT_VALUES = 60_000_000
# The past values that a solver stores for the delays are bounded by whichever of these two allows more.
HISTORY_VALUES = 95_000_000
HISTORY_VALUES_PER_CELL = 500
# This bounds the entries of the stiff method's LU factors in the plane.
FACTOR_ENTRIES = 350_000_000

# One run may take this many equal steps, varying steps, or steps with noise.
STEPS = 2_000_000_000
ADAPTIVE_STEPS = 500_000_000
NOISY_STEPS = 20_000_000


def history_values(cells: int) -> int:
    """Return how many values the history of a run with so many cells may hold."""
    return max(HISTORY_VALUES, HISTORY_VALUES_PER_CELL * cells)
