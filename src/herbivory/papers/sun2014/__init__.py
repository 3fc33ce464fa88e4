"""Sun et al. (2014): delay and nonlinear diffusion."""
