"""TEMPORARY ALIAS"""

from herbivory.model.differentiation import variation as variation
