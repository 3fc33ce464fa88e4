"""Models: from the text of a model file to checked formulas, and all that follows from those formulas.

The way of the data:

    schema.py       The keys of a model file.
    load.py         Finds and reads the file, and checks its names. `tables.py` reads the tables in it.
    builtin/        The files of the models that come with the package.
    parser.py       Turns the text of each formula into a tree. `names.py` knows how names may be spelt.
    expansion.py    Writes out definitions and delays. `memories.py` turns means of the past into variables.
    model.py        The result: a `Model`.
    equalities.py   Refuses an `==` in a rate that would hold only for an instant.

The formula language:

    formula.py      The trees, how to walk them, and their values.
    functions.py    The registry of functions, such as exp and max. A new function is added there alone.
    typeset.py      Formulas as LaTeX.

What is derived from a model:

    structure.py        What the form of the equations tells: per-capita rates, running totals, seasons.
    switches.py         Where a formula jumps or has a kink. `twins.py` serves those that are delayed.
    kernels.py          Dispersal kernels. `quadrature.py` computes their integrals and Fourier transforms.
    differentiation.py  The rules of differentiation, and the variational equations.
    symbolic.py         Trees as sympy expressions, and those as Python source.
    cancellation.py     Rewrites differences from 1, such as 1 - exp(-N), so that they keep their digits.
    differences.py      The same for any terms that nearly cancel. `polynomials.py` recognises equal terms.
    rounding.py         How much of a formula's value is due to rounding all the same.
    derivative_code.py  Writes the numpy source of the Jacobians, which `derivatives.py` caches and calls.

Importing sympy is slow. So `symbolic.py` and `derivative_code.py` are imported only when some code is missing
from the cache, and no other module here may import them at its top.

Terms:

    definition   A named part of the equations.
    written out  Said of a formula in which each definition has been replaced by its own formula, and each
                 delay has been moved onto the variables. The user's own form is the formula *as written*.
    movement     The space derivatives grad, div and laplace. A formula *moves* if it has one of these or a
                 convolution.
    memory       A hidden variable that holds a weighted mean of the past, for `average` or `gamma_delay`.
    switch       A step function of some formula. Its value is its *level*.
    held         Said of a level that a solver keeps fixed during a step, so that the rates do not jump in it.
    record       The entry of one function in the registry.
    point        One set of parameter values.
"""
