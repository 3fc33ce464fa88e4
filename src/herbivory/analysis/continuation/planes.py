"""TEMPORARY ALIAS"""

from herbivory.analysis.continuation.bifurcation_curves import follow_bifurcation_curves as curves

__all__ = ["curves"]
