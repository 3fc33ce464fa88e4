"""From Python to machine code: the shared solvers by numba, and each model's kernel straight by LLVM."""
