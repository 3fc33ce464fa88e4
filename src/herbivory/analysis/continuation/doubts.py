"""TEMPORARY ALIAS"""

from herbivory.analysis.continuation.accuracy import describe_warnings as on_doubts

__all__ = ["on_doubts"]
