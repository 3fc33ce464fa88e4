"""The stability of a uniform state between ends, where sines are not the modes.

Sines and cosines are the modes on a ring. Between ends they are so only if the movement looks the same in a
mirror, and no dispersal kernel reaches beyond a fixed end. Otherwise the roots are those of the linearised
operator on the domain itself, with its ends:

- `ends.py` tests whether the uniform state is an equilibrium between those ends at all.
- `operator.py` linearises the model, tells whether sines serve, and splits the problem into `Line`s.
- `line.py` describes such a problem along one axis. If its variables share their modes, it has them exactly.
- `galerkin.py` turns any other `Line` into matrices, and `kernel_matrix.py` does so for a dispersal kernel.
- `spectrum.py` chooses the size of those matrices, and finds the leading roots on a domain.
- `search.py` finds the onsets along a branch.

Terms:
    block: Variables that all act on each other after linearising. Each block has roots of its own.
    gauge: The rate a of a factor exp(a x) that is taken out of the modes. Drift makes them pile up at one
        end, which on a length L would magnify the rounding errors of the roots by up to exp(a L).
    shared modes: The variables share their modes if all have the same shape in space, and differ only in
        amplitude. Each mode then obeys a small linear system of its own, as a sine does.
    source: What a term acts on: the perturbation itself (source 0), or its convolution with one kernel.
    endless: Said of a problem in which ever shorter waves grow, so that no mode is the last to do so.
    degree: The highest degree of the polynomials that stand for a mode.
    wavenumber: For a mode that is no sine, that of the sine with as many zeros between the same ends.
"""
