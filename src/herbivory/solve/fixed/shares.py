"""TEMPORARY ALIAS"""

from herbivory.solve.fixed.batch import most_threads

__all__ = ["most_threads"]
