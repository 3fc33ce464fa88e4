"""TEMPORARY ALIAS"""

from herbivory.solve.tracked_runs import tracked_runs as findings

__all__ = ["findings"]
