"""Sun et al. (2015): delay and space."""
