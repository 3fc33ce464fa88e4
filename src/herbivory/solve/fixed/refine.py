"""TEMPORARY ALIAS"""

from herbivory.solve.fixed.solve import Unsuited, solve_to_tolerance

__all__ = ["Unsuited", "solve_to_tolerance"]
