"""TEMPORARY ALIAS"""

from herbivory.papers.script_interface import check_findings as as_values  # noqa: F401
