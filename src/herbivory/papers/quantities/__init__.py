"""The named quantities of a paper: measures, equilibria, roots and onsets, and formulas of these."""
