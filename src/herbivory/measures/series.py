"""TEMPORARY ALIAS"""

from herbivory.measures.classify import classify_all, find_late_extremes

__all__ = ["classify_all", "find_late_extremes"]
