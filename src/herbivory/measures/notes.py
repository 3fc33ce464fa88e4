"""TEMPORARY ALIAS"""

from herbivory.measures.solver_notes import GRID_WARNING as GRID_DOUBT
from herbivory.measures.solver_notes import LYAPUNOV, RUN_ERROR, SPEED, replicate_dim, setup_of, warned_notes
from herbivory.measures.solver_notes import largest_accepted_error as doubtful_error
from herbivory.measures.solver_notes import read_note as note

__all__ = [
    "GRID_DOUBT",
    "LYAPUNOV",
    "RUN_ERROR",
    "SPEED",
    "doubtful_error",
    "note",
    "replicate_dim",
    "setup_of",
    "warned_notes",
]
