"""TEMPORARY ALIAS"""

from herbivory.model.derivative_code import write_linearisation as write_linearisation
