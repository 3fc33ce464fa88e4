"""From a solution, or from data, to the numbers of a summary: regime, period, range, mean, wavelength, ...

Terms:
    measure: One number for each variable and point, such as its period. It is stored as `<var>_<measure>`.
    regime: Steady, periodic, transient, irregular or failed; see `regimes.py`.
    samples: The values that a run keeps, or the rows of field data.
    landmarks: The extrema and crossings that the solver finds between the samples (see `landmarks/`).
    output: The time from `time.discard` to `time.end`, over which a run is measured.

The way of the data:
    1. Points arrive as they are solved (`sweeps/summarise.py`), or as a Dataset (`datasets.py`, which takes
       it apart with `dataset_arrays.py`).
    2. The behaviour of each variable is found.
       - From landmarks: `from_landmarks.py`, with the compiled `classify.py` and `cycles.py`. For a part of
         a stored run, `slices.py` first cuts the landmarks to that part.
       - From samples alone: `from_samples.py`, which fits noisy or gappy data with `harmonics.py`.
       - In space, `wavelength.py` and `speed.py` describe the pattern.
       - A run with noise has no landmarks. Its measures are statistics (`sample_statistics.py`).
    3. `summary.py` combines the variables of each point, and computes every measure that `registry.py`
       lists. It adds the warnings among the solver's notes (`solver_notes.py`), and labels the result.

To add a measure, add a record to `registry.py`.

`derived.py` and `patterns.py` stand beside this way. They serve a paper's own formulas and Python.

The workflow repeats a job when any module that it imports changes. Simulations that keep their
trajectories use only `solver_notes.py` and `speed.py`, so keep those two free of imports from this package.
"""
