"""The landmarks of a solution: its extrema, and the times at which it crosses the middle of each rise.

A solver finds the landmarks while it steps, and the measures (period, range, mean, regime) are read from
them. So the measures are as accurate as the steps, however few samples are kept.

Terms:
    series: One number that changes in time. A well-mixed variable is one series.
    signal: One of the seven series by which a variable in space is followed, such as its mean.
    field: The values of one variable in all cells of a domain.
    node: A time at which the solver knows a series' value and slope, usually the end of a step.
    rise: The stretch of a series from a minimum to the next maximum.
    checkpoint: A landmark at a set time, so that a series without extrema has landmarks too.
    output: The time from `time.discard` to `time.end`. Landmarks are found in it alone.

The way of the data:
    1. `collect.py` makes a `Tracker` (`tracker.py`), which holds the state of the search.
    2. A compiled solver hands its nodes to the tracker through `callbacks.py`. They arrive in `tracking.py`.
    3. `extrema.py` examines the cubic between each two nodes (`hermite.py`), and records the landmarks.
       `blocks.py` is a short cut for evenly spaced nodes, which skips those where nothing can happen.
    4. `collect.py` takes the result out of the tracker, as the `Landmarks` of `table.py`.
    5. Compiled code reads landmarks with `queries.py`. `comparison.py` does so to compare two solutions.
    6. `stored.py` writes landmarks into the attributes of a trajectory, and reads them back.

For a run with replicates, `variance.py` also integrates the variance in time over the same nodes.
`interpolation.py` gives values between samples, for data that come without slopes.
"""
