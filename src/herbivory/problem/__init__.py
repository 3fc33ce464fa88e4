"""From the keys that a user writes to a description of what is to be solved.

    schema.py, space.py   the keys of a sweep file, and what each of them may hold
    setup.py              a `Setup`: those keys with the model loaded and every default filled in
    problem.py            a `Problem`: what the solvers see of a set-up, with its formulas parsed
    points.py             `Points`: a problem together with values of its parameters
    jumps.py              the times at which the jumps are due
    random_numbers.py     the numbers for which the word `noise` stands in a start or a jump
    memory_start.py       the initial value of an `average` or a `gamma_delay`
    window_totals.py      the form of an `average` that keeps its accuracy in a deep trough

Every run is described by these modules, whether its keys are the arguments of `hb.simulate`, a file in
config/sweeps, or a part of the file of a paper. In a formula, `<var>_eq` stands for a name such as `N_eq`,
which is the value of the variable N at the equilibrium.
"""
