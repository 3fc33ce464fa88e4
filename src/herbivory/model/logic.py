"""TEMPORARY ALIAS"""

from herbivory.model.formula import is_condition as is_condition
