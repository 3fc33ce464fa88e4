description: Delayed logistic growth cycles only where the habitat is rich.
model: logistic
parameters: {patchiness: 0.6}
space: {length: 40, cells: 160, boundary: zero-flux}
time: {end: 120, sample: 0.2}
