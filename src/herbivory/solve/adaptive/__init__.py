"""The solver with a variable step, for delay equations with switches and jumps.

It has two methods: the explicit Runge-Kutta pair of Dormand and Prince, and backward differentiation formulas
(BDF) for stiff phases of a run. Both describe each step by a polynomial, and everything else (delays,
switches, output) reads only that polynomial. The background is in Hairer, Norsett and Wanner (1993), Solving
Ordinary Differential Equations I, and Hairer and Wanner (1996), Solving Ordinary Differential Equations II.

Python prepares a run and sees to what is rare. These modules do not import numba:

    refinement.py       The entry point, `solve_adaptively`. It repeats a run until it can be trusted.
    run.py              One run: it calls the compiled loop, applies jumps and words the failures.
    assembly.py         Builds the `Solver` record for one point.
    history_storage.py  Fits the history before t = 0, and manages the memory of the history.
    window_start.py     Prepares the totals from which each `average` is read.
    sparse_lu.py        Solves the linear systems of BDF in the plane, by scipy.
    state.py            The records that Python and the compiled code share.

The steps are taken by compiled code, which is the same for every model. Start reading at `stepping.py`:

    stepping.py         The loop: plan a step, attempt it, look for events, and keep or reject it.
    method_choice.py    Hands a step to the method in use, and changes between the two methods.
    dormand_prince.py   The explicit method.
    bdf.py              The implicit method, with its Newton iteration.
    newton_matrix.py    The Jacobian of that iteration, and its LU factors.
    error_control.py    The error that a step may make in each component.
    right_hand_side.py  The derivative of the state, also while it slides along a switch.
    delays.py           Reads the history, and finds the breaking points that delays propagate.
    switches.py         Locates the changes of switches.
    crossing.py         Sets their levels at a breaking point, and notices the conditions of jumps.
    surfaces.py         Finds the switches that share a surface, and decides where the solution slides.
    levels.py           The level of a switch, also on the two sides of a surface.
    replay.py           Records the sliding, and replays it for a switch that is read with a delay.
    sliding_checks.py   Notices where the sliding leaves the value of a formula in doubt.
    windows.py          Keeps each `average` accurate in a trough, by moving the origin of its total.
    output.py           Takes samples of a step, and hands it to the tracker of landmarks.
    vectors.py          Small loops over all components.

Terms:

    component       One number of the state, which is flat: all cells of the first variable, then all of the
                    next. The component of a well-mixed density may be its logarithm.
    value           The model's own quantity for a component. It is never a logarithm.
    theta           A position within a step, as a fraction of it: 0 at its start and 1 at its end.
    dense output    The polynomial in theta that gives the state anywhere within a step.
    piece           A polynomial in the history: the dense output of an earlier step, or a fit before t = 0.
    breaking point  A time at which the solution or one of its derivatives jumps. Steps end there.
    smoothness      The order of the lowest derivative that jumps at a breaking point. The lower it is, the
                    *rougher* is that point.
    event           A breaking point that is not known ahead, and is found within a step that has been tried.
    switch          A step function (heaviside, sign or floor) in the equations. Its argument is its *event
                    function*, and its value is its *level*, which is held constant during a step. A switch is
                    *timed* if its event function does not depend on the state.
    kink            A corner in the rates, as under max, min or abs. A switch may mark its place, but those
                    functions do not read its level, so the rates have their corner even within a step.
    near, far side  The instants just before and just after a breaking point.
    surface         The states at which a switch changes. Several switches may share one. The first of them is
                    then its *leader*, and the others are its *followers*.
    sliding         Motion along a surface, where the rates on both sides push the solution towards it.
    weight          Of a sliding surface: the fraction of the rates that its upper side contributes.
    twin            Of a switch that is read with a delay: the same switch, read at the present time.
    slack           A distance beyond its threshold within which a switch keeps the level that it was given.
    equality        The switch of an `==` in the condition of a jump. Its level is the sign of its event
                    function, and is held at 0 for a moment when that passes through zero.
    total           The integral from which an `average` is read; see `problem/window_totals.py`.
    jump            A sudden change of the state that the user has asked for. One with `when` is *triggered*
                    by its condition. Where only the rates are discontinuous, the text says "rate jump".
    stop            The start or the end of the run, or a time at which a jump is scheduled.
    overlapping     Said of a step that is longer than a delay, and so reads its own dense output.
    immigration     A tiny rate that the solver adds to a component near underflow, to keep it above zero.
                    What it brings in are the *immigrants*.
    scaled error    An error divided by the error that is allowed. A step passes if it is at most 1.
"""
