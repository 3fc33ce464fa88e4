"""From formulas to kernels: the only code that is compiled for each model."""
