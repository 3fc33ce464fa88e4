"""Sizes past which input is refused at once. config/README.md lists them."""

FILE_BYTES = 2_000_000
YAML_DEPTH = 20
YAML_VALUES = 200_000  # with every alias written out
FORMULA_CHARACTERS = 2_000
FORMULA_DEPTH = 200  # operations inside one another; a bracket counts as five
FORMULA_TERMS = 5_000  # with every definition written out
VARIABLES = 100
DELAYS = 20
JUMPS = 1_000
JUMP_TIMES = 10_000_000  # of one jump that repeats
AXES = 8
POINTS = 5_000_000
CELLS = 1_000_000
KEPT_VALUES = 60_000_000  # samples x cells x variables (x points, where trajectories are kept)
HISTORY_VALUES = 95_000_000
HISTORY_VALUES_PER_CELL = 500  # where that allows more
FACTOR_ENTRIES = 350_000_000  # of the stiff method in the plane
STEPS = 2_000_000_000
ADAPTIVE_STEPS = 500_000_000
NOISY_STEPS = 20_000_000


def history_values(cells: int) -> int:
    return max(HISTORY_VALUES, HISTORY_VALUES_PER_CELL * cells)
