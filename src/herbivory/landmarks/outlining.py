"""TEMPORARY ALIAS"""

from herbivory.landmarks.comparison import fill_outlines

__all__ = ["fill_outlines"]
