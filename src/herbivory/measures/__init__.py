"""Period, amplitude, extremes, mean, wavelength, phase lag and regime."""
