"""From the keys that a user writes to a description of what is to be solved.

    schema.py, space.py   the keys of a sweep file, and what each of them may hold
    setup.py              a `Setup`: those keys with the model loaded and every default filled in
    problem.py            a `Problem`: what the solvers see of a set-up, with its formulas parsed
    points.py             `Points`: a problem together with values of its parameters
    jumps.py              the times at which the jumps are due
    memory_start.py       the initial value of an `average` or a `gamma_delay`

The arguments of `hb.simulate`, a file in config/sweeps and a run in a paper all take this way.
"""
