"""Space: its cells, its ends, and the differences and spectra on them."""
