"""Steps of equal length: the classical Runge-Kutta method of order four (RK4), and Euler's method.

Equal steps let many parameter points, or many cells, run through the same instructions side by side. Their
error is controlled by repeating the whole run with a shorter step.

To follow the method, read `solve.py` and then `stepping.py`. The data goes through the files in this order:

    solve.py           The entry points. They try steps until the error is within the tolerance.
    step_size.py       Proposes steps, and says which steps are unstable or too costly.
    grouping.py        Sorts the points into groups that can be stepped together.
    mesh.py            Places the steps, and works out where each of them finds its delayed values.
    passes.py          Runs one group from the start to the end, and gathers the result.
    start.py           Fills the arrays of a pass with the initial state and the history.
    batch.py           Defines the records and arrays that Python shares with the compiled code.
    stepping.py        The compiled loop over blocks of steps.
    error_estimate.py  Compiled: estimates the error of a block, and notices a breakdown.
    windows.py         Compiled: notes how far each `average` falls below its earlier size.
    output.py          Compiled: takes the samples of a block, and hands its nodes to the landmark tracker.

The Runge-Kutta stages themselves are in the *compiled stepper*, which `solve/codegen` writes for each model.

Terms:
    point: One set of parameter values.
    lane: One place along the last axis of the arrays. The processor's vector (SIMD) instructions work on
        several lanes at once. A lane holds a well-mixed point, or one cell of a point in space.
    batch: What is stepped at once: up to `LANES` well-mixed points, or all cells of one point.
    pass: One run of some points over the whole time, with one length of step for each point.
    node: A time at which one step ends and the next begins, with the state and its rate there.
    nominal step: The length of a full step. Time is mostly counted in nominal steps, and rates are changes
        per nominal step, so that points with different steps can share a batch.
    block: The steps that one call of the compiled stepper takes.
    ring: The circular buffer that holds the recent nodes of the delayed variables, one in each *slot*. It
        has nothing to do with a periodic domain.
    segment: A stretch of equal steps that all look up their delayed values alike (see `mesh.py`).
    jump: A sudden change of the state at a set time, such as a harvest.
    output: The time from `time.discard` to `time.end`. A *sample* is the state at one wanted time in it.
    landmark: An extremum or a level crossing of the solution, which the *tracker* of `landmarks/` finds.
    density: A variable that must not be negative.
    breakdown: A variable becomes infinite or undefined, or a density turns negative.
"""
