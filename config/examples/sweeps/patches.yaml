description: Delayed logistic growth cycles only where the habitat is rich.
model: patchy
space: {length: 40, cells: 600, boundary: zero-flux}
time: {end: 120, sample: 0.2}
