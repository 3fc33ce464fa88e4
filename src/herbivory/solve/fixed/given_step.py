"""TEMPORARY ALIAS"""

from herbivory.solve.fixed.solve import solve_with_step

__all__ = ["solve_with_step"]
