"""Equations with noise, in Itô's sense: Heun's method at fixed steps, for many replicates at once.

To follow the method, read `solve.py` and then `stepping.py`. The data goes through the files in this order:

    solve.py       The entry point. It chooses each point's step by pilot runs, and then runs its replicates.
    replicates.py  Places the steps of one point, and sets up and runs a batch of its replicates.
    batch.py       Defines the record that Python shares with the compiled code.
    stepping.py    The compiled steps.
    stages.py      Compiled: the calls of the model's functions, and the history.
    normals.py     Compiled: the random numbers.
    near_zero.py   Compiled: the step of a density near zero, which draws from the law in `feller.py`.
    statistics.py  Compiled: the extremes and the integrals over the steps.
    windows.py     Compiled: keeps each `average` accurate in a trough. `window_start.py` prepares that.
    paths.py       Gathers the samples and the statistics of each replicate from a finished batch.
    sliding.py     Warns where a run may slide along a threshold whose weight the nodes do not show.

Terms:
    point: One set of parameter values.
    replicate: One run of a point, with its own path of the noise.
    pilot: A replicate that serves only to choose the step. Pilots have negative numbers.
    drift: The deterministic part of the rates.
    source: One Wiener process. Several variables may feel the same source.
    term: The coefficient with which one source acts on one variable.
    outputs: The quantities that a model derives from its variables. *The output* is something else: the time
        from `time.discard` to `time.end`.
    node: A time at which one step ends and the next begins.
    required time: A time that must be a node, such as that of a jump. The steps between two of them are
        equal, and make up an *interval*.
    ring: The circular buffer that holds the history of the delayed variables.
    held at zero: Said of a variable whose negative values are raised to zero. That applies to those that the
        model lists as `nonnegative`, and to those that stay at zero.
    stays at zero: Said of a variable with noise whose exact path may reach zero, but cannot cross it. It
        need not remain there. Only such variables take the steps of `near_zero.py`.
    lane: One place along the last axis of the arrays. It holds a well-mixed replicate, or one cell of a
        replicate in space.
    batch: The replicates that are stepped at once. In space it is a single one.
"""
