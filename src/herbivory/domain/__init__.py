"""Space: the cells of a line or a rectangle, their ends, and the operators on them.

Space is discretised by finite volumes, which turns each equation into one ordinary or delay equation for each
cell (the method of lines). Start with `grid.py`, on which all the others build.

    grid.py         The cells, the conditions at the ends, and the waves that those admit.

These rewrite a model's formulas for the code generator, in this order:

    drift.py        Adds the terms that stop a drift at zero-flux ends. It reads them with `terms.py`.
    profiles.py     Replaces coefficients that jump in space by their averages over a cell.
    convolution.py  Replaces convolutions by names. It also computes them during a run.
    vectors.py      In the plane, writes grad, div and laplace as derivatives along x and y.
    stencil.py      Turns those derivatives into differences between neighbouring cells.

These serve a run or its measures:

    weights.py      Turns a dispersal kernel into the weights that a convolution applies.
    sums.py         Compiled: the convolution as a plain sum.
    jacobian.py     Says which entries of the Jacobian can differ from zero, for the stiff method.
    remap.py        Averages a field onto other cells.
    spectrum.py     Finds the wavelength of a pattern.

Terms:
    field: The values of one variable in all cells, as a flat array in which y changes fastest.
    face: The border between two cells. A *wall* is a face at an end of the domain.
    ring: An axis whose two ends are joined, by the condition "periodic".
    sealed end: One with the condition "zero-flux". At a *fixed* end, the variables have given values.
    mirror: A sealed end, or one with the condition "zero-gradient", through which a drift may pass.
    mode: A wave that fits the conditions at the ends.
    profile: A coefficient that is constant in time and jumps somewhere in space. It jumps at its *edges*.
    frame: A field at one time.
"""
