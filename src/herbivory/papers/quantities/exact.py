"""TEMPORARY ALIAS"""

from herbivory.papers.quantities.compute import exact_value, parameter_values  # noqa: F401
