"""TEMPORARY ALIAS"""

from herbivory.solve.codegen.rhs import CompiledRhs, load_rhs

Kernel = CompiledRhs
load_kernel = load_rhs
