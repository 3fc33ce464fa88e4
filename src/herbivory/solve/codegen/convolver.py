"""TEMPORARY ALIAS"""

from herbivory.solve.codegen.rhs import step_cost as step_cost
