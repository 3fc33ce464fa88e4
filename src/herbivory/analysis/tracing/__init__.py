"""Follow a curve of solutions of F(x) = 0, where x has one more entry than F, and find changes of stability.

A caller describes F by a subclass of `corrector.Equations`, and the limits on its steps by a subclass of
`tracer.Tracer`. The files build on each other in this order:

- `corrector.py` turns a guess into a `Point` of the curve, by Newton's method.
- `curve.py` holds a curve that has been followed, and computes further points between those of its steps.
- `tracer.py` takes the steps: predict, correct, accept or reject, and adapt the length.
- `crossings.py` finds where an exponent crosses the imaginary axis along a curve.

Terms:
    unknowns: The vector x. Its last entry is a free parameter, and `Point.value` is that entry.
    weights: For each unknown, one over the change that counts as large. All lengths and angles are measured
        after multiplying by the weights, so that the units of the unknowns do not matter.
    branch: A curve of equilibria or of cycles over one parameter. Two of them cross at a branch point.
    segment: The part of a curve that one step covers.
    position: A number that names a point of a curve. 2.25 is a quarter of the way along the third segment.
    node: A point between two segments, or at an end of the curve. Its position is a whole number.
    exponent: The complex growth rate of a small perturbation. For an equilibrium it is a characteristic root,
        and for a cycle it is the logarithm of a Floquet multiplier.

These modules import scipy, which is slow to load. Code that a simulation needs must not import them.
"""
