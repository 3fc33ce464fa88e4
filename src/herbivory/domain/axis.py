"""TEMPORARY ALIAS"""

from herbivory.domain.grid import SIDES, Axis, Ends

__all__ = ["SIDES", "Axis", "Ends"]
