"""From a solution, or from data, to the numbers of a summary: regime, period, range, mean, wavelength, ...

Terms:
    point: One combination of the values on the axes, such as the varied parameters of a sweep.
    cell: One place of the grid in space. A well-mixed variable has one cell, and any other is a field.
    key: A setting of a sweep file, such as `time.at`. The keyword arguments of `simulate` are the same.
    set-up: Those keys together with the model.
    note: What the solver has stored about a point beside its values; see `solver_notes.py`.
    measure: One number for each variable and point, such as its period. It is stored as `<var>_<measure>`.
    regime: Steady, periodic, transient, irregular or failed; see `regimes.py`.
    forcing: What acts on a run again and again at set times, such as a season or a repeated jump.
    samples: The values that a run keeps, or the rows of field data.
    landmarks: The extrema and crossings that the solver finds between the samples (see `landmarks/`).
    output: The time from `time.discard` to `time.end`, over which a run is measured. A model's
        `outputs` are something else: named formulas, which are measured like its variables.

The way of the data:
    1. Points arrive as they are solved (`sweeps/summarise.py`), or as a Dataset (`datasets.py`, which takes
       it apart with `dataset_arrays.py`).
    2. The behaviour of each variable is found. `forcing.py`, with `periods.py`, reads from the set-up how
       long it must be watched for that.
       - From landmarks: `from_landmarks.py`, with the compiled `classify.py`, `cycles.py`, `forced_cycles.py`
         and `interruptions.py`. For a part of a stored run, `slices.py` first cuts the landmarks to it.
       - From samples alone: `from_samples.py`, which fits noisy or gappy data with `harmonics.py`.
       - In space, `wavelength.py` and `speed.py`, with `contours.py`, describe the pattern.
       - A run with noise has no landmarks. Its measures are statistics, which the solver has found or
         which come from its samples (`sample_statistics.py`).
    3. `summary.py` combines the variables of each point, and computes every measure that `registry.py`
       lists. It adds the warnings among the solver's notes (`solver_notes.py`), and labels the result.

To add a measure, add a record to `registry.py`.

`derived.py` and `patterns.py` hold no step of this. They serve the formulas and the Python code with
which a published paper is reproduced. `datasets.py` also asks `derived.py` for the model of a stored run.

The workflow repeats a job when any module that it imports changes. Simulations that keep their
trajectories use only `solver_notes.py` and `speed.py` with `contours.py`, so keep those free of other
imports from this package.
"""
