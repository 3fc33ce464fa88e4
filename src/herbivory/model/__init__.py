"""Model files: their formulas, their checks, and the code derived from them."""
