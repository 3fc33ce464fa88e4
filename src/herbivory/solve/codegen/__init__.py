"""From a model's formulas to its compiled right-hand side, the only code that is compiled for each model.

The solvers are compiled once for all models, and call a model's code by its address. For the methods with a
variable step or with noise, that code computes the rates. For fixed steps it is a *compiled stepper*, which
takes a whole block of steps, so that the formulas are inlined into its loops.

The way of the data:

    rhs.py        The way in: `load_rhs` returns the compiled code, from the cache if it is there.
    variant.py    What the code is specialised for, and the model's formulas rewritten for that.
    formulas.py   Those formulas as lines of Python. `optimise.py` rearranges them to save operations.
    generate.py   Puts the lines into the template of a method, from `templates/`.

The package `compiling` then translates the source into machine code. Two more files say what that code sees:

    interface.py  The functions that it offers to the solvers, and the records that they pass to it.
    runtime.py    The helper functions that it calls.

`formulas.py`, `optimise.py` and `generate.py` import sympy, which is slow. They are imported only when the
source has to be written. To read a generated source, look for its .py file in the cache folder.

Terms:

    lane       One place along the last axis of the solvers' arrays, over which the processor computes several
               values at once (SIMD). It is a well-mixed point of a batch, a replicate, or a cell of one run.
    acting     A delay acts unless it is zero.
    constant   A part of a formula that stays the same during a run. Plain numpy computes it once.
    forcing    A part of a rate that depends on the past or the time, but not on the present state.
    profile    A coefficient that jumps in space, and is read from a table (`domain/profiles.py`).
    jump       An event that changes the state at once (`problem.Jump`): at a given time, at repeating times,
               or when a condition turns true. A discontinuity of a formula is a *switch* here.
    node       With fixed steps, the end of a step, with the state and the rate there. The type `Node` is
               unrelated: it is a formula tree.
    sources    The fields that a convolution is applied to. In the singular, source is generated Python text.
    kind of cell  Inner cells share their formulas. Each cell near an end has its own (`domain/stencil.py`).
"""
