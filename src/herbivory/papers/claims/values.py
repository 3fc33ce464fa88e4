"""TEMPORARY ALIAS"""

from herbivory.papers.quantities.values import Values, absent, value_of  # noqa: F401
