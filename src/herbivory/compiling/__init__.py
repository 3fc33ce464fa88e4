"""What our numba code is built with. All use of numba's internals is in this package."""
