"""TEMPORARY ALIAS"""

from herbivory.solve.adaptive.refinement import solve_adaptively

__all__ = ["solve_adaptively"]
