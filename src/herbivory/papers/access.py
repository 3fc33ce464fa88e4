"""TEMPORARY ALIAS"""

from herbivory.papers.script_interface import Paper  # noqa: F401
